"""These functions record the arithmetic of a structure's year as programs, once for each use."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import Graph, objects
from deterministic._formulas.program import Program, trace
from deterministic._life_table.engine_rates import EngineRates, engine_inputs
from deterministic._life_table.mean_year import Year
from deterministic._life_table.names import CENSUS, GLOBAL, YearInputs
from deterministic._life_table.rates import refuse_undefined
from deterministic._life_table.structure import Slot, Structure
from deterministic._schema.traits import KIN_NAMES, OWN_NAMES

cached = lru_cache(maxsize=64)


def _own_inputs(graph: Graph, demes: int, each_deme: bool) -> Any:
    """Return the inputs [the animal or its mother, name, deme] of own values.

    The limit has them apart for `each_deme`, and has 0 for those that come from the pedigree.
    """
    nodes = [
        0.0
        if each_deme and name in KIN_NAMES
        else graph.node(("input", 3, value * demes + deme if each_deme else value), own=1 << value)
        for value, name in enumerate([*OWN_NAMES] * 2)
        for deme in range(demes)
    ]
    return objects(nodes).reshape(2, -1, demes)


def trace_year(structure: Structure, results: Callable[[Year], Any], own_values: str = "typical") -> Program:
    """Record the `results` of one year as a program.

    The program has three inputs: the census followed by the environment's states, the numbers, and the year and size.
    With a trait, all animals are like a `typical` founder, unless their `own_values` are inputs "by animal" or "by
    deme". Those inputs are a fourth group, and each deme's sums of them follow the states.
    """
    classes, sums = structure.classes, {}  # type: ignore[var-annotated]

    def function(state: Any, numbers: Any, clock: Any) -> Any:
        census, own = state[: classes.number].reshape(classes.shape), None
        if structure.by_animal and own_values != "typical":
            own = _own_inputs(state[0].graph, classes.demes, own_values == "by deme")
        year = Year(structure, YearInputs(census, state[classes.number :], numbers, clock[0], clock[1], own))
        sums.update(year.names.sums)
        return [np.ravel(np.array(group, object)) for group in results(year)]

    program = trace(function, structure.entries, structure.slots, 2)
    return replace(program, inputs=(structure.entries + len(sums) * classes.demes, *program.inputs[1:]))


@cached
def engine_rates(structure: Structure) -> EngineRates:
    """Return the program that gives the engines their rates for one year."""
    arranged = []

    def results(year: Year) -> Any:
        arranged.append(engine_inputs(year))
        return arranged[0][0].values()

    program = trace_year(structure, results, "by animal")
    return EngineRates(program, tuple(arranged[0][0]), arranged[0][1])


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
def whole_population_values(structure: Structure, names: tuple[str, ...]) -> Program:
    """Return the program that gives these values of the whole population. Raise `InputError` if one is undefined."""

    def results(year: Year) -> list[Any]:
        values = objects([year.names.of(name, GLOBAL).flat[0] for name in names])
        refuse_undefined([values])
        return [values]

    return trace_year(structure, results)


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
