"""The few operations that equations may use beyond + - * /, and exact derivatives through them.

An equation written with these runs unchanged on floats, on arrays, on `Dual` numbers and on the compiler's registers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np

Number = Any


@singledispatch
def exp(x: Number) -> Number:
    return np.exp(x)


@singledispatch
def select(test: Number, yes: Number, no: Number) -> Number:
    """`if_positive` for values that carry no derivatives."""
    return np.where(test > 0, yes, no) if np.ndim(test) else yes if test > 0 else no


def if_positive(test: Number, yes: Number, no: Number) -> Number:
    """`yes` where `test` is above 0, else `no`."""
    test = _lift(test).value
    if not isinstance(yes, Dual) and not isinstance(no, Dual):
        return select(test, yes, no)
    a, b = _lift(yes), _lift(no)
    slopes = {k: select(test, a.slopes.get(k, 0.0), b.slopes.get(k, 0.0)) for k in a.slopes | b.slopes}
    return Dual(select(test, a.value, b.value), slopes)


def cut(x: Number) -> Number:
    """`x`, or 0 where it is negative."""
    return if_positive(x, x, 0.0)


def ratio(top: Number, bottom: Number, otherwise: Number = 0.0) -> Number:
    """`top / bottom`, or `otherwise` where the bottom is 0."""
    size = abs(_lift(bottom).value)
    return if_positive(size, top / if_positive(size, bottom, 1.0), otherwise)


def total(terms: Sequence[Number]) -> Number:
    return sum(terms[1:], terms[0])


def dot(a: Sequence[Number], b: Sequence[Number]) -> Number:
    return total([x * y for x, y in zip(a, b)])


@dataclass(frozen=True)
class Dual:
    """A value with its partial derivatives, by index of the variable. Those left out are 0."""

    value: Number
    slopes: dict[int, Number]
    __array_ufunc__ = None

    def scaled(self, value: Number, factor: Number) -> "Dual":
        """A function of this number, given its value and its derivative."""
        return Dual(value, {k: slope * factor for k, slope in self.slopes.items()})

    def __add__(self, other: Number) -> "Dual":
        other = _lift(other)
        slopes = dict(self.slopes)
        for k, slope in other.slopes.items():
            slopes[k] = slopes[k] + slope if k in slopes else slope
        return Dual(self.value + other.value, slopes)

    def __mul__(self, other: Number) -> "Dual":
        other = _lift(other)
        product = self.value * other.value
        return Dual(product, (self.scaled(0.0, other.value) + other.scaled(0.0, self.value)).slopes)

    def __truediv__(self, other: Number) -> "Dual":
        other = _lift(other)
        quotient = self.value / other.value
        return (self + other.scaled(0.0, -quotient)).scaled(quotient, 1.0 / other.value)

    def __neg__(self) -> "Dual":
        return self.scaled(-self.value, -1.0)

    def __sub__(self, other: Number) -> "Dual":
        return self + -other

    def __rsub__(self, other: Number) -> "Dual":
        return -self + other

    def __rtruediv__(self, other: Number) -> "Dual":
        return _lift(other) / self

    __radd__ = __add__
    __rmul__ = __mul__


def _lift(x: Number) -> Dual:
    return x if isinstance(x, Dual) else Dual(x, {})


@exp.register
def _(x: Dual) -> Dual:
    value = exp(x.value)
    return x.scaled(value, value)


def differentiate(
    function: Callable[[list[Number]], Sequence[Number]], point: Sequence[Number]
) -> tuple[list[Number], list[list[Number]]]:
    """The values of `function` at `point`, and its exact Jacobian as rows."""
    results = [_lift(y) for y in function([Dual(x, {k: 1.0}) for k, x in enumerate(point)])]
    return [y.value for y in results], [[y.slopes.get(k, 0.0) for k in range(len(point))] for y in results]
