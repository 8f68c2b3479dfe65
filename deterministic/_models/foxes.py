"""The papers' fox models share a fitness w, and a life table that gives each adult w surviving pups."""

import math
from typing import Any

import numpy as np

from deterministic._life_table import programs
from deterministic._life_table.columns import Column, Count, Frequency, Variable
from deterministic._life_table.structure import PUP_SURVIVAL, Classes, Range
from deterministic._life_table.table import Founders, LifeTable, LifeTableDefinition, State
from deterministic._runtime.errors import just_within, refusal
from deterministic._schema.litters import possible_means, tilted
from deterministic._schema.population import Population
from deterministic._schema.sections import entries

FED = "prey / (half_saturation + prey)"
_MATURING = {"linear": "1 - count(age == 1)", "exponential": "exp(-count(age == 1))"}
_NEXT_PREY = f"prey_growth * prey * (1 - prey) - predation * count(adult * {FED})"
_HIGHEST_PUP_FITNESS = (  # This formula gives the highest fitness among the genotypes that can be born.
    "max(aa.w, Aa.w, AA.w) if mutates or count(adult * copies) and count(adult * (2 - copies)) "
    "else AA.w if count(adult * copies) else aa.w"
)


def _prey(population: Population) -> dict[str, State]:
    if population._series or population.traits or not hasattr(population.initial, "prey"):
        return {}
    return {"prey": State("initial.prey", population.initial.prey, _NEXT_PREY, population.individuals.prey_size)}


def _columns(population: Population, adult: int) -> list[Column]:
    columns: list[Column] = [*[Count("juveniles", [1])] * (adult - 1), Count("adults", [adult])]
    if hasattr(population.initial, "prey"):
        columns.append(Variable("prey", not population._series, population.individuals.prey_size))
    columns += [Count(f"copies_{g}", [adult], kind=g, in_limit=False) for g in range(3)]
    return [*columns, Frequency("p", [adult]), *[Frequency("p_juveniles", [1])] * (adult - 1)]


def fox_life_table(population: Population, w: str, most: str) -> LifeTableDefinition:
    """Return the life table for the fitness formula `w`, which may name `adults` and `prey`.

    `most` is a formula for the highest value of `w`. With `initial.juveniles` there are two ages, and the model then
    needs the parameters `adult_survival` and `limitation`.
    """
    start, individuals = population.initial, population.individuals
    adult = 2 if hasattr(start, "juveniles") else 1
    parameters = {name: value for name, value in entries(population.parameters).items() if not isinstance(value, str)}
    parameters |= {"w": w, "most": most, "adult": f"age == {adult}", "adults": "count(adult)"}
    parameters["mutates"] = "1" if individuals.allele_mutation else "0"

    # Without a litter size, a litter is Poisson and just large enough for the pups that are to survive.
    pup_fitness = "w" if individuals.selection == "offspring" else "mother.w"
    litters = parameters.pop("litter_size", f"2 * ({_HIGHEST_PUP_FITNESS})" if pup_fitness == "w" else "2 * w")
    survival = {"0": "1" if litters == "2 * w" else f"2 * {pup_fitness} / mother.litter_size"}
    weighted = individuals.selection == "parents"
    rates: dict[str, Any] = {"breeding": "adult", "siring": "adult * w" if weighted else "adult", "male_share": "0.5"}
    founders = [Founders("initial.adults", start.adults, [adult], p=start.p)]
    ranges = dict.fromkeys(("siring", "litter_size", PUP_SURVIVAL), Range("the fitness", 0.0, math.inf))
    if adult == 2:
        survival |= {"1": _MATURING[population.parameters.limitation], "2": "adult_survival"}
        founders.append(
            Founders("initial.juveniles", start.juveniles, [1], p=start.p_juveniles, p_key="initial.p_juveniles")
        )
        ranges["survival"] = Range("the chance to mature")
    return LifeTableDefinition(
        classes=Classes(ages=adult, open_ended=adult == 2),
        parameters=parameters,
        rates=rates | {"litter_size": litters, "survival": survival},
        states=_prey(population),
        ranges=ranges | dict.fromkeys(_prey(population), Range("next year's prey", 0.0, math.inf)),
        founders=founders,
        columns=_columns(population, adult),
        heads=["juveniles", "adults"][-adult:],
        mating="weighted-monogamy" if weighted and individuals.mating == "monogamy" else individuals.mating,
    )


def _by_year(life: LifeTable, name: str) -> Any:
    """Return the values [year of the period, genotype] of a parameter that does not depend on the census."""
    empty = np.zeros(life.structure.entries)
    return programs.value_by_class(life.structure, name)(*life.inputs(empty, np.arange(len(life.numbers))))[0][:, -3:]


def check_litters(population: Population, life: LifeTable) -> list[str]:
    """Refuse litters that cannot give the model's fitness, and return any warnings about them."""
    individuals, litter_size = population.individuals, population.parameters.litter_size
    lowest_mean, highest_mean = possible_means(individuals)
    if litter_size is None:
        if individuals.litter != "poisson":
            advice = f"give it for a {individuals.litter} litter; without it litters are Poisson."
            raise refusal("parameters.litter_size", None, advice)
        return []
    means, needed = _by_year(life, "litter_size"), 2 * _by_year(life, "most")
    if individuals.litter == "negative-binomial" and highest_mean <= means.max() * (1 + 1e-9):
        enough_sd = just_within(means.max() ** 0.5, above=True)
        advice = f"a negative-binomial litter of mean {means.max():g} needs {enough_sd} or more."
        raise refusal("individuals.litter_sd", individuals.litter_sd, advice)
    if means.min() < lowest_mean or means.max() > highest_mean:
        raise refusal(
            "parameters.litter_size",
            litter_size,
            f"this litter law needs a mean from {lowest_mean:g} to {highest_mean:g}.",
        )
    if individuals.selection == "offspring":
        needed = np.broadcast_to(needed.max(axis=1, keepdims=True), needed.shape)
    if (chances := needed / means).max() > 1 + 1e-12:
        enough = math.ceil(needed[chances > 1].max() * 1000 - 1e-6) / 1000
        advice = (
            f"a pup would survive with a chance of up to {chances.max():.3g}. A litter size of {enough:g} would do."
        )
        raise refusal("parameters.litter_size", litter_size, advice)
    return tilted(individuals, "parameters.litter_size", means)
