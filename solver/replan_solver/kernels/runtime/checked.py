"""The checked build, chosen by NUMBA_BOUNDSCHECK=1: an index outside a table raises IndexError.

numba checks only its own arrays. Here a kernel holds a table by a header with its address, size and name, so the
check goes with the table wherever it is passed.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model
from numpy.typing import NDArray

CHECKED = bool(config.BOUNDSCHECK)

_WORD = ir.IntType(64)
_ADDRESS, _SIZE, _NAME = range(3)
_MESSAGE = "index %lld is out of range for %s, whose size is %lld"


class TableHeader:
    """What kernels read in place of a table. Until it is given one, every index is out of range."""

    def __init__(self, name: str) -> None:
        self._name = np.frombuffer(name.encode() + b"\0", np.uint8)
        self._words = np.zeros(3, np.int64)
        self._words[_NAME] = self._name.ctypes.data
        self.address = self._words.ctypes.data

    def describe(self, table: NDArray[Any]) -> None:
        self._words[_ADDRESS], self._words[_SIZE] = table.ctypes.data, table.size


class CheckedTable(types.CPointer):  # type: ignore[misc]
    """Typed like the bare pointer of the normal build, so that the same code compiles to the same arithmetic."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype)
        self.name = f"checked {dtype}*"


@register_model(CheckedTable)
class _HeaderModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, table: CheckedTable) -> None:
        super().__init__(manager, table, _WORD.as_pointer())


def _finder(context: Any, module: Any) -> Any:
    """The module's function that gives a cell's address, or sets the Python error and gives 0."""
    function = cgutils.get_or_insert_function(module, ir.FunctionType(_WORD, [_WORD.as_pointer(), _WORD]), "find_cell")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        # A copy at each of the thousands of accesses would cost more to compile than it saves in any test.
        function.attributes.add("noinline")
        builder, (header, index) = ir.IRBuilder(function.append_basic_block()), function.args
        address, size, name = (builder.load(builder.gep(header, [_WORD(at)])) for at in (_ADDRESS, _SIZE, _NAME))
        # Compared without sign, a negative index is larger than any size.
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
            python = context.get_python_api(builder)
            gil = python.gil_ensure()
            python.err_format("PyExc_IndexError", _MESSAGE, index, builder.inttoptr(name, cgutils.voidptr_t), size)
            python.gil_release(gil)
            builder.ret(_WORD(0))
        builder.ret(builder.add(address, builder.mul(index, _WORD(8))))
    return function


def checked_cell(context: Any, builder: Any, table: CheckedTable, header: Any, index: Any) -> Any:
    """Emit the check, and give the pointer to the cell."""
    address = builder.call(_finder(context, builder.module), [header, index])
    with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", address, _WORD(0))):
        context.call_conv.return_exc(builder)
    return builder.inttoptr(address, context.get_value_type(table.dtype).as_pointer())


def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(checked_cell(context, builder, signature.args[0], *arguments))


def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[2], checked_cell(context, builder, signature.args[0], *arguments[:2]))


lower_builtin(operator.getitem, CheckedTable, types.Integer)(_get_item)
lower_builtin(operator.setitem, CheckedTable, types.Integer, types.Any)(_set_item)
