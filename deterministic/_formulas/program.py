"""A program is recorded arithmetic: a function from groups of numbers to groups of numbers, with its derivative."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import OPERATIONS, Graph, Instruction, Number, apply, objects, weigh

UNCHANGED = -1  # Machine code leaves an output as it is if this stands in place of its step.


@dataclass(frozen=True)
class Program:
    inputs: tuple[int, ...]  # These are the lengths of the groups of inputs.
    steps: tuple[Instruction, ...]  # A step is an operation, ("input", group, entry) or ("number", hex text).
    outputs: tuple[tuple[int, ...], ...]  # For each group of outputs, these are the steps that give its entries.

    @cached_property
    def _last_uses(self) -> list[list[int]]:
        """List, for each step, the earlier values that are no longer needed after it."""
        last = {operand: k for k, step in enumerate(self.steps) if step[0] in OPERATIONS for operand in step[1:]}
        last_uses: list[list[int]] = [[] for _ in self.steps]
        for operand in last.keys() - {k for group in self.outputs for k in group}:
            last_uses[last[operand]].append(operand)
        return last_uses

    def values(self, *groups: Any) -> list[list[Any]]:
        """Run the program in NumPy on groups [..., entry], and return each output with just the axes that it needs."""
        inputs = [np.moveaxis(np.asarray(group, float), -1, 0) for group in groups]
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for (name, *operands), last_uses in zip(self.steps, self._last_uses):
                if name in OPERATIONS:
                    values.append(OPERATIONS[name](*[values[k] for k in operands]))
                else:
                    values.append(inputs[operands[0]][operands[1]] if name == "input" else float.fromhex(operands[0]))
                for k in last_uses:
                    values[k] = None
        return [[values[k] for k in group] for group in self.outputs]

    def __call__(self, *groups: Any) -> list[Any]:
        """Run the program in NumPy. Each group, in and out, is [..., entry], and the leading axes broadcast."""
        shape = np.broadcast_shapes(*(np.shape(group)[:-1] for group in groups))
        results = [np.empty((len(group), *shape)) for group in self.outputs]
        for result, values in zip(results, self.values(*groups)):
            for entry, value in enumerate(values):
                result[entry] = value
        return [np.moveaxis(result, 0, -1) for result in results]

    def replayed(self, groups: Sequence[Any]) -> list[Number]:
        """Return the value of every step, given groups of nodes as the inputs."""
        values: list[Number] = []
        for name, *operands in self.steps:
            if name in OPERATIONS:
                values.append(apply(name, *(values[k] for k in operands)))
            else:
                values.append(groups[operands[0]][operands[1]] if name == "input" else float.fromhex(operands[0]))
        return values

    def within(self, *groups: Any) -> list[list[Number]]:
        """Return this program's outputs as nodes of another program that is being traced."""
        values = self.replayed(groups)
        return [[values[k] for k in group] for group in self.outputs]

    def depending_on(self, is_changed: Callable[[int, int], bool]) -> list[bool]:
        """Return for each step whether it depends on an input of which `is_changed(group, entry)` is true."""
        depends: list[bool] = []
        for name, *operands in self.steps:
            is_input = name == "input"
            depends.append(
                any(depends[k] for k in operands) if name in OPERATIONS else is_input and is_changed(*operands)
            )
        return depends

    def giving(self, outputs: Sequence[Sequence[int]]) -> "Program":
        """Return the program that has these `outputs`, and only the steps that they need."""
        needed = {k for group in outputs for k in group} - {UNCHANGED}
        for k in reversed(range(len(self.steps))):
            if k in needed and self.steps[k][0] in OPERATIONS:
                needed.update(self.steps[k][1:])
        new_index = {k: n for n, k in enumerate(sorted(needed))}
        kept = [self.steps[k] for k in new_index]
        return Program(
            self.inputs,
            tuple((step[0], *(new_index[k] for k in step[1:])) if step[0] in OPERATIONS else step for step in kept),
            tuple(tuple(new_index.get(k, UNCHANGED) for k in group) for group in outputs),
        )

    @cached_property
    def tangent(self) -> "Program":
        """Return the program with a directional derivative added.

        An extra input gives a direction for the first input. An extra output is the first output's derivative along it.
        """

        def replay(*groups: Any) -> list[list[Number]]:
            values = self.replayed(groups)
            derivatives: list[Number] = []
            for value, (name, *operands) in zip(values, self.steps):
                if name in OPERATIONS:
                    derivatives.append(
                        _derivative(name, value, [values[k] for k in operands], [derivatives[k] for k in operands])
                    )
                else:
                    derivatives.append(groups[-1][operands[1]] if name == "input" and operands[0] == 0 else 0.0)
            return [*([values[k] for k in group] for group in self.outputs), [derivatives[k] for k in self.outputs[0]]]

        return trace(replay, *self.inputs, self.inputs[0])


def _derivative(name: str, value: Number, operands: list[Number], derivatives: list[Number]) -> Number:
    """Apply the chain rule. A derivative that can be infinite counts only in directions that move its operand."""
    if all(derivative == 0 for derivative in derivatives):
        return 0.0
    a, b, da, db = operands[0], operands[-1], derivatives[0], derivatives[-1]
    match name:
        case "add" | "subtract":
            return apply(name, da, db)
        case "multiply":
            return da * b + a * db
        case "weigh":
            return weigh(da, b) + weigh(a, db)
        case "divide":
            return (da - value * db) * apply("divide", 1.0, b)
        case "power":
            return weigh(da, weigh(b, apply("power", a, b - 1))) + weigh(db, weigh(value, apply("log", a)))
        case "exp":
            return da * value
        case "log":
            return weigh(da, 1 / a)
        case "sqrt":
            return weigh(da, 0.5 / value)
    return apply(name, *operands[:2], *derivatives[2:])


def trace(function: Callable[..., Sequence[Iterable[Number]]], *inputs: int) -> Program:
    """Call `function` once, on an array of nodes for each of the `inputs`, and keep the steps that its results need."""
    graph = Graph()
    groups = [objects([graph.node(("input", group, k)) for k in range(size)]) for group, size in enumerate(inputs)]
    with np.errstate(all="ignore"):
        outputs = [[graph.operand(value).index for value in group] for group in function(*groups)]
    return Program(inputs, tuple(graph.nodes), ()).giving(outputs)
