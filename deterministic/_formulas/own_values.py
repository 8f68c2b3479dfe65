"""These functions take apart the arithmetic that depends on an animal's own values, such as its trait.

A node is shared if it depends on none of those values. Shared nodes are worked out once a year, and the rest once for
each animal.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from deterministic._formulas.arithmetic import Node, Number, apply, if_less, maximum, minimum

_UNBOUNDED = (-math.inf, math.inf)


def own_bits(value: Number) -> int:
    """Return a bit for each of an animal's own values on which `value` depends."""
    return value.own if isinstance(value, Node) else 0


def operands_of(node: Node) -> list[Number]:
    """Return the operands of a node, with constants as floats. An input has none."""
    nodes = [] if node.step[0] == "input" else [node.graph.by_index[index] for index in node.step[1:]]
    return [float.fromhex(each.step[1]) if each.step[0] == "number" else each for each in nodes]


def own_nodes(roots: Iterable[Number], bits: int = -1) -> list[Node]:
    """Return the nodes behind the `roots` that depend on any own value in `bits`, each after its operands.

    Formulas of one shape give their nodes in the same order.
    """
    found: dict[Node, None] = {}
    waiting = [root for root in roots if own_bits(root) & bits][::-1]
    while waiting:
        needed = [each for each in operands_of(waiting[-1]) if own_bits(each) & bits and each not in found]
        if needed:
            waiting += needed[::-1]
        else:
            found[waiting.pop()] = None
    return list(found)


def compares_own_values(roots: Iterable[Number]) -> bool:
    """Return whether any of the `roots` holds a comparison of own values, at which it may jump."""
    choices = (operands_of(node) for node in own_nodes(roots) if node.step[0] in ("if_less", "if_equal"))
    return any(operands[2:] in ([0.0, 1.0], [1.0, 0.0]) for operands in choices)


def substituted(value: Number, inputs: Mapping[Node, Node]) -> Number:
    """Return `value` as it is when each of the own values among the keys of `inputs` is replaced by its entry."""
    new: dict[Any, Number] = dict(inputs)
    for node in own_nodes([value]):
        if node not in new:
            new[node] = apply(node.step[0], *(new.get(each, each) for each in operands_of(node)))
    return new.get(value, value)


def _product(first: tuple[Number, Number], second: tuple[Number, Number]) -> tuple[Number, Number]:
    corners = dict.fromkeys(apply("multiply", a, b) for a in first for b in second)
    return minimum(*corners), maximum(*corners)


def _range_of(node: Node, range_of: Callable[[Number], tuple[Number, Number]]) -> tuple[Number, Number]:
    """Return the least and the greatest value of a node by interval arithmetic, given those of its operands."""
    name, operands = node.step[0], operands_of(node)
    ranges = list(map(range_of, operands))
    match name:
        case "add":
            return apply(name, ranges[0][0], ranges[1][0]), apply(name, ranges[0][1], ranges[1][1])
        case "subtract":
            return apply(name, ranges[0][0], ranges[1][1]), apply(name, ranges[0][1], ranges[1][0])
        case "multiply":
            low, high = _product(*ranges)
            return 0.0 if operands[0] is operands[1] else low, high
        case "divide":
            low, high = ranges[1]
            inverses = apply(name, 1.0, high), apply(name, 1.0, low)
            ends = (if_less(0.0, low, end, if_less(high, 0.0, end, math.nan)) for end in inverses)
            return _product(ranges[0], tuple(ends))
        case "exp":
            return apply(name, ranges[0][0]), apply(name, ranges[0][1])
        case "if_less" | "if_equal":
            if all(low is high for low, high in ranges[:2]):
                low, high = (apply(name, *operands[:2], yes, no) for yes, no in zip(*ranges[2:]))
                return low, high
            # A branch that is NaN ends the run with an error, so its value needs no bound.
            lows, highs = zip(*([ends for ends in ranges[2:] if ends[0] == ends[0]] or [_UNBOUNDED]))
            return minimum(*lows), maximum(*highs)
    return _UNBOUNDED


def upper_bound(value: Number, bits: int) -> Number:
    """Return a value that `value` cannot exceed, whatever the own values in `bits` are. It may be infinite or NaN."""
    ranges: dict[Any, tuple[Number, Number]] = {}

    def range_of(each: Number) -> tuple[Number, Number]:
        return ranges.get(each, (each, each))

    for node in own_nodes([value], bits):
        ranges[node] = _range_of(node, range_of)
    return range_of(value)[1]
