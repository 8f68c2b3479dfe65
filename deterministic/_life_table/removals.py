"""This module works out the numbers of quotas and ceilings, and whom they count and take first."""

from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import if_equal, if_known, if_less
from deterministic._life_table.names import CENSUS, DEME, GLOBAL, Names
from deterministic._life_table.structure import Range, Value

# For each value of a quota or a ceiling, this is the field of `Rates` that has it.
REMOVAL_VALUES = {"animals": "removal_animals", "among": "among", "first": "first"}
_ANY_NUMBER = Range("", -np.inf, np.inf)
_EVERY_CLASS = np.ones((1, 1, 1, 1), bool)


class ExactNumbers(NamedTuple):
    """These are the fields of `Rates` that have the same names."""

    max_litters: Any
    removal_animals: Any
    among: Any
    first: Any


def _finite(names: Names, value: Value, scope: str, wanted: Any = _EVERY_CLASS) -> Any:
    """Return the value [deme, age, sex, kind] for the `wanted` classes, and 0 for the rest. Infinity becomes NaN."""
    found = names.cut(names.value(value, scope, wanted[None, None]), _ANY_NUMBER, value)
    return np.where(wanted, np.broadcast_to(found[0, 0], names.structure.classes.shape), 0.0)


def _places(names: Names, value: Value, scope: str, wanted: Any = _EVERY_CLASS) -> Any:
    """Return a number of animals by deme, in which a negative value counts as 0."""
    numbers = _finite(names, value, scope, wanted)[:, 0, 0, 0]
    return if_less(numbers, 0.0, 0.0, numbers)


def exact_numbers(names: Names) -> ExactNumbers:
    structure, shape = names.structure, names.structure.classes.shape
    animals = np.zeros((shape[0], len(structure.removals)), object)
    among, first = np.zeros((2, *animals.shape, *shape[1:]), object)
    for k, removal in enumerate(structure.removals):
        counts = _finite(names, removal.among, CENSUS)
        among[:, k] = if_equal(counts, 0.0, 0.0, if_known(counts, 1.0))
        may_count = among[:, k] != 0
        first[:, k] = _finite(names, removal.first, CENSUS, may_count)
        if removal.is_ceiling:
            animals[:, k] = _places(names, removal.animals, DEME, may_count.any(axis=(1, 2, 3), keepdims=True))
        else:
            animals[:, k] = _places(names, removal.animals, GLOBAL)
    max_litters = names.values.get(structure.name_of("max_litters"))
    litters = np.full(shape[0], np.inf, object) if max_litters is None else _places(names, max_litters, DEME)
    return ExactNumbers(litters, animals, among, first)
