"""These functions record the arithmetic of a structure's year as programs, once for each use."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from deterministic._formulas.program import Program, trace
from deterministic._life_table.engine_rates import EngineInputs, EngineRates, engine_inputs
from deterministic._life_table.mean_year import Year
from deterministic._life_table.names import CENSUS, YearInputs
from deterministic._life_table.structure import Slot, Structure

cached = lru_cache(maxsize=64)


def trace_year(structure: Structure, results: Callable[[Year], Any]) -> Program:
    """Record the `results` of one year as a program.

    The program has three inputs: the census followed by the environment's states, the numbers, and the year and size.
    """
    classes = structure.classes

    def function(state: Any, numbers: Any, clock: Any) -> Any:
        census = state[: classes.number].reshape(classes.shape)
        year = Year(structure, YearInputs(census, state[classes.number :], numbers, *clock))
        return [np.ravel(np.array(group, object)) for group in results(year)]

    return trace(function, structure.entries, structure.slots, 2)


@cached
def engine_rates(structure: Structure) -> EngineRates:
    """Return the program that gives the engines their rates for one year."""
    arranged: list[EngineInputs] = []

    def results(year: Year) -> Any:
        arranged.append(engine_inputs(year))
        return arranged[0].rates.values()

    program = trace_year(structure, results)
    return EngineRates(program, tuple(arranged[0].rates), arranged[0].broods, arranged[0].removal_groups)


@cached
def plain_rates(structure: Structure) -> Program:
    """Return the program whose outputs are the fields of `Rates`."""
    return trace_year(structure, lambda year: year.rates)


@cached
def exposures(structure: Structure) -> Program:
    """Return the program that gives, for each field of `Rates`, the animals that the rate applies to."""
    return trace_year(structure, Year.exposure)


@cached
def stages(structure: Structure) -> Program:
    """Return the program that gives the expected animals before each step and after the last, as flat vectors."""
    return trace_year(structure, lambda year: [[*stage.by_class.flat, stage.harvested] for stage in year.stages])


@cached
def tallies(structure: Structure) -> Program:
    """Return the program that gives the year's `TALLIES`."""
    return trace_year(structure, lambda year: [year.tallies()])


@cached
def out_of_range(structure: Structure) -> Program:
    return trace_year(structure, lambda year: [year.out_of_range()])


@cached
def mean_year(structure: Structure) -> Program:
    """Return the program that gives the expected next state, then each deme's breeding females and available males."""

    def results(year: Year) -> list[Any]:
        sexes = [births.females_and_males if structure.classes.sexes == 2 else (0.0, 0.0) for births in year.births]
        return [[*year.next_census().flat, *year.next_states(), *np.ravel(np.array(sexes, object))]]

    return trace_year(structure, results)


@cached
def value_by_class(structure: Structure, name: str) -> Program:
    """Return the program that gives one name's value by class. Raise `InputError` if its definition is circular."""
    return trace_year(
        structure, lambda year: [np.broadcast_to(year.names.of(name, CENSUS)[0, 0], structure.classes.shape)]
    )


@cached
def sexes_die_alike(structure: Structure) -> bool:
    """Return whether both sexes have the same survival and later rates, and `male_share` is a number or equals 1/2."""
    answer = []

    def results(year: Year) -> list[Any]:
        rates, plain = year.rates, isinstance(year.names.values["male_share"], Slot)
        alike = all(
            (rate[..., 0, :] == rate[..., -1, :]).all()
            for rate in (rates.survival, rates.pup_survival, rates.of_survivors, rates.among, rates.first)
        )
        answer.append(alike and (plain or (rates.male_share == 0.5).all()))
        return []

    trace_year(structure, results)
    return bool(answer[0])


def uses_year(structure: Structure) -> bool:
    """Return whether any rate depends on the name `year`."""
    return ("input", 2, 0) in engine_rates(structure).program.steps
