"""Equations are made of these operations, which work on floats and arrays, and on `Node`s, which record them.

An equation is thus written once, and its value, its derivative and its machine code all come from that text.
"""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np

Number = Any  # A value in an equation is a float, a node, or an array of either.
Instruction = tuple[Any, ...]  # An instruction is an operation's name, then the indices of its operands.


def _where(test: Any, yes: Any, no: Any) -> Any:
    return np.where(test, yes, no)[()]


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "two_to_the": np.exp2,  # Machine code needs a whole exponent from -1022 to 1023.
    "weigh": lambda amount, value: _where(amount == 0, 0.0, amount * value),
    "if_less": lambda a, b, yes, no: _where(a < b, yes, no),
    "if_equal": lambda a, b, yes, no: _where(a == b, yes, no),
}


class Graph:
    """A graph records instructions in an order in which they can be run, and records each only once."""

    def __init__(self) -> None:
        self.nodes: dict[Instruction, Node] = {}
        self.by_index: list[Node] = []

    def node(self, step: Instruction, fault: str | None = None, own: int = 0) -> "Node":
        if step not in self.nodes:
            self.nodes[step] = Node(self, step, len(self.nodes), fault, own)
            self.by_index.append(self.nodes[step])
        return self.nodes[step]

    def operand(self, value: Number) -> "Node":
        return value if isinstance(value, Node) else self.node(("number", float(value).hex()))

    def missing(self, fault: str) -> "Node":
        """Return a node for a value that does not exist. Whatever depends on it carries the message `fault`."""
        return self.node(("missing", fault), fault)


def _operator(name: str, *, reflected: bool = False) -> Callable[["Node", Number], Number]:
    return lambda self, other: apply(name, other, self) if reflected else apply(name, self, other)


class Node:
    """A node stands for the result of one instruction in a graph.

    `own` has a bit for each of an animal's own values, such as its trait, on which the result depends.
    """

    __slots__ = ("fault", "graph", "index", "own", "step")
    __array_ufunc__ = None

    def __init__(self, graph: Graph, step: Instruction, index: int, fault: str | None, own: int) -> None:
        self.graph, self.step, self.index, self.fault, self.own = graph, step, index, fault, own

    def __neg__(self) -> Number:
        return self * -1.0

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("multiply")
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)


def objects(values: Any) -> Any:
    """Return the values as an array that can hold nodes."""
    return np.array(values, object)


def _shortcut(name: str, operands: tuple[Number, ...]) -> Number:
    """Return the operation's result if its constant operands already decide it, and otherwise None."""
    a, b = operands[0], operands[-1]
    if name in ("if_less", "if_equal"):
        a, b, yes, no = operands
        if not isinstance(a, Node) and not isinstance(b, Node):
            return yes if (a < b if name == "if_less" else a == b) else no
        return no if yes == no or (a is b and name == "if_less") else None
    if name in ("multiply", "weigh"):
        return 0.0 if a == 0 or b == 0 else b if a == 1 else a if b == 1 else None
    if name in ("add", "subtract"):
        return a if b == 0 else b if a == 0 and name == "add" else None
    return a if name in ("divide", "power") and b == 1 else None


def apply(name: str, *operands: Number) -> Number:
    """Apply the operation `name` to the operands, element by element. If an operand is a node, record it instead."""
    graph = None
    for operand in operands:
        if isinstance(operand, Node):
            graph = operand.graph
        elif isinstance(operand, np.ndarray) and operand.dtype == object:
            break
    else:
        if graph is None:
            with np.errstate(all="ignore"):
                return OPERATIONS[name](*operands)
        if not any(isinstance(operand, np.ndarray) for operand in operands):
            return _record(graph, name, operands)
    with np.errstate(all="ignore"):
        return np.frompyfunc(lambda *each: apply(name, *each), len(operands), 1)(*map(objects, operands))


def _record(graph: Graph, name: str, operands: tuple[Number, ...]) -> Number:
    known = _shortcut(name, operands)
    if known is not None:
        return known
    if name == "power" and operands[1] == 2 and operands[0].own:  # For each animal, a product is far quicker.
        name, operands = "multiply", (operands[0], operands[0])
    if name == "weigh" and any(not isinstance(value, Node) and math.isfinite(value) for value in operands):
        name = "multiply"
    nodes = [graph.operand(operand) for operand in operands]
    indices = [node.index for node in nodes]
    fault = next((node.fault for node in nodes if node.fault), None)
    own = 0
    for node in nodes:
        own |= node.own
    return graph.node((name, *(sorted(indices) if name in ("add", "multiply") else indices)), fault, own)


def exp(x: Number) -> Number:
    return apply("exp", x)


def weigh(amount: Number, value: Number) -> Number:
    """Return amount times value, which is 0 for an amount of 0 even where the value is NaN."""
    return apply("weigh", amount, value)


def if_less(a: Number, b: Number, yes: Number, no: Number) -> Number:
    return apply("if_less", a, b, yes, no)


def if_equal(a: Number, b: Number, yes: Number, no: Number) -> Number:
    return apply("if_equal", a, b, yes, no)


def if_known(x: Number, value: Number) -> Number:
    """Return `value`, or NaN where `x` is NaN."""
    return if_equal(x, x, value, math.nan)


def minimum(*operands: Number) -> Number:
    """Return the least of the operands, or NaN if one of them is NaN."""
    return reduce(lambda a, b: if_less(a, b, a, if_known(a, b)), operands)


def maximum(*operands: Number) -> Number:
    """Return the greatest of the operands, or NaN if one of them is NaN."""
    return reduce(lambda a, b: if_less(b, a, a, if_known(a, b)), operands)


def ratio(top: Number, bottom: Number, otherwise: Number = 0.0) -> Number:
    """Return `top / bottom`, or `otherwise` where `bottom` is 0."""
    return if_equal(bottom, 0.0, otherwise, apply("divide", top, bottom))


def total(terms: Iterable[Number]) -> Number:
    """Return the sum of the terms. They are added in pairs, so that a processor can do many additions at once."""
    sums = list(terms) or [0.0]
    while len(sums) > 1:
        sums = [a + b for a, b in zip(sums[::2], sums[1::2])] + sums[len(sums) // 2 * 2 :]
    return sums[0]


def dot(a: Iterable[Number], b: Iterable[Number]) -> Number:
    return total(x * y for x, y in zip(a, b))


def weighted_sum(amounts: Any, values: Any) -> Number:
    """Return the sum of `amounts` times `values`, which broadcast. Amounts that share a value are added first."""
    shared: dict[Number, list[Number]] = {}
    for amount, value in np.broadcast(objects(amounts), objects(values)):
        shared.setdefault(value, []).append(amount)
    return total(weigh(total(group), value) for value, group in shared.items() if value != 0)
