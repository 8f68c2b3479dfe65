"""This module builds a life table from a model's definition, by moving the numbers in its values into slots."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deterministic._life_table.names import names_used
from deterministic._life_table.structure import (
    Classes,
    Formula,
    Range,
    Slots,
    StateUpdate,
    Structure,
    Table,
    Value,
    hidden_name,
)
from deterministic._life_table.table import HARVESTED, LifeTable, LifeTableDefinition, State
from deterministic._life_table.weather import Weather
from deterministic._schema.life import OPTIONAL_RATES
from deterministic._schema.population import Population, first_year, period_of, side_by_side
from deterministic._schema.tables import Key
from deterministic._schema.traits import KIN_NAMES

_PLAIN_ENDS = (-np.inf, 0, 1, np.inf)  # These ends of a range need no slot.


def _columns(name: str, local: bool, classes: Classes) -> list[str]:
    return [f"{name}_{deme}" for deme in classes.deme_names] if local else [name]


def _variables(
    population: Population, definition: LifeTableDefinition, slots: Slots
) -> tuple[dict[str, Value], dict[str, int]]:
    """Return the values of the weather and of the cycling series by name, and their slots by column."""
    values: dict[str, Value] = {}
    slot_indices: dict[str, int] = {}
    demes = definition.classes.deme_names
    for name, (weather, local) in definition.weather.items():
        key = f"environment.{name}.mean" * (weather.law not in ("chance", "series"))
        by_column = {column: slots.slot(key, weather.ordinary) for column in _columns(name, local, definition.classes)}
        by_deme = tuple((Key("deme", k, k, demes), slot) for k, slot in enumerate(by_column.values()))
        values[name] = Table(by_deme, f"environment.{name}") if local else by_column[name]
        slot_indices |= {column: slot.index for column, slot in by_column.items()}
    for name in sorted(population._series.keys() - definition.weather.keys()):
        slot = values[name] = slots.slot(f"environment.{name}", population._series[name])
        slot_indices[name] = slot.index
    return values, slot_indices


def _weather_by_column(definition: LifeTableDefinition) -> Iterator[tuple[str, Weather]]:
    """Yield each column's weather, with the variables that it depends on named by their columns for its deme."""
    columns = {name: _columns(name, local, definition.classes) for name, (_, local) in definition.weather.items()}
    for name, (weather, _) in definition.weather.items():
        for deme, column in enumerate(columns[name]):
            here = {other: by_deme[deme % len(by_deme)] for other, by_deme in columns.items()}
            follows = tuple((here[leader], weight) for leader, weight in weather.follows)
            yield column, weather._replace(follows=follows, same_year_as=here.get(weather.same_year_as, ""))


def _own_names(population: Population, definition: LifeTableDefinition) -> list[str]:
    of_kin = list(KIN_NAMES) * bool(population.inbreeding)
    if not (traits := definition.traits):
        return of_kin
    return ["trait", *["rivals"] * bool(traits.competition_width), *["found"] * bool(traits.prey), *of_kin]


def life_table(population: Population, definition: LifeTableDefinition) -> LifeTable:
    slots, classes = Slots(definition.classes), definition.classes
    values = {name: slots.value(f"parameters.{name}", value) for name, value in definition.parameters.items()}
    values |= {name: slots.slot(f"uncertain.{name}", prior.median) for name, prior in definition.priors.items()}
    environment, variables = _variables(population, definition, slots)
    unused = {name: value for name, value in OPTIONAL_RATES.items() if definition.rates.get(name, value) == value}
    rates = {name: slots.value(f"life.{name}", value) for name, value in definition.rates.items()}
    rates |= {name: Formula(f"{value:g}", f"life.{name}") for name, value in unused.items()}
    values |= environment | {hidden_name(k) if k in definition.hidden_rates else k: rate for k, rate in rates.items()}
    values |= {key: slots.value(key, value) for key, value in definition.keyed_values.items()}
    states = {
        column: state._replace(start=slots.slot(state.key, definition.starts.get(column, state.start)))
        for name, state in definition.states.items()
        for column in _columns(name, state.local, classes)
    }
    harvest_state = State("", slots.slot("", definition.starts.get(HARVESTED, 0.0)), None)
    founders = [
        group._replace(amount=slots.slot(group.key, group.amount), p=slots.slot(group.p_key, group.p))
        for group in definition.founders
    ]
    mutation = getattr(population.individuals, "allele_mutation", 0.0)
    typical = tuple(slots.slot("", value) for value in definition.traits.typical_values()) if definition.traits else ()
    taken = {*values, *definition.states, *classes.deme_names}  # The user's own names win over ours.
    structure = Structure(
        classes=classes,
        mating=definition.mating,
        values=tuple(values.items()),
        states=tuple(
            StateUpdate(name, slots.value(f"environment.{name}.next", state.next), state.local)
            for name, state in definition.states.items()
        ),
        releases=tuple(
            group._replace(
                animals=slots.value(f"{group.key}.animals", group.animals), p=slots.slot(f"{group.key}.p", group.p)
            )
            for group in definition.releases
        ),
        removals=tuple(
            removal._replace(
                animals=slots.value(f"{removal.key}.animals", removal.animals),
                among=slots.value(f"{removal.key}.among", removal.among),
                first=slots.value(f"{removal.key}.first", removal.first),
            )
            for removal in definition.removals
        ),
        routes=tuple(
            (home, tuple((deme, slots.slot(_route_key(classes, home, deme), w)) for deme, w in weights.items()))
            for home, weights in definition.routes.items()
        ),
        optional_rates=tuple(name for name in (*OPTIONAL_RATES, "max_litters") if name in rates.keys() - unused),
        hidden_rates=tuple(definition.hidden_rates),
        ranges=tuple(
            (name, Range(limits.label, *(end if end in _PLAIN_ENDS else slots.slot("", end) for end in limits[1:])))
            for name, limits in definition.ranges.items()
        ),
        mutation=slots.slot("individuals.allele_mutation", mutation) if mutation else None,
        slots=len(slots.cycles),
        built_in=definition.built_in,
        own_names=tuple(name for name in _own_names(population, definition) if name not in taken),
        typical=typical,
        first_year=first_year(population),
    )
    names_kinship = not names_used(structure).isdisjoint({*KIN_NAMES} - taken)
    return LifeTable(
        structure=replace(structure, has_families=True) if definition.has_families or names_kinship else structure,
        numbers=np.roll(side_by_side(slots.cycles, period_of(population)), -structure.first_year, axis=0),
        keys=slots.keys,
        founders=founders,
        states=states | ({HARVESTED: harvest_state} if structure.harvests else {}),
        weather=dict(_weather_by_column(definition)),
        variables=variables,
        columns=definition.columns,
        heads=definition.heads,
        individuals=population.individuals,
        traits=definition.traits,
        mutants=getattr(population.initial, "mutants", None) if all(group.kind is None for group in founders) else None,
        priors=definition.priors,
        replicates_differ=bool(population._fitted) or any(prior.law != "fixed" for prior in definition.priors.values()),
        founders_formulas=definition.founders_formulas,
    )


def _route_key(classes: Classes, home: int, deme: int) -> str:
    return f"routes.{classes.deme_names[home]}.{classes.deme_names[deme]}"
