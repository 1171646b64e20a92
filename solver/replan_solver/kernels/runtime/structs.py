"""Named tables and numbers that kernels receive as one pointer.

Passing dozens of arrays between numba functions costs more, in compile time and in run time, than the work
that the functions do. Inside a kernel a struct's table is a bare pointer: it has no length, no negative
indices and, except in the checked build, no bounds check. In Python it is the NumPy array.
"""

import ctypes
import inspect
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import imputils
from numba.core.typing import templates
from numba.extending import NativeValue, infer_getattr, intrinsic, models, register_model, unbox
from numpy.typing import NDArray

from replan_solver.kernels.runtime.checked import CHECKED, CheckedTable, TableHeader, checked_cell

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_Bytes = ctypes.c_char * 0
_WORD = ir.IntType(64)
_Table = CheckedTable if CHECKED else types.CPointer
FIELD_TYPES = {int: types.int64, float: types.float64, Ints: _Table(types.int64), Floats: _Table(types.float64)}


def ints(size: int, value: int = 0) -> Ints:
    table = np.zeros(size, np.int64)
    if value:
        table.fill(value)
    return table


def _address(table: NDArray[Any]) -> int:
    """Several times as fast as `table.ctypes.data`, and a repair fills some hundred fields."""
    return ctypes.addressof(_Bytes.from_buffer(table))  # type: ignore[arg-type]


def floats(size: int) -> Floats:
    return np.zeros(size, np.float64)


class StructType(types.Type):  # type: ignore[misc]
    """How numba sees a subclass of `Struct`: each field's position and type."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = {field: (index, kind) for index, (field, kind) in enumerate(fields.items())}
        super().__init__(name)


def _number_field(index: int, hint: type) -> property:
    return property((lambda it: it._words[index]) if hint is int else (lambda it: it._floats[index]))


class Struct:
    """Subclasses annotate their fields: `int`, `float`, `Ints`, `Floats` or another struct. Numbers start at 0.

    A table or struct is set once, from Python, before any kernel runs.
    """

    numba_type: ClassVar[StructType]
    _hints: ClassVar[dict[str, tuple[int, Any]]]
    _words: memoryview
    _floats: "memoryview[float]"
    _address: int
    _headers: dict[str, TableHeader]
    _blocks: tuple[tuple[tuple[str, ...], Ints], ...] = ()

    def __init_subclass__(cls) -> None:
        hints = inspect.get_annotations(cls, eval_str=True)
        cls._hints = {name: (index, hint) for index, (name, hint) in enumerate(hints.items())}
        fields = {name: FIELD_TYPES.get(hint) or hint.numba_type for name, hint in hints.items()}
        cls.numba_type = StructType(f"{cls.__module__}.{cls.__name__}", fields)
        for name, (index, hint) in cls._hints.items():
            if hint in (int, float):
                setattr(cls, name, _number_field(index, hint))

    def __init__(self) -> None:
        table = ints(len(self._hints))
        words, as_floats = table.data, table.view(np.float64).data
        vars(self).update(_words=words, _floats=as_floats, _address=_address(table), _numba_type_=self.numba_type)
        if CHECKED:
            headers = vars(self)["_headers"] = {}
            for name, (index, hint) in self._hints.items():
                if hint in (Ints, Floats):
                    headers[name] = TableHeader(f"{type(self).__name__}.{name}")
                    words[index] = headers[name].address

    def allocate(self, names: tuple[str, ...], size: int) -> None:
        """Tables of zeros in one block. Python reads few of them, so each becomes an array only when it does."""
        block = np.zeros((len(names), size), np.int64)
        if CHECKED:
            for name, table in zip(names, block, strict=True):
                setattr(self, name, table)
            return
        vars(self)["_blocks"] = (*self._blocks, (names, block))
        address, words, hints = _address(block) if size else 0, self._words, self._hints
        for name in names:
            words[hints[name][0]] = address
            address += 8 * size

    def _allocated(self, name: str) -> Ints:
        for names, block in self._blocks:
            if name in names:
                table: Ints = vars(self).setdefault(name, block[names.index(name)])
                return table
        raise AttributeError(name)

    # A type checker would take any name for a field.
    if not TYPE_CHECKING:
        __getattr__ = _allocated

    def __setattr__(self, name: str, value: Any) -> None:
        index, hint = self._hints[name]
        if hint is int:
            self._words[index] = int(value)
        elif hint is float:
            self._floats[index] = float(value)
        elif isinstance(value, Struct):
            vars(self)[name] = value
            self._words[index] = value._address
        else:
            table = vars(self)[name] = np.ascontiguousarray(value, np.int64 if hint is Ints else np.float64)
            if CHECKED:
                self._headers[name].describe(table)
            else:
                self._words[index] = _address(table)


@register_model(StructType)
class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, _WORD.as_pointer())


@infer_getattr
class _StructFields(templates.AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name][1] if name in struct.fields else None


def _field(context: Any, builder: Any, struct: StructType, words: Any, name: str) -> Any:
    index, kind = struct.fields[name]
    return builder.bitcast(builder.gep(words, [_WORD(index)]), context.get_value_type(kind).as_pointer())


def _get_field(context: Any, builder: Any, struct: StructType, words: Any, name: str) -> Any:
    value = builder.load(_field(context, builder, struct, words, name))
    if not isinstance(struct.fields[name][1], types.Number):
        # Lets the compiler keep a table's address in a register across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, arguments[1], given, struct.fields[name][1])
    builder.store(value, _field(context, builder, struct, arguments[0], name))


def _unbox(struct: StructType, instance: Any, boxer: Any) -> Any:
    number = boxer.pyapi.object_getattr_string(instance, "_address")
    address = boxer.pyapi.long_as_longlong(number)
    boxer.pyapi.decref(number)
    return NativeValue(boxer.builder.inttoptr(address, _WORD.as_pointer()))


imputils.lower_getattr_generic(StructType)(_get_field)
imputils.lower_setattr_generic(StructType)(_set_field)
unbox(StructType)(_unbox)


def _address_of(_: Any, table: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cell = (
            checked_cell(context, builder, table, *arguments) if CHECKED else builder.gep(arguments[0], [arguments[1]])
        )
        return builder.ptrtoint(cell, _WORD)

    return types.int64(table, types.int64), emit


def _read_cell(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _WORD.as_pointer()))

    return types.int64(types.int64), emit


def _write_cell(_: Any, address: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], builder.inttoptr(arguments[0], _WORD.as_pointer()))
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), emit


def _lowest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


address_of = intrinsic(_address_of)
"""`address_of(table, index)`: where that cell of a struct's `Ints` is."""
read_cell = intrinsic(_read_cell)
"""`read_cell(address)`, for an address from `address_of`, which is where the checked build checks it."""
write_cell = intrinsic(_write_cell)
"""`write_cell(address, value)`, likewise."""
lowest_bit = intrinsic(_lowest_bit)
"""`lowest_bit(word)`: the position of the lowest set bit of a word that is not 0."""
