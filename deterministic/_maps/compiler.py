"""Turns plain equations into machine code.

The equations are called once with `Register`s in place of numbers, and each operation writes one instruction. So a map
is written once, readably, and its step, its exact Jacobian and a step of many orbits at a time all come from that text
in a fraction of a second. The analysis loops take the code by address, and so are compiled once for all maps.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from deterministic._maps import arithmetic
from deterministic._maps.arithmetic import Dual, Number

_POINTER = numba.types.CPointer(numba.float64)
_SIGNATURE = numba.void(_POINTER, _POINTER, _POINTER)


def _operation(instruction: str, *, reflected: bool = False) -> Callable[["Register", Number], Any]:
    def emit(self: "Register", other: Number) -> Any:
        if isinstance(other, Dual):
            return NotImplemented
        operands = [self.value, self.like(other)]
        return Register(self.builder, getattr(self.builder, instruction)(*operands[:: -1 if reflected else 1]))

    return emit


class Register:
    """A float, or a vector of floats, in the code being written."""

    __array_ufunc__ = None

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def like(self, other: Number) -> Any:
        """`other` as an operand of this register's type."""
        if isinstance(other, Register):
            return other.value
        kind = self.value.type
        return ir.Constant(kind, [float(other)] * kind.count if isinstance(kind, ir.VectorType) else float(other))

    def call(self, name: str) -> "Register":
        kind = self.value.type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        function = get_or_insert_function(self.builder.module, ir.FunctionType(kind, [kind]), f"llvm.{name}.{suffix}")
        return Register(self.builder, self.builder.call(function, [self.value]))

    def __abs__(self) -> "Register":
        return self.call("fabs")

    def __neg__(self) -> "Register":
        return self * -1.0

    __add__ = __radd__ = _operation("fadd")
    __mul__ = __rmul__ = _operation("fmul")
    __sub__, __rsub__ = _operation("fsub"), _operation("fsub", reflected=True)
    __truediv__, __rtruediv__ = _operation("fdiv"), _operation("fdiv", reflected=True)


@arithmetic.exp.register
def _exp(x: Register) -> Register:
    return x.call("exp")


@arithmetic.select.register
def _select(test: Register, yes: Number, no: Number) -> Register:
    positive = test.builder.fcmp_ordered(">", test.value, test.like(0.0))
    return Register(test.builder, test.builder.select(positive, test.like(yes), test.like(no)))


def compile_function(
    function: Callable[[list[Number], list[Number]], Sequence[Number]], sizes: tuple[int, int], lanes: int = 1
) -> Any:
    """Compile `function(state, rates)` to a C function (state, rates, results) over arrays [index, lane].

    All inputs are read before any result is written, so the results may overwrite the state.
    """
    kind = ir.DoubleType() if lanes == 1 else ir.VectorType(ir.DoubleType(), lanes)

    def write(context: Any, builder: Any, signature: Any, pointers: Any) -> Any:
        def slot(pointer: Any, index: int) -> Any:
            return builder.bitcast(builder.gep(pointer, [ir.IntType(64)(index * lanes)]), kind.as_pointer())

        state, rates = (
            [Register(builder, builder.load(slot(pointer, k), align=8)) for k in range(size)]
            for pointer, size in zip(pointers, sizes)
        )
        for k, result in enumerate(function(state, rates)):
            builder.store(state[0].like(result), slot(pointers[2], k), align=8)
        return context.get_dummy_value()

    @intrinsic
    def body(typing: Any, state: Any, rates: Any, results: Any) -> Any:
        return _SIGNATURE, write

    return numba.cfunc(_SIGNATURE, error_model="numpy")(lambda state, rates, results: body(state, rates, results))
