"""The suite runs these scenarios. One more case puts a model through convergence, one step and both engines."""

import zlib
from pathlib import Path
from typing import Any, NamedTuple

from ibm._scenario.scenario import Scenario, resolve
from ibm._studies.sizes import animals_per_size, nearest_size


class Case(NamedTuple):
    name: str
    preset: str
    changes: dict[str, Any]
    quick: bool = False
    exact_year: bool = True  # This is true if a year's mean and covariance, given its census, have a closed form.
    # With quotas, ceilings, breeding places or a pool, that form holds only as the size grows.
    exact_at_any_size: bool = True

    def scenario(self, purpose: str, **run: Any) -> Scenario:
        """Return the case's scenario. Its seed follows from the name and the purpose, so that nobody chooses it."""
        run["seed"] = zlib.crc32(f"{self.name} {purpose}".encode())
        return resolve(self.preset, self.changes | {f"run.{key}": value for key, value in run.items()})


def life_table(name: str, run: dict[str, Any], **tables: Any) -> Scenario:
    """Return a life-table scenario made of `tables`, whose seed follows from `name`."""
    return resolve({"model": "life-table", **tables, "run": run | {"seed": zlib.crc32(name.encode())}}, None)


def with_animals(scenario: Scenario, number: int) -> Scenario:
    """Return the scenario at the size that gives about `number` animals."""
    return scenario._resized(nearest_size(scenario, number / animals_per_size(scenario)), {})


def density(law: str, adults: float = 0.4, **rates: Any) -> dict[str, Any]:
    by_genotype = {name: genotypes(*value) if isinstance(value, tuple) else value for name, value in rates.items()}
    return {"parameters": {"law": law, **by_genotype}, "initial": {"adults": adults, "p": 0.4}}


def genotypes(AA: Any, Aa: Any, aa: Any) -> dict[str, Any]:
    return {"AA": AA, "Aa": Aa, "aa": aa}


_MIXED = {"initial.p": 0.5}
_SERIES = {"prey": {"file": str(Path(__file__).with_name("made_up_prey.csv")), "column": "lemmings"}}
_LITTER_TABLE = {"individuals.litter": {"0": 3, "4": 5, "9": 20, "12": 30, "18": 4}, "individuals.litter_sd": None}
_STRONG_SELECTION = {"parameters.fecundity": genotypes(3.4, 2.6, 1.5), "parameters.prey_growth": 2.8, "initial.p": 0.3}
_WIDE_LITTERS = {"individuals.litter": "negative-binomial", "individuals.litter_sd": 9.0}
_MONOGAMY = {"individuals.mating": "monogamy"}

