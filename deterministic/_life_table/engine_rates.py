"""This module arranges a year's rates as the engines read them, with one entry for classes that must be alike."""

import math
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Node, if_equal
from deterministic._formulas.program import Program
from deterministic._life_table.mean_year import Year
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import Structure
from deterministic._schema.life import SURVIVOR_RATES


class RemovalGroups(NamedTuple):
    """A group is the classes that one quota, or one ceiling in one deme, counts and ranks alike."""

    of_class: Any  # [quota or ceiling, class]: the class's group
    starts: Any  # the first group of each quota, then of each ceiling in each deme, and last the number of groups


class EngineInputs(NamedTuple):
    rates: dict[str, Any]  # the nodes of each field of the engines' `Rates`, in alphabetical order
    broods: Any
    removal_groups: RemovalGroups


class EngineRates(NamedTuple):
    program: Program
    names: tuple[str, ...]  # the name of each output of the program, which is a field of the engines' `Rates`
    broods: Any  # for each class of female, the group of mothers whose litters are like hers
    removal_groups: RemovalGroups


def _nan_to_zero(value: Any) -> Any:
    """Replace NaN by 0. A class without animals may have a NaN rate, which must not reach a sampler."""
    if not isinstance(value, Node):
        return 0.0 if math.isnan(value) else value
    return value if value.step[0] == "input" else if_equal(value, value, value, 0.0)


def _by_brood(year: Year, rates: Rates) -> tuple[dict[str, Any], Any]:
    """Return the rates of litters by brood, and each class's brood."""
    broods, first_mothers = np.zeros(year.structure.classes.shape, np.int64), []  # type: ignore[var-annotated]
    for deme, births in enumerate(year.births):
        for mothers in births.mothers:
            for age, kind in mothers:
                broods[deme, age, :, kind] = len(first_mothers)
            first_mothers.append((deme, *mothers[0]))
    names = ("litter_size", "male_share", "pup_survival")
    return {name: getattr(rates, name)[tuple(zip(*first_mothers))] for name in names}, broods.ravel()


def _by_removal_group(structure: Structure, rates: Rates) -> tuple[dict[str, Any], RemovalGroups]:
    """Return the numbers of the quotas and ceilings, `among` and `first` by group, and the groups."""
    values: dict[str, list[Any]] = {"quotas": [], "ceilings": []}
    groups: dict[tuple[Any, ...], int] = {}
    of_class, starts = np.zeros((len(structure.removals), *structure.classes.shape), np.int32), []
    for k, removal in enumerate(structure.removals):
        for deme in range(structure.classes.demes):
            if removal.is_ceiling or deme == 0:
                starts.append(len(groups))
                values["ceilings" if removal.is_ceiling else "quotas"].append(rates.removal_animals[deme, k])
            classes = zip(rates.among[deme, k].flat, rates.first[deme, k].flat)
            of_class[k, deme].flat = [groups.setdefault((len(starts), *alike), len(groups)) for alike in classes]
    values |= {"among": [group[1] for group in groups], "first": [group[2] for group in groups]}
    by_class = of_class.reshape(len(of_class), structure.classes.number)
    return values, RemovalGroups(by_class, np.array([*starts, len(groups)]))


def engine_inputs(year: Year) -> EngineInputs:
    structure, rates = year.structure, Rates(*map(np.frompyfunc(_nan_to_zero, 1, 1), year.rates))
    by_brood, broods = _by_brood(year, rates)
    by_group, groups = _by_removal_group(structure, rates)
    # A survivor's chance is listed for each class of the census, and then for each deme's pups.
    optional = {name: [*rates.of(name)[:, 1:].flat, *rates.of(name)[:, 0].flat] for name in SURVIVOR_RATES}
    optional |= {"male_pool": list(np.stack([rates.male_pool] * 2, axis=2).flat), "max_litters": rates.max_litters}
    named = {
        "breeding_or_siring": np.stack([rates.breeding, rates.siring][: structure.classes.sexes], axis=2),
        "survival": rates.survival,
        **by_brood,
        **by_group,
        **{name: values if name in structure.optional_rates else [] for name, values in optional.items()},
        "releases": rates.releases,
        "states": rates.states,
        "out_of_range": year.out_of_range(),
    }
    return EngineInputs(dict(sorted(named.items())), broods, groups)
