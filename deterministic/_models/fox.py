"""This model joins the five papers: two ages, litters, and prey that are counted, are measured or bear a trait."""

import math

from pydantic import Field

from deterministic._life_table.columns import TraitColumn
from deterministic._life_table.structure import HUNTING, PREY_GROWTH, Range
from deterministic._life_table.table import LifeTableDefinition
from deterministic._life_table.traits import PreyRules, TraitRules
from deterministic._models.foxes import FED, check_litters, fox_life_table
from deterministic._models.model import Model
from deterministic._runtime.errors import InputError, refusal
from deterministic._schema import individuals, initial
from deterministic._schema.environment import Series
from deterministic._schema.parameters import (
    AdultSurvival,
    HalfSaturation,
    Limitation,
    LitterSize,
    Predation,
    PreyGrowth,
    Traits,
)
from deterministic._schema.population import Population
from deterministic._schema.sections import Section
from deterministic._schema.values import ChancesByKind

_HIGHEST = "litter_size * pup_survival / 2"  # This is the fitness of a fox that is fully fed.
_DESCRIBED = ("trait", "trait_sd", "species")


class Fox(Section):
    litter_size: LitterSize
    pup_survival: ChancesByKind = Field(description="chance that a fully fed pup reaches its first census")
    half_saturation: HalfSaturation
    adult_survival: AdultSurvival
    limitation: Limitation = "exponential"
    prey_growth: PreyGrowth = None
    predation: Predation = None


def _trait_rules(population: Population) -> TraitRules:
    start, traits = population.initial, population.traits
    as_given = {name: value for name, value in traits if name in PreyRules._fields}
    size = float(population.individuals.prey_size)
    return TraitRules(
        mean=start.predator_trait,
        mutation=traits.predator_mutation,
        mutation_step=traits.mutation_step,
        mating_range=traits.mating_range,
        even_spread=start.trait_spread,
        described_from_age=2,
        prey=PreyRules(start.prey, size, start.prey_trait, 0.0, mutation=traits.prey_mutation, **as_given),
    )


def _with_traits(population: Population) -> LifeTableDefinition:
    """Return the life table in which the prey are individuals, and each fox is fed by those that it finds."""
    if population.prey:
        raise InputError(
            "[traits] needs individual prey, and [prey] replaces them with a series. Remove [prey], or else [traits] "
            "and the traits in [initial]."
        )
    fitness = f"{_HIGHEST} * ({FED})".replace("prey", "found")
    table = fox_life_table(population, w=fitness, most=_HIGHEST)
    rates = dict(table.rates)
    if population.individuals.selection == "offspring":  # A pup has its own genotype's fitness on its mother's food.
        by_mothers_food = fitness.replace("found", "mother.found")
        rates["survival"] = rates["survival"] | {"0": f"2 * {by_mothers_food} / mother.litter_size"}
    prey = TraitColumn("prey", "prey", counted=population.individuals.prey_size)
    described = [TraitColumn(f"prey_{name}", f"prey_{name}") for name in _DESCRIBED]
    described += [TraitColumn(f"predator_{name}", name) for name in _DESCRIBED]
    return table._replace(
        rates=rates,
        ranges={**table.ranges, **{key: Range(key, 0.0, math.inf) for key in (PREY_GROWTH, HUNTING)}},
        columns=[*(prey if column.name == "prey" else column for column in table.columns), *described],
        traits=_trait_rules(population),
        keyed_values={PREY_GROWTH: "prey_growth", HUNTING: "adult * predation / (half_saturation + found)"},
    )


def _life_table(population: Population) -> LifeTableDefinition:
    for section, key in (("parameters", "prey_growth"), ("parameters", "predation"), ("initial", "prey")):
        if getattr(getattr(population, section), key) is None and not population._series:
            raise refusal(f"{section}.{key}", None, "give it, or a measured series in [prey].")
    if population.traits:
        return _with_traits(population)
    return fox_life_table(population, w=f"{_HIGHEST} * ({FED})", most=_HIGHEST)


MODEL = Model(
    {"parameters": Fox, "initial": initial.TwoAgesWithPrey, "individuals": individuals.Foxes},
    _life_table,
    selection="mother",
    check=check_litters,
    extras={"traits": {"initial": initial.TwoAgesWithTraits, "traits": Traits}, "prey": {"prey": Series}},
)