_MOTHERS = {
    "life.max_age": 4,
    "life.siring": {"1": 0.2, "2+": "age * (1 + copies)"},
    "life.litter_size": "litter * (1.1 - 0.05 * age)",
    "life.male_share": {"AA": 0.4, "Aa": 0.5, "aa": 0.65},
    "life.survival": {
        "0": "(0.25 + 0.06 * mother.age + 0.05 * copies - 0.08 * male) / (1 + N / room)",
        "1+": {"female": "0.7 - 0.05 * copies", "male": [0.5, 0.7]},
    },
    "initial.animals": 150,
}
_VOLES = {
    "life": {
        "oldest_class": 3,
        "breeding": "logistic(4 * voles - 2 + 0.5 * age)",
        "litter_size": "litter * min(1.2, 0.5 + lemmings / 4 + voles / 2)",
        "survival": {
            "0": "0.45 * exp(-N / room / 2)",
            "1-2": 0.6,
            "3+": "0.4 + 0.3 * count(copies == 0) / N * (copies > 0)",
        },
    },
    "environment": {
        "voles": {"start": 0.5, "next": "2.9 * voles * (1 - voles) - count(age > 1) / 2000", "size": 500},
        "lemmings": _SERIES["prey"],
    },
}
_SCARCE_MALES = _MOTHERS | _MONOGAMY | {"life.siring": "0.1 + 0.1 * copies"}
_NORMAL_LITTERS = {"individuals.litter": "normal", "individuals.litter_sd": 1.5}
_WEATHER = {
    "life.max_age": 4,
    "life.litter_size": "litter * food",
    "life.survival": {"0": "mild / (1 + N / room)", "1+": "0.7 - 0.3 * winter"},
    "environment": {
        "food": {"law": "lognormal", "mean": 1, "sd": 0.3, "autocorrelation": 0.5},
        "mild": {"law": "beta", "mean": 0.4, "sd": 0.1},
        "winter": {"chance": 0.2},
    },
}
_DEMES = {
    "demes": ["coast", "inland", "island"],
    "parameters.room": {"coast": 80, "inland": 50, "island": 20},
    "life.max_age": 3,
    "life.harvest": {"0": "0.1 * inland", "1+": "0.05 + 0.1 * (copies > 0) * male"},
    "life.dispersal": {"0": {"female": 0.1, "male": 0.3}, "1+": "0.2 * N / total(1)"},
    "routes.coast": {"inland": 1, "island": 0.2},
    "release.farm": {"animals": [6, 0], "age": 2, "deme": "island", "p": 0.1},
    "initial.animals": {"coast": 80, "inland": 50, "island": 20},
}
_LOCAL = _WEATHER | _DEMES | {"environment.food.local": True}
_QUOTAS = _DEMES | {
    "life.survival.0": 0.5,
    "life.dispersal_survival": {"female": 0.9, "male": "0.5 + 0.2 * coast"},
    "quota.hunt": {"animals": "0.1 * N", "among": "age > 1 and copies > 0"},
    "quota.restock": {"animals": [12, 6], "among": "coast and female", "to": "island"},
    "ceiling.ground": {"animals": "0.8 * room"},
}
_PLACES = _MOTHERS | {
    "life.max_litters": 20,
    "life.male_pool": {"AA": 0.1, "Aa": 0.2, "aa": 0.1},
    "ceiling.males": {"animals": 25, "among": "male", "exact": False},
}
_PAIRED_PLACES = _MOTHERS | _MONOGAMY | {"life.siring": "0.7 + 0.1 * copies", "life.male_pool": 0.8}
_PAIRED_PLACES |= {"life.max_litters": 12, "initial.animals": 80, "quota.cull": {"animals": 999, "among": "age == 4"}}
_RANKED = _WEATHER | {
    "life.survival.0": "mild",
    "environment.mild": {"law": "binomial", "mean": 0.4, "sd": 0.08, "follows": {"food": 0.5, "winter": -0.5}},
    "quota.trophies": {"animals": 15, "among": "male", "first": "age"},
    "ceiling.ground": {"animals": 120, "first": "(copies == 0) - food * (age > 1)"},
}

