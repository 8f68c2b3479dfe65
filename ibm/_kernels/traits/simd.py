"""This type holds four floats in one register, to add and multiply entry by entry. All processors round alike."""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core.datamodel import models
from numba.extending import intrinsic, overload, register_model

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32)


class _Four(numba.types.Type):  # type: ignore[name-defined]
    def __init__(self) -> None:
        super().__init__("four")


@register_model(_Four)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@intrinsic
def _four(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for k, value in enumerate(given):
            vector = builder.insert_element(vector, value, _INDEX(k))
        return vector

    return _Four()(*[numba.float64] * 4), write


@intrinsic
def _entries(typing: Any, vector: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [builder.extract_element(given[0], _INDEX(k)) for k in range(4)]
        return context.make_tuple(builder, signature.return_type, values)

    return numba.types.UniTuple(numba.float64, 4)(vector), write


four: Any = _four  # four(a, b, c, d) makes a vector.
entries: Any = _entries  # entries(vector) returns its four floats.


def _define(sign: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return left(left, right), lambda context, builder, signature, given: getattr(builder, instruction)(*given)

    both: Any = apply

    @overload(sign, jit_options={"forceinline": True, "_nrt": False}, strict=False)
    def implement(left: Any, right: Any) -> Any:
        if not isinstance(left, _Four):
            return None
        if isinstance(right, _Four):
            return lambda left, right: both(left, right)
        return lambda left, right: both(left, four(right, right, right, right))


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
