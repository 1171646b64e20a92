"""How a function becomes a kernel: one signature, read from its annotations, and no GIL.

A kernel takes `int`, `float`, `bool` and structs, and from another kernel also a struct's `Ints` or `Floats`.
It cannot allocate, which spares it all reference counting.
"""

import copy
import dis
import inspect
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from replan_solver.kernels.runtime.cache import KernelCache
from replan_solver.kernels.runtime.structs import FIELD_TYPES

Function = TypeVar("Function", bound=Callable[..., Any])

_TYPES: dict[Any, Any] = {**FIELD_TYPES, bool: types.boolean, None: types.none}
_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Compiles when first needed, and never a second time for other argument types."""

    def prepare(self) -> None:
        with global_compiler_lock:
            if self.overloads:
                return
            hints = inspect.get_annotations(self.py_func, eval_str=True)
            *arguments, result = (_TYPES.get(hint) or hint.numba_type for hint in hints.values())
            self.compile(result(*arguments))
            self.disable_compile()

    def is_ready(self) -> bool:
        """Whether `prepare` has nothing to compile."""
        return bool(self.overloads) or self._cache.is_stored()

    def get_call_template(self, args: Any, kws: Any) -> Any:
        self.prepare()
        return super().get_call_template(args, kws)

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        self.prepare()
        return self


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised only as a part of each entry that calls it, which halves the time to compile."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *rest)


class _Part(Kernel):
    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
        super().__init__(function, targetoptions=options, pipeline_class=_PartCompiler)
        self._compiler._customize_flags = self._without_machine_code

    @staticmethod
    def _without_machine_code(flags: Any) -> Any:
        flags.no_compile = True
        return flags

    def add_overload(self, compiled: Any) -> None:
        self.targetctx.insert_user_function(self.py_func, compiled.fndesc, [compiled.library])
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=self.py_func)


class _Entry(Kernel):
    """Other kernels call it by a symbol. Linked into each of them, it would be optimised again for each."""

    def prepare(self) -> None:
        with global_compiler_lock:
            if self.overloads:
                return
            # Code from the disk cannot be loaded before the symbols that it calls are known.
            for callee in _entries_called_by(self, set()):
                callee.prepare()
            super().prepare()
            (compiled,) = self.overloads.values()
            declared = copy.copy(compiled.fndesc)
            declared.mangled_name = f"replan:{self.py_func.__module__}.{self.py_func.__qualname__}"
            address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            binding.add_symbol(declared.mangled_name, address)
            self.targetctx.remove_user_function(compiled.entry_point)
            self.targetctx.insert_user_function(compiled.entry_point, declared)


def _entries_called_by(caller: Kernel, seen: set[Kernel]) -> Iterator[_Entry]:
    for instruction in dis.get_instructions(caller.py_func):
        callee = caller.py_func.__globals__.get(instruction.argval) if instruction.opname == "LOAD_GLOBAL" else None
        if isinstance(callee, Kernel) and callee not in seen:
            seen.add(callee)
            yield from [callee] if isinstance(callee, _Entry) else _entries_called_by(callee, seen)


ENTRIES: list[Kernel] = []


def kernel(function: Function) -> Function:
    """For a function that only other kernels call."""
    return cast(Function, _Part(function, forceinline=False))


def inline(function: Function) -> Function:
    """A `kernel` of the innermost loops, which is merged into its callers."""
    return cast(Function, _Part(function, forceinline=True))


def entry(function: Function) -> Function:
    """For a function that Python calls too, or a large one that several entries do. It is compiled once, and kept."""
    compiled = _Entry(function, targetoptions={**_OPTIONS, "nogil": True})
    compiled._cache = KernelCache(function)
    ENTRIES.append(compiled)
    return cast(Function, compiled)