CASES = [
    Case("life-table, quotas and a ceiling", "island", _QUOTAS, quick=True, exact_at_any_size=False),
    Case("life-table, breeding places and a male pool", "island", _PLACES, quick=True, exact_at_any_size=False),
    Case("life-table, breeding places, monogamy", "island", _PAIRED_PLACES, exact_at_any_size=False),
    Case("life-table, ranked removals, weather that follows", "island", _RANKED, exact_year=False),
    Case("life-table, weather", "island", _WEATHER, quick=True),
    Case("life-table, demes, harvest, releases", "island", _DEMES, quick=True),
    Case("life-table, demes, local weather, promiscuous", "island", _LOCAL | {"individuals.mating": "promiscuous"}),
    Case("life-table, demes, monogamy, scarce males", "island", _SCARCE_MALES | _DEMES | _NORMAL_LITTERS),
    Case("life-table, nine ages", "island", {}),
    Case("life-table, mothers and sexes", "island", _MOTHERS | _NORMAL_LITTERS, quick=True),
    Case("life-table, promiscuous", "island", _MOTHERS | _WIDE_LITTERS | {"individuals.mating": "promiscuous"}),
    Case("life-table, monogamy, scarce males", "island", _SCARCE_MALES | _WIDE_LITTERS),
    Case("life-table, monogamy, even sexes", "island", _MONOGAMY | {"life.max_age": 4}, quick=True, exact_year=False),
    Case("life-table, environment, mutation", "island", _VOLES | {"individuals.allele_mutation": 0.01}, quick=True),
    Case("life-table, environment, table of litters", "island", _VOLES | _LITTER_TABLE),
    Case("density, linear, stable", "2016-fig2", density("linear", growth=(2.2, 2.5, 1.8), crowding=(1.5, 1.4, 1.0))),
    Case("density, linear, cut at 0", "2016-fig2", density("linear", growth=(2.8, 3.5, 1.5), crowding=(3.5, 1.2, 0.3))),
    Case("density, exponential, chaotic", "2003-exponential-38", {}, quick=True),
    Case("density, ricker, cyclic rates", "2016-fig3", _MIXED),
    Case(
        "density, logistic, 2-cycle", "2016-fig2", density("logistic", rate=(2.2, 2.1, 1.6), capacity=(1.0, 1.1, 0.9))
    ),
    Case("density, verhulst, chaotic", "2016-fig2", density("verhulst", growth=(3.6, 3.7, 3.5))),
    Case("two-age, linear, cyclic rates", "continental", _MIXED, quick=True),
    Case("two-age, linear, unequal survival", "farm", {}),
    Case("two-age, exponential, stable", "2011-fig2b", {}),
    Case("two-age, exponential, chaotic", "2011-fig4", {"initial.juveniles": 1.0, "initial.adults": 0.2}),
    Case("two-age, mother", "farm", {"individuals.selection": "mother"}),
    Case(
        "two-age, parents, mutation", "farm", {"individuals.selection": "parents", "individuals.allele_mutation": 0.02}
    ),
    Case("two-age, monogamy", "farm", _MONOGAMY, quick=True),
    Case("predator-prey, stable", "2022-fig4", _STRONG_SELECTION, quick=True),
    Case("predator-prey, 4-cycle", "2022-fig4", {"parameters.prey_growth": 3.56, **_MIXED}),
    Case("predator-prey, chaotic", "2022-fig5", {}),
    Case("predator-prey, offspring", "2022-fig4", _STRONG_SELECTION | {"individuals.selection": "offspring"}),
    Case("predator-prey, parents, monogamy", "2022-fig4", _STRONG_SELECTION | _MONOGAMY, exact_year=False),
    Case("fox, normal litters, chaotic", "arctic-fox", {}, quick=True),
    Case("fox, Poisson litters, offspring", "arctic-fox", {"individuals": {"selection": "offspring"}}),
    Case(
        "fox, negative-binomial litters",
        "arctic-fox",
        _WIDE_LITTERS | {"individuals.allele_mutation": 0.01},
        quick=True,
    ),
    Case("fox, table of litters, parents", "arctic-fox", _LITTER_TABLE | {"individuals.selection": "parents"}),
    Case("fox, monogamy, linear", "arctic-fox", _WIDE_LITTERS | _MONOGAMY | {"parameters.limitation": "linear"}),
    Case("fox, measured prey", "arctic-fox", _SERIES),
    Case(
        "clonal, chaotic",
        "2003-clones",
        {"initial.adults": {"steady": 0.3, "cycling": 0.2, "chaotic": 0.2}},
        quick=True,
    ),
    Case(
        "wright-fisher, selection, mutation",
        "wright-fisher",
        {"parameters.fitness": genotypes(0.8, 1.0, 0.6), "individuals.allele_mutation": 0.01},
        quick=True,
    ),
]

