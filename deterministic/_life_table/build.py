"""Builds a life table from a model's definition, by taking the numbers out of its values."""

import numpy as np

from deterministic._life_table.structure import Classes, Formula, Range, Slots, StateUpdate, Structure, Table, Value
from deterministic._life_table.table import HARVESTED, LifeTable, LifeTableDefinition, State
from deterministic._schema.life import SURVIVOR_RATES
from deterministic._schema.population import Population, period_of, side_by_side
from deterministic._schema.tables import Key


def _columns(name: str, local: bool, classes: Classes) -> list[str]:
    return [f"{name}_{deme}" for deme in classes.deme_names] if local else [name]


def _variables(
    population: Population, stated: LifeTableDefinition, slots: Slots
) -> tuple[dict[str, Value], dict[str, int]]:
    """The values of the weather and of the series that cycle, by name; and their slots, by column."""
    values: dict[str, Value] = {}
    places: dict[str, int] = {}
    demes = stated.classes.deme_names
    for name, (weather, local) in stated.weather.items():
        key = f"environment.{name}.mean" * (weather.law not in ("chance", "series"))
        own = {column: slots.slot(key, weather.ordinary) for column in _columns(name, local, stated.classes)}
        by_deme = tuple((Key("deme", k, k, demes), slot) for k, slot in enumerate(own.values()))
        values[name] = Table(by_deme, f"environment.{name}") if local else own[name]
        places |= {column: slot.index for column, slot in own.items()}
    for name in sorted(population._series.keys() - stated.weather.keys()):
        slot = values[name] = slots.slot(f"environment.{name}", population._series[name])
        places[name] = slot.index
    return values, places


def life_table(population: Population, stated: LifeTableDefinition) -> LifeTable:
    slots, classes = Slots(stated.classes), stated.classes
    values = {name: slots.value(f"parameters.{name}", value) for name, value in stated.parameters.items()}
    given, variables = _variables(population, stated, slots)
    values |= given | {name: slots.value(f"life.{name}", value) for name, value in stated.rates.items()}
    unused = [name for name in SURVIVOR_RATES if stated.rates.get(name, 0.0) == 0.0]
    values |= {name: Formula("0", f"life.{name}") for name in unused}
    states = {
        column: own._replace(start=slots.slot(own.key, own.start))
        for name, own in stated.states.items()
        for column in _columns(name, own.local, classes)
    }
    none_yet = State("", slots.slot("", 0.0), None)
    founders = [
        own._replace(amount=slots.slot(own.key, own.amount), p=slots.slot(own.p_key, own.p)) for own in stated.founders
    ]
    chance = getattr(population.individuals, "allele_mutation", 0.0)
    structure = Structure(
        classes=classes,
        mating=stated.mating,
        values=tuple(values.items()),
        states=tuple(
            StateUpdate(name, slots.value(f"environment.{name}.next", own.next), own.local)
            for name, own in stated.states.items()
        ),
        releases=tuple(
            own._replace(animals=slots.value(f"{own.key}.animals", own.animals), p=slots.slot(f"{own.key}.p", own.p))
            for own in stated.releases
        ),
        routes=tuple(
            (home, tuple((deme, slots.slot(_route_key(classes, home, deme), w)) for deme, w in weights.items()))
            for home, weights in stated.routes.items()
        ),
        survivor_rates=tuple(name for name in SURVIVOR_RATES if name not in unused),
        ranges=tuple(
            (name, Range(own.label, *(end if end in (0, 1, np.inf) else slots.slot("", end) for end in own[1:])))
            for name, own in stated.ranges.items()
        ),
        mutation=slots.slot("individuals.allele_mutation", chance) if chance else None,
        slots=len(slots.cycles),
        built_in=stated.built_in,
    )
    return LifeTable(
        structure=structure,
        numbers=side_by_side(slots.cycles, period_of(population)),
        keys=slots.keys,
        founders=founders,
        states=states | ({HARVESTED: none_yet} if structure.harvests else {}),
        weather={
            column: own for name, (own, local) in stated.weather.items() for column in _columns(name, local, classes)
        },
        variables=variables,
        columns=stated.columns,
        heads=stated.heads,
        individuals=population.individuals,
    )


def _route_key(classes: Classes, home: int, deme: int) -> str:
    return f"routes.{classes.deme_names[home]}.{classes.deme_names[deme]}"
