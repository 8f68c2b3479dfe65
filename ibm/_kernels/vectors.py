"""These types hold four or eight floats, to add and multiply entry by entry. All processors round alike."""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core.datamodel import models
from numba.extending import intrinsic, overload, register_model

EIGHT = 8
_INDEX = ir.IntType(32)


class _Vector(numba.types.Type):  # type: ignore[name-defined]
    def __init__(self, length: int) -> None:
        self.layout = ir.VectorType(ir.DoubleType(), length)
        super().__init__(f"vector{length}")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.layout)


def _made_of(builder: Any, values: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), len(values))(ir.Undefined)
    for k, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(k))
    return vector


def _place(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, _Vector(EIGHT).layout.as_pointer())


@intrinsic
def _four(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return _Vector(4)(*[numba.float64] * 4), lambda context, builder, signature, given: _made_of(builder, given)


@intrinsic
def _entries(typing: Any, vector: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [builder.extract_element(given[0], _INDEX(k)) for k in range(vector.layout.count)]
        return context.make_tuple(builder, signature.return_type, values)

    return numba.types.UniTuple(numba.float64, vector.layout.count)(vector), write


@intrinsic
def _zeros(typing: Any) -> Any:
    return _Vector(EIGHT)(), lambda context, builder, signature, given: signature.return_type.layout(None)


@intrinsic
def _eight_at(typing: Any, array: Any, start: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_place(context, builder, array, *given), align=8)

    return _Vector(EIGHT)(array, numba.int64), write


@intrinsic
def _put_eight(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        builder.store(given[2], _place(context, builder, array, *given[:2]), align=8)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, vector), write


@intrinsic
def _at_most(typing: Any, vector: Any, bound: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        tests = builder.fcmp_ordered("<=", given[0], _made_of(builder, [given[1]] * vector.layout.count))
        return builder.zext(builder.bitcast(tests, ir.IntType(vector.layout.count)), ir.IntType(64))

    return numba.int64(vector, numba.float64), write


four: Any = _four  # four(a, b, c, d) makes a vector.
entries: Any = _entries  # entries(vector) returns its floats.
zeros: Any = _zeros  # zeros() makes a vector of eight.
eight_at: Any = _eight_at  # eight_at(array, start) returns the floats from there on, which must all exist.
put_eight: Any = _put_eight  # put_eight(array, start, vector) writes them.
at_most: Any = _at_most  # at_most(vector, bound) returns a mask, with a bit for each entry that is not above it.


def _define(sign: Any, instruction: str) -> None:
    """Give a vector the operator `sign`, with another vector or with one number."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            other = given[1] if right == left else _made_of(builder, [given[1]] * left.layout.count)
            return getattr(builder, instruction)(given[0], other)

        return left(left, left if right == left else numba.float64), write

    both: Any = apply

    @overload(sign, jit_options={"forceinline": True, "_nrt": False}, strict=False)
    def implement(left: Any, right: Any) -> Any:
        return (lambda left, right: both(left, right)) if isinstance(left, _Vector) else None


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
