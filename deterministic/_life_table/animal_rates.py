"""This module collects the formulas that the engine works out for each animal, since they name its own values."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.animal_program import AnimalProgram, animal_program
from deterministic._formulas.arithmetic import Node, Number, if_equal, if_known, if_less, maximum
from deterministic._formulas.own_values import own_bits, substituted, upper_bound
from deterministic._formulas.program import Program
from deterministic._life_table.rates import cut_flag
from deterministic._life_table.structure import Structure
from deterministic._schema.traits import OWN_NAMES

OWN_VALUES = 2 * len(OWN_NAMES)  # An animal's own values are followed by its mother's.
OF_ITSELF = 2 ** len(OWN_NAMES) - 1  # These bits stand for the first of those.


class AnimalFormula(NamedTuple):
    """The program gives one animal's rate, and a flag that is 1 if the rate was cut and NaN if it was NaN.

    An animal's key is its class. For a litter it is the mother's brood, and for a pup its brood, sex and genotype.
    """

    program: Program
    start: int  # where its common coefficients begin among the year's; its table of the others follows them
    own: int  # a bit for each own value that it reads
    rows: Any  # by key, the row of the table
    ranges: Any  # by key, the index of the range whose flag this is


def nan_to_zero(value: Any) -> Any:
    """Replace NaN by 0. A class without animals may have a NaN rate, which must not reach a sampler."""
    if not isinstance(value, Node):
        return 0.0 if math.isnan(value) else value
    return value if value.step[0] == "input" else if_equal(value, value, value, 0.0)


def best_survival(uncut: Any, own: Any) -> Number:
    """Return a chance that no pup of one litter exceeds, given their `uncut` survival by sex and genotype.

    It is a rate of the mother, so her values become the animal's `own`.
    """
    best = maximum(*dict.fromkeys(upper_bound(value, OF_ITSELF) for value in uncut.flat))
    best = substituted(best, dict(zip(own[1].flat, own[0].flat)))
    return if_less(best, 0.0, 0.0, if_less(best, 1.0, best, 1.0))


class AnimalFormulas:
    """This class lists the formulas, and the coefficients that they need from the year's shared arithmetic."""

    def __init__(self, structure: Structure) -> None:
        self.range_names = [name for name, _ in structure.ranges]
        self.formulas: list[AnimalFormula] = []
        self.coefficients: list[Number] = []

    def add(self, values: Sequence[Number], flags: Any = 0.0, range_names: Any = "") -> int:
        """List a formula with these `values` by key, and return its index. A flag counts only for a named range."""
        flags, range_names = (np.broadcast_to(np.array(each, object), len(values)) for each in (flags, range_names))
        ranges = [self.range_names.index(name) if name in self.range_names else -1 for name in range_names]
        flags = [flag if index >= 0 else 0.0 for flag, index in zip(flags, ranges)]
        made: AnimalProgram = animal_program(list(zip(values, flags)), OWN_VALUES)
        self.formulas.append(AnimalFormula(made.program, len(self.coefficients), made.own, made.rows, np.array(ranges)))
        self.coefficients += [*made.common, *(value for row in made.table for value in row)]
        return len(self.formulas) - 1

    def rate(self, rate: Any, uncut: Any, range_names: Any = "", spare_keys: int = 0) -> list[Number]:
        """Return a rate by key as the engine reads it.

        If it depends on own values, it becomes a formula, and every entry is -1 less that formula's index. The formula
        then takes so many `spare_keys` more, with the value 1, for animals to which the rate does not apply.
        """
        values = list(map(nan_to_zero, np.ravel(rate)))
        if not any(map(own_bits, values)):
            return values
        flags = [cut_flag(*pair) if own_bits(pair[1]) else 0.0 for pair in zip(np.ravel(uncut), np.ravel(rate))]
        names = np.broadcast_to(np.array(range_names, object), np.shape(rate)).ravel()
        index = self.add(values + [1.0] * spare_keys, flags + [0.0] * spare_keys, [*names, *[""] * spare_keys])
        return [-1.0 - index] * len(values)

    def rank(self, among: Any, first: Any, key: str) -> int:
        """List the formula of a quota's or a ceiling's `first`, which is minus infinity for those it does not count."""
        pairs = list(zip(among.flat, first.flat))
        ranks = [if_equal(counts, 1.0, nan_to_zero(rank), -math.inf) for counts, rank in pairs]
        return self.add(
            ranks, [if_known(if_equal(counts, 0.0, 0.0, counts + rank), 0.0) for counts, rank in pairs], key
        )
