"""The arithmetic of a structure's year, recorded once for each use of it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Node, if_equal
from deterministic._formulas.program import Program, trace
from deterministic._life_table.mean_year import Year
from deterministic._life_table.names import CENSUS, YearInputs
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import Slot, Structure
from deterministic._schema.life import SURVIVOR_RATES

remembered = lru_cache(maxsize=64)
_FIRST_RATES = ("taking_part", "survival", "litter_size", "male_share", "pup_survival")
_ENGINE_RATES = (*_FIRST_RATES, *SURVIVOR_RATES, "releases", "states", "out_of_range")


def trace_year(structure: Structure, results: Callable[[Year], Any]) -> Program:
    """Its inputs are the census followed by the states; the numbers; and the year and the size."""
    classes = structure.classes

    def function(state: Any, numbers: Any, clock: Any) -> Any:
        census = state[: classes.number].reshape(classes.shape)
        year = Year(structure, YearInputs(census, state[classes.number :], numbers, *clock))
        return [np.ravel(np.array(group, object)) for group in results(year)]

    return trace(function, structure.entries, structure.slots, 2)


class EngineRates(NamedTuple):
    program: Program
    names: tuple[str, ...]  # of the program's outputs, which are the fields of the engines' `Rates`
    broods: Any  # for each class of female, the group of mothers whose litters are like hers


@remembered
def engine_rates(structure: Structure) -> EngineRates:
    broods = np.zeros(structure.classes.shape, np.int64)

    def results(year: Year) -> list[Any]:
        def known(value: Any) -> Any:
            """A rate that is not a number, for a class that has no animals, must not reach a sampler."""
            given = not isinstance(value, Node) or value.step[0] == "input"
            return value if given else if_equal(value, value, value, 0.0)

        def from_census(rate: Any, needed: bool) -> list[Any]:
            """The classes of the census, and then the pups of each deme."""
            return [*rate[:, 1:].flat, *rate[:, 0].flat] if needed else []

        rates, firsts = Rates(*map(np.frompyfunc(known, 1, 1), year.rates)), []  # type: ignore[var-annotated]
        for deme, births in enumerate(year.births):
            for mothers in births.mothers:
                for age, kind in mothers:
                    broods[deme, age, :, kind] = len(firsts)
                firsts.append((deme, *mothers[0]))
        taking_part = np.stack([rates.breeding, rates.siring][: structure.classes.sexes], axis=2)
        by_brood = [rate[tuple(zip(*firsts))] for rate in (rates.litter_size, rates.male_share, rates.pup_survival)]
        of_survivors = [from_census(rates.of(name), name in structure.survivor_rates) for name in SURVIVOR_RATES]
        return [
            taking_part,
            rates.survival,
            *by_brood,
            *of_survivors,
            rates.releases,
            rates.states,
            year.out_of_range(),
        ]

    return EngineRates(trace_year(structure, results), _ENGINE_RATES, broods.ravel())


@remembered
def plain_rates(structure: Structure) -> Program:
    return trace_year(structure, lambda year: year.rates)


@remembered
def exposures(structure: Structure) -> Program:
    return trace_year(structure, Year.exposure)


@remembered
def stages(structure: Structure) -> Program:
    """Its outputs are the expected animals before each step, and after the last, as `Animals.flattened` has them."""
    return trace_year(structure, lambda year: [[*stage.by_class.flat, stage.harvested] for stage in year.stages])


@remembered
def out_of_range(structure: Structure) -> Program:
    return trace_year(structure, lambda year: [year.out_of_range()])


@remembered
def mean_year(structure: Structure) -> Program:
    """The expected next state, then the breeding females and the available males of each deme."""

    def results(year: Year) -> list[Any]:
        suitors = [births.suitors if structure.classes.sexes == 2 else (0.0, 0.0) for births in year.births]
        return [[*year.next_census().flat, *year.next_states(), *np.ravel(np.array(suitors, object))]]

    return trace_year(structure, results)


@remembered
def one_value(structure: Structure, name: str) -> Program:
    """By class. It raises `InputError` if the name's definition is circular."""
    return trace_year(
        structure, lambda year: [np.broadcast_to(year.names.of(name, CENSUS)[0, 0], structure.classes.shape)]
    )


@remembered
def sexes_die_alike(structure: Structure) -> bool:
    """Whether survival and what follows it are the same for both, and the share of males is a plain number or 1/2."""
    answer = []

    def results(year: Year) -> list[Any]:
        rates, plain = year.rates, isinstance(year.names.values["male_share"], Slot)
        alike = all(
            (rate[..., 0, :] == rate[..., -1, :]).all()
            for rate in (rates.survival, rates.pup_survival, rates.of_survivors)
        )
        answer.append(alike and (plain or (rates.male_share == 0.5).all()))
        return []

    trace_year(structure, results)
    return bool(answer[0])


def uses_year(structure: Structure) -> bool:
    return ("input", 2, 0) in engine_rates(structure).program.steps
