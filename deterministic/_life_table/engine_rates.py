"""This module arranges a year's rates as the engines read them, with one entry for classes that must be alike."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Number, if_equal, if_known, objects, total
from deterministic._formulas.own_values import own_bits
from deterministic._formulas.program import UNCHANGED, Program, trace
from deterministic._life_table.animal_rates import AnimalFormula, AnimalFormulas, best_survival, nan_to_zero
from deterministic._life_table.births import births_by_deme
from deterministic._life_table.mean_year import Year
from deterministic._life_table.rates import Rates, pairing_values_of
from deterministic._life_table.structure import HUNTING, PREY_GROWTH, PUP_SURVIVAL, Structure
from deterministic._schema.life import SURVIVOR_RATES

_RATES_OF_LITTERS = ("litter_size", "male_share", "pup_survival")
_NUMBERS = 1  # The numbers are this group of a year's inputs.


class RemovalGroups(NamedTuple):
    """A group is the classes that one quota, or one ceiling in one deme, counts and ranks alike.

    Where that depends on own values, a formula ranks the animals. One group is then for those that count, and the next
    for the rest.
    """

    of_class: Any  # [quota or ceiling, class]: the class's group
    starts: Any  # the first group of each quota, then of each ceiling in each deme, and last the number of groups
    formulas: list[int]  # for each quota or ceiling, the index of that formula, or -1


class EngineLayout(NamedTuple):
    """The layout says how an engine finds an animal's rate among the year's."""

    broods: Any  # for each class of female, the group of mothers whose litters are like hers
    removal_groups: RemovalGroups
    formulas: list[AnimalFormula]
    sums: int  # So many of the first formulas are the terms of sums, which follow the states among the inputs.
    pairing: dict[str, int]  # the index of each formula of [pairing], by its key


class EngineRates(NamedTuple):
    program: Program
    names: tuple[str, ...]  # the name of each output of the program, which is a field of the engines' `Rates`
    layout: EngineLayout


@lru_cache(maxsize=64)
def update_of(program: Program, flags: int, weather_slots: tuple[int, ...]) -> Program:
    """Return the part of the engines' `program` that depends on the census, the year or the weather.

    `flags` is the index of `out_of_range` among the outputs. In this part a flag is raised whether or not any animal
    has the rate, since finding that out is most of the work.
    """

    def replay(*groups: Any) -> list[list[Number]]:
        values = program.replayed(groups)

        def whoever_has_it(k: int) -> Number:
            name, *operands = program.steps[k]
            if name == "add":
                return total(map(whoever_has_it, operands))
            return values[operands[1] if name == "weigh" else k]

        outputs = [[values[k] for k in group] for group in program.outputs]
        outputs[flags] = list(map(whoever_has_it, program.outputs[flags]))
        return outputs

    whole = trace(replay, *program.inputs)
    changes = whole.depending_on(lambda group, entry: group != _NUMBERS or entry in weather_slots)
    return whole.giving(
        [[k if changes[k] or g == flags else UNCHANGED for k in group] for g, group in enumerate(whole.outputs)]
    )


def _broods(year: Year) -> tuple[Any, tuple[Any, ...]]:
    """Return each class's brood, and the index [deme, age, kind] of each brood's first mother.

    With two sexes, a deme's mothers of different genotypes share a brood if their litters have the same rates.
    """
    classes, numbers = year.structure.classes, {}  # type: ignore[var-annotated]
    broods, first_mothers = np.zeros(classes.shape, np.int64), []  # type: ignore[var-annotated]
    of_litters = [getattr(rates, name) for rates in (year.own_rates, year.own_uncut) for name in _RATES_OF_LITTERS]
    for deme, births in enumerate(births_by_deme(year.structure, year.census, year.own_rates, year.conditions.numbers)):
        for mothers in births.mothers:
            first = (deme, *mothers[0])
            alike = (
                tuple(node for rate in of_litters for node in np.ravel(rate[first])) if classes.sexes == 2 else first
            )
            if (brood := numbers.setdefault((deme, alike), len(numbers))) == len(first_mothers):
                first_mothers.append(first)
            for age, kind in mothers:
                broods[deme, age, :, kind] = brood
    return broods.ravel(), tuple(zip(*first_mothers))


def _by_removal_group(
    structure: Structure, own_rates: Rates, formulas: AnimalFormulas
) -> tuple[dict[str, Any], RemovalGroups]:
    """Return the numbers of the quotas and ceilings, `among` and `first` by group, and the groups."""
    values: dict[str, list[Any]] = {"quotas": [], "ceilings": []}
    groups: dict[tuple[Any, ...], int] = {}
    of_class, starts, ranked_by = np.zeros((len(structure.removals), *structure.classes.shape), np.int32), [], []
    for k, removal in enumerate(structure.removals):
        among, first = own_rates.among[:, k], own_rates.first[:, k]
        by_animal = any(map(own_bits, [*among.flat, *first.flat]))
        ranked_by.append(formulas.rank(among, first, removal.key) if by_animal else -1)
        for deme in range(structure.classes.demes):
            if removal.is_ceiling or deme == 0:
                starts.append(len(groups))
                number = nan_to_zero(own_rates.removal_animals[deme, k])
                values["ceilings" if removal.is_ceiling else "quotas"].append(number)
            classes = zip(map(nan_to_zero, among[deme].flat), map(nan_to_zero, first[deme].flat))
            kinds = [(1.0, 0.0), (0.0, 0.0)] if by_animal else classes
            found = [groups.setdefault((len(starts), *alike), len(groups)) for alike in kinds]
            of_class[k, deme].flat = found[:1] if by_animal else found
    values |= {"among": [group[1] for group in groups], "first": [group[2] for group in groups]}
    by_class = of_class.reshape(len(of_class), structure.classes.number)
    return values, RemovalGroups(by_class, np.array([*starts, len(groups)]), ranked_by)


def _of_animals(structure: Structure, rates: Rates, siring: Any, first_mothers: tuple[Any, ...]) -> dict[str, Any]:
    """Return the rates that each animal, litter or pup has, by class or by brood."""
    # A survivor's chance is listed for each class of the census, and then for each deme's pups.
    optional = {name: objects([*rates.of(name)[:, 1:].flat, *rates.of(name)[:, 0].flat]) for name in SURVIVOR_RATES}
    pool = rates.male_pool
    if any(map(own_bits, pool.flat)):  # It must not be worked out for those that cannot sire.
        optional["male_pool"] = np.stack([np.full_like(pool, 0.0), if_equal(siring, 0.0, 0.0, pool)], axis=2)
    else:
        optional["male_pool"] = np.stack([pool] * 2, axis=2)
    return {
        "breeding_or_siring": np.stack([rates.breeding, rates.siring][: structure.classes.sexes], axis=2),
        "survival": rates.survival,
        **{name: getattr(rates, name)[first_mothers] for name in _RATES_OF_LITTERS},
        **{name: values if name in structure.optional_rates else [] for name, values in optional.items()},
    }


def engine_inputs(year: Year) -> tuple[dict[str, Any], EngineLayout]:
    """Return the nodes of each field of the engines' `Rates`, in alphabetical order, and their layout."""
    structure, rates, formulas = year.structure, year.own_rates, AnimalFormulas(year.structure)
    for terms in year.names.sums:
        formulas.add(terms)
    broods, first_mothers = _broods(year)
    cut, uncut = (_of_animals(structure, each, rates.siring, first_mothers) for each in (rates, year.own_uncut))
    cut["hunting"], uncut["hunting"] = year.prey_rates.get(HUNTING, []), year.prey_uncut.get(HUNTING, [])
    ranges = {"breeding_or_siring": [["breeding"], ["siring"]], "pup_survival": PUP_SURVIVAL, "hunting": HUNTING}
    pup_classes = structure.classes.number // structure.classes.ages  # The survival step passes over the pups.
    named = {
        name: formulas.rate(
            values, uncut[name], ranges.get(name, structure.name_of(name)), pup_classes * (name == "survival")
        )
        for name, values in cut.items()
    }
    own = year.names.inputs.own
    best = objects([] if own is None else [best_survival(litter, own) for litter in uncut["pup_survival"]])
    by_group, groups = _by_removal_group(structure, rates, formulas)
    numbers = {
        "max_litters": rates.max_litters if "max_litters" in structure.optional_rates else [],
        "prey_growth": year.prey_rates.get(PREY_GROWTH, []),
        "releases": rates.releases,
        "states": rates.states,
    }
    named |= {name: list(map(nan_to_zero, values)) for name, values in numbers.items()}
    named |= by_group | {"best_pup_survival": formulas.rate(best, best), "out_of_range": year.out_of_range()}
    pairing = {
        key: formulas.add(list(map(nan_to_zero, values.flat)), if_known(values.ravel(), 0.0), key)
        for key, values in pairing_values_of(year.names).items()
    }
    named["coefficients"] = formulas.coefficients
    return dict(sorted(named.items())), EngineLayout(broods, groups, formulas.formulas, len(year.names.sums), pairing)
