"""One program gives a rate for any animal, though each class may have a formula of its own.

The shared parts of each class's formula become coefficients. Classes whose formulas have the same shape then differ
only in those, so a vector of animals from any classes can be worked out at once.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Node, Number, apply, if_equal, if_less
from deterministic._formulas.own_values import operands_of, own_bits, own_nodes
from deterministic._formulas.program import Program, trace

_ROUNDER = 1.5 * 2.0**52  # Adding this and taking it away again rounds to a whole number.
_LN2_HEAD, _LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10  # The head times a whole number is exact.


class AnimalProgram(NamedTuple):
    """The program's inputs are the animal's own values, its class's row of the table, and the common coefficients."""

    program: Program
    common: list[Number]  # the coefficients that are the same for all classes
    table: list[list[Number]]  # the distinct rows of the other coefficients
    rows: Any  # for each class, its row of the table
    own: int  # a bit for each of the own values that the program reads


class _Shape(NamedTuple):
    """A shape is a formula without its coefficients. An operand is an index into the steps, or None for the next."""

    steps: tuple[tuple[Any, ...], ...]
    results: tuple[int | None, ...]


def _split(results: Sequence[Number]) -> tuple[_Shape, list[Number]]:
    """Return the shape of one class's results, and their coefficients in the order in which the shape takes them."""
    places: dict[Node, int] = {}
    steps: list[tuple[Any, ...]] = []
    coefficients: list[Number] = []

    def place_of(value: Number) -> int | None:
        if own_bits(value):
            return places[value]
        coefficients.append(value)
        return None

    for node in own_nodes(results):
        name, operands = node.step[0], operands_of(node)
        if name in ("add", "multiply"):
            operands.sort(key=lambda operand: not own_bits(operand))
        places[node] = len(steps)
        steps.append(("own", node.own.bit_length() - 1) if name == "input" else (name, *map(place_of, operands)))
    return _Shape(tuple(steps), tuple(map(place_of, results))), coefficients


def _exp(x: Number) -> Number:
    """Return exp(x) to within two units of the last place, from arithmetic that a vector register can do."""
    x = if_less(x, -746.0, -746.0, if_less(710.0, x, 710.0, x))
    doublings = x * (1 / math.log(2)) + _ROUNDER - _ROUNDER
    rest, half = x - doublings * _LN2_HEAD - doublings * _LN2_TAIL, doublings * 0.5 + _ROUNDER - _ROUNDER
    series: Number = 0.0
    for power in range(13, -1, -1):
        series = series * rest + 1 / math.factorial(power)
    return series * apply("two_to_the", half) * apply("two_to_the", doublings - half)


def _replayed(shape: _Shape, own: Any, coefficients: list[Number]) -> list[Number]:
    values: list[Number] = []
    upcoming = iter(coefficients)

    def value_at(place: int | None) -> Number:
        return next(upcoming) if place is None else values[place]

    for name, *places in shape.steps:
        if name == "own":
            values.append(own[places[0]])
        else:
            operands = list(map(value_at, places))
            values.append(_exp(*operands) if name == "exp" else apply(name, *operands))
    return list(map(value_at, shape.results))


def _label(value: Number) -> Any:
    """Return a key that two coefficients share only if they are the same, as two NaNs are."""
    return value if isinstance(value, Node) else float(value).hex()


def animal_program(by_class: Sequence[Sequence[Number]], own_values: int) -> AnimalProgram:
    """Return one program for the results that each class has, which depend on so many `own_values` of an animal."""
    distinct: dict[tuple[Any, ...], int] = {}
    rows = [distinct.setdefault(tuple(map(_label, results)), len(distinct)) for results in by_class]
    by_shape: dict[_Shape, dict[int, list[Number]]] = {}
    for row, results in dict(zip(rows, by_class)).items():
        shape, coefficients = _split(results)
        by_shape.setdefault(shape, {})[row] = coefficients

    # With several shapes, a row's first entry says which is its own. The shapes share the entries after that.
    common: dict[Node, int] = {}
    table: list[list[Number]] = [[] for _ in distinct]
    sources: dict[_Shape, list[tuple[str, Any]]] = {shape: [] for shape in by_shape}
    for number, (shape, members) in enumerate(by_shape.items()):
        for row in members if len(by_shape) > 1 else ():
            table[row].append(float(number))
        for values in zip(*members.values()):
            if len(set(map(_label, values))) > 1:
                sources[shape].append(("row", len(table[next(iter(members))])))
                for row, value in zip(members, values):
                    table[row].append(value)
            elif isinstance(values[0], Node):
                sources[shape].append(("common", common.setdefault(values[0], len(common))))
            else:
                sources[shape].append(("constant", values[0]))
    width = max(map(len, table))

    def results_of(own: Any, row: Any, shared: Any) -> list[list[Number]]:
        inputs = {"row": row, "common": shared}
        chosen: list[Number] = []
        for number, (shape, listed) in enumerate(sources.items()):
            found = _replayed(shape, own, [inputs[kind][entry] if kind in inputs else entry for kind, entry in listed])
            chosen = [if_equal(row[0], float(number), *pair) for pair in zip(found, chosen)] if chosen else found
        return [chosen]

    program = trace(results_of, own_values, width, len(common))
    own = sum(1 << step[2] for step in program.steps if step[:2] == ("input", 0))
    padded = [row + [0.0] * (width - len(row)) for row in table]
    return AnimalProgram(program, list(common), padded, np.array(rows), own)