_FAST_EVOLUTION = {
    "parameters.mutation_step": 0.01,
    "parameters.prey_mutation": 0.3,
    "parameters.predator_mutation": 0.3,
}
_FAST_EVOLUTION |= {
    "initial.trait_spread": 0.04,
    "initial.prey": 600,
    "initial.predators": 600,
    "parameters.mating_range": 0.04,
}
_BELOW_OPTIMUM = _FAST_EVOLUTION | {
    "initial.prey_trait": 0.2,
    "initial.predator_trait": 0.17,
    "initial.trait_spread": 0.02,
}
_HAZARD = _FAST_EVOLUTION | {"parameters.prey_deaths": "hazard"}
CLONAL_HAZARD = _HAZARD | {
    "parameters.reproduction": "clonal",
    "parameters.prey_mutation+parameters.predator_mutation": 0,
}
_NARROW = {"initial.trait_spread": 0.05, "traits.mating_range": 0.06}

_POLYGENES = _WEATHER | {
    "trait": {"genetic_variance": 1, "environmental_variance": 0.5, "erosion": False},
    "life.siring": "exp(trait / 2)",
    "life.litter_size": "litter * food * logistic(2 + trait)",
    "life.survival.0": "1.5 * mild * exp(-(trait - mother.trait / 2 - 0.2 * year)^2 / 20) / (1 + N / room)",
}
_BREEDING_PLAN = _DEMES | {
    "trait": {"genetic_variance": 1, "erosion": False, "mating_range": 2.5, "competition_width": 1},
    "individuals.mating": "promiscuous",
    "life.survival.0": "0.8 / (1 + rivals / room)",
    "life.dispersal.0": "0.4 * logistic(count(trait) / N - trait)",
    "life.litter_size": "litter * (0.5 + count(trait^2) / N / 2)",
    "release.farm.trait": 1.5,
    "quota.hunt": {"animals": 10, "among": "male", "first": "trait"},
    "ceiling.ground": {"animals": "0.8 * room", "first": "-trait"},
}
_HUNTERS = {
    "trait": {"genetic_variance": 0.3, "inheritance": "blending", "mutation": 0.2, "mutation_step": 0.4},
    "prey": {"start": 0.5, "size": 500, "mean": 0.5, "variance": 0.3, "growth": 2.6, "optimum": 0},
    "prey.hunting": "0.004 / (0.5 + found)",
    "prey.resource_width+prey.competition_width": 2,
    "prey.capture_width+prey.mating_range": 1,
    "prey.mutation+prey.mutation_step": 0.3,
    "life.litter_size": "1.5 * litter * found / (0.2 + found)",
}
TRAIT_CASES = [
    Case("life-table with a trait, weather and sexual selection", "island", _POLYGENES),
    Case("life-table with a trait, demes, mate choice, rivals and truncation", "island", _BREEDING_PLAN, quick=True),
    Case("life-table with a trait, and prey", "island", _HUNTERS, quick=True),
    Case("fox with traits, mother", "arctic-fox-traits", _NARROW, quick=True),
    Case("fox with traits, parents", "arctic-fox-traits", _NARROW | {"individuals.selection": "parents"}),
    Case("fox with traits, offspring", "arctic-fox-traits", _NARROW | {"individuals.selection": "offspring"}),
    Case("coevolution, rank", "bukin", _BELOW_OPTIMUM, quick=True),
    Case("coevolution, rank, worst-fed", "bukin", _BELOW_OPTIMUM | {"parameters.predator_deaths": "worst-fed"}),
    Case("coevolution, hazard", "bukin", _HAZARD),
    Case("coevolution, hazard, clonal", "bukin", CLONAL_HAZARD),
]
DISRUPTIVE = Case("coevolution, rank, disruptive", "bukin", _FAST_EVOLUTION)


def case_named(name: str) -> Case:
    return next(case for case in CASES + TRAIT_CASES if case.name == name)


def chosen(cases: list[Case], full: bool) -> list[Case]:
    return [case for case in cases if full or case.quick]
