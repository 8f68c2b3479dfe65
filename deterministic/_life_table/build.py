"""This module builds a life table from a model's definition, by moving the numbers in its values into slots."""

import numpy as np

from deterministic._life_table.structure import Classes, Formula, Range, Slots, StateUpdate, Structure, Table, Value
from deterministic._life_table.table import HARVESTED, LifeTable, LifeTableDefinition, State
from deterministic._schema.life import SURVIVOR_RATES
from deterministic._schema.population import Population, period_of, side_by_side
from deterministic._schema.tables import Key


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


def life_table(population: Population, definition: LifeTableDefinition) -> LifeTable:
    slots, classes = Slots(definition.classes), definition.classes
    values = {name: slots.value(f"parameters.{name}", value) for name, value in definition.parameters.items()}
    environment, variables = _variables(population, definition, slots)
    values |= environment | {name: slots.value(f"life.{name}", value) for name, value in definition.rates.items()}
    unused = [name for name in SURVIVOR_RATES if definition.rates.get(name, 0.0) == 0.0]
    values |= {name: Formula("0", f"life.{name}") for name in unused}
    states = {
        column: state._replace(start=slots.slot(state.key, state.start))
        for name, state in definition.states.items()
        for column in _columns(name, state.local, classes)
    }
    harvest_state = State("", slots.slot("", 0.0), None)
    founders = [
        group._replace(amount=slots.slot(group.key, group.amount), p=slots.slot(group.p_key, group.p))
        for group in definition.founders
    ]
    mutation = getattr(population.individuals, "allele_mutation", 0.0)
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
        routes=tuple(
            (home, tuple((deme, slots.slot(_route_key(classes, home, deme), w)) for deme, w in weights.items()))
            for home, weights in definition.routes.items()
        ),
        survivor_rates=tuple(name for name in SURVIVOR_RATES if name not in unused),
        ranges=tuple(
            (name, Range(limits.label, *(end if end in (0, 1, np.inf) else slots.slot("", end) for end in limits[1:])))
            for name, limits in definition.ranges.items()
        ),
        mutation=slots.slot("individuals.allele_mutation", mutation) if mutation else None,
        slots=len(slots.cycles),
        built_in=definition.built_in,
    )
    return LifeTable(
        structure=structure,
        numbers=side_by_side(slots.cycles, period_of(population)),
        keys=slots.keys,
        founders=founders,
        states=states | ({HARVESTED: harvest_state} if structure.harvests else {}),
        weather={
            column: weather
            for name, (weather, local) in definition.weather.items()
            for column in _columns(name, local, classes)
        },
        variables=variables,
        columns=definition.columns,
        heads=definition.heads,
        individuals=population.individuals,
    )


def _route_key(classes: Classes, home: int, deme: int) -> str:
    return f"routes.{classes.deme_names[home]}.{classes.deme_names[deme]}"
