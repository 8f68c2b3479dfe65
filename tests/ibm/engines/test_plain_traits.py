"""The general engine against a plain year with a heritable trait and prey, among so few that every rule matters."""

import math
import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from tests.helpers import ALPHA, simulate
from validation.findings import alike

SIZE, YEARS, DEMES = 1.5, 4, ("coast", "inland")
GENETIC, ENVIRONMENTAL, MATING_RANGE, PREY_SIZE = 1.0, 0.3, 2.0, 12
TABLES = {
    "model": "life-table",
    "demes": list(DEMES),
    "life": {
        "max_age": 2,
        "breeding": "logistic(2 + trait - count(trait) / N)",
        "siring": "logistic(1 + trait + copies)",
        "litter_size": "4 + 3 * found + 0.3 * abs(trait)",
        "male_share": "logistic(trait / 3)",
        "survival": {
            "0": "0.9 * logistic(1 + trait - 0.5 * mother.trait + mother.found) * exp(-rivals / 20)",
            "1+": "0.6 * exp(-(trait - 0.3 * year)^2 / 8)",
        },
        "harvest": "0.3 * (trait < -0.5)",
        "dispersal": "0.4 * logistic(rivals - 2)",
    },
    "trait": {
        "mean": 0.2,
        "genetic_variance": GENETIC,
        "environmental_variance": ENVIRONMENTAL,
        "mutation": 0.1,
        "mutation_step": 0.8,
        "competition_width": 1,
    },
    "prey": {
        "start": 0.5,
        "size": PREY_SIZE / SIZE,
        "mean": 0.5,
        "variance": 0.4,
        "growth": {"coast": 3, "inland": 2.5},
        "hunting": "0.12 * age / (0.5 + found)",
        "optimum": 0,
        "resource_width": 2.5,
        "competition_width": 1.2,
        "capture_width": 1.5,
        "mating_range": 1,
        "mutation": 0.3,
        "mutation_step": 0.5,
    },
    "quota": {"hunt": {"animals": 1, "among": "male and trait > 0", "first": "trait"}},
    "release": {"farm": {"animals": [0, 0, 1], "age": 1, "deme": "inland", "p": 1, "trait": -1}},
    "ceiling": {"ground": {"animals": 6, "first": "-abs(trait) - found"}},
    "initial": {"animals": {deme: {"1": {"Aa": 4 / SIZE}} for deme in DEMES}},
    "run": {"years": YEARS, "replicates": 20_000, "seed": 1},
}
COLUMNS = ["harvested", "females", "copies_2", "animals_inland", "prey_coast", "prey", "prey_trait", "prey_trait_sd"]
COLUMNS += ["trait", "trait_sd", "breeding_value", "breeding_value_sd"]


class Lineage:
    def __init__(self, *parents):
        self.parents, self.depth = parents, 1 + max((parent.depth for parent in parents), default=0)
        self.inbreeding = kinship(*parents) if parents else 0.0


@cache
def kinship(one, other):
    if one is other:
        return (1 + one.inbreeding) / 2
    older, younger = (one, other) if one.depth < other.depth else (other, one)
    return sum(kinship(older, parent) for parent in younger.parents) / 2


class Animal(NamedTuple):
    deme: str
    age: int
    female: bool
    copies: int
    breeding_value: float
    trait: float
    lineage: Lineage


def logistic(x):
    return 1 / (1 + math.exp(-x))


def bell(distance, width):
    return math.exp(-((distance / width) ** 2) / 2)


class PlainPopulation:
    def __init__(self, pick, rng, mating, inheritance):
        self.pick, self.rng, self.mating, self.inheritance = pick, rng, mating, inheritance
        self.census = [self.stranger(deme, k % 2, 1, 0.2) for deme in DEMES for k in range(4)]
        self.prey = {deme: [pick.gauss(0.5, 0.4**0.5) for _ in range(PREY_SIZE // 2)] for deme in DEMES}

    def animal(self, deme, age, female, copies, value, *parents):
        trait = self.pick.gauss(value, ENVIRONMENTAL**0.5)
        return Animal(deme, age, female, copies, value, trait, Lineage(*(parent.lineage for parent in parents)))

    def stranger(self, deme, female, copies, mean):
        return self.animal(deme, 1, female, copies, self.pick.gauss(mean, GENETIC**0.5))

    def found(self, one):
        return sum(bell(one.trait - trait, 1.5) for trait in self.prey[one.deme]) / PREY_SIZE

    def rivals(self, one):
        return sum(bell(one.trait - other.trait, 1) for other in self.census if other.deme == one.deme) / SIZE

    def young_prey(self, deme):
        prey, young = self.prey[deme], []
        hunters = [(one.trait, 0.12 * one.age / (0.5 + self.found(one))) for one in self.census if one.deme == deme]
        crowding = [sum(bell(x - other, 1.2) for other in prey) / PREY_SIZE / bell(x, 2.5) for x in prey]
        hunted = [sum(effort * bell(y - x, 1.5) for y, effort in hunters) / SIZE for x in prey]
        means = [max(0, (3 if deme == "coast" else 2.5) * (1 - c) - h) for c, h in zip(crowding, hunted)]
        for j, x in enumerate(prey):
            weights = [means[k] * max(0, 1 - abs(x - other)) * (k != j) for k, other in enumerate(prey)]
            if any(weights):
                middle = (x + self.pick.choices(prey, weights)[0]) / 2
                for _ in range(self.rng.poisson(means[j])):
                    young.append(self.pick.gauss(middle, 0.5) if self.pick.random() < 0.3 else middle)
        return young

    def litters(self, deme):
        """Yield each mated female with the father of each of her pups."""
        pick, here = self.pick, [one for one in self.census if one.deme == deme]
        mean = sum(one.trait for one in here) / max(1, len(here))
        mothers = [one for one in here if one.female and pick.random() < logistic(2 + one.trait - mean)]
        males = [one for one in here if not one.female]
        siring = [logistic(1 + one.trait + one.copies) for one in males]
        available = [male for male, chance in zip(males, siring) if pick.random() < chance]
        pick.shuffle(available)
        for mother in pick.sample(mothers, len(mothers)):
            born = self.rng.poisson(4 + 3 * self.found(mother) + 0.3 * abs(mother.trait))
            weights = [s * max(0, 1 - abs(mother.trait - one.trait) / MATING_RANGE) for one, s in zip(males, siring)]
            if self.mating == "monogamy":
                yield mother, [available.pop()] * born if available else []
            elif any(weights) and self.mating == "promiscuous":
                yield mother, pick.choices(males, weights, k=born)
            elif any(weights):
                yield mother, pick.choices(males, weights) * born

    def pup_of(self, mother, father):
        pick, value = self.pick, (mother.breeding_value + father.breeding_value) / 2
        if self.inheritance == "polygenic":
            inbreeding = (mother.lineage.inbreeding + father.lineage.inbreeding) / 2
            value = pick.gauss(value, math.sqrt(GENETIC / 2 * (1 - inbreeding)))
        value = pick.gauss(value, 0.8) if pick.random() < 0.1 else value
        copies = sum(pick.random() < parent.copies / 2 for parent in (mother, father))
        return self.animal(mother.deme, 0, pick.random() > logistic(mother.trait / 3), copies, value, mother, father)

    def survivors(self, year):
        for mother, fathers in (litter for deme in DEMES for litter in self.litters(deme)):
            care = 1 - 0.5 * mother.trait + self.found(mother)
            for pup in (self.pup_of(mother, father) for father in fathers):
                if self.pick.random() < 0.9 * logistic(care + pup.trait) * math.exp(-self.rivals(pup) / 20):
                    yield pup
        for one in self.census:
            if one.age < 2 and self.pick.random() < 0.6 * bell(one.trait - 0.3 * year, 2):
                yield one

    def live_a_year(self, year):
        pick, survivors, animals = self.pick, list(self.survivors(year)), []
        for one in survivors:
            if not (one.trait < -0.5 and pick.random() < 0.3):
                moves = pick.random() < 0.4 * logistic(self.rivals(one) - 2)
                animals.append(one._replace(deme=DEMES[(one.deme == "inland") != moves], age=one.age + 1))
        game = sorted((one for one in animals if not one.female and one.trait > 0), key=lambda one: -one.trait)
        shot = game[: int(SIZE + pick.random())]
        animals = [one for one in animals if one not in shot]
        self.harvested = len(survivors) - len(animals)
        for _ in range(int(SIZE + pick.random()) * (year == 2)):
            animals.append(self.stranger("inland", pick.random() < 0.5, 2, -1))
        animals.sort(key=lambda one: -abs(one.trait) - self.found(one))
        kept = [one for deme in DEMES for one in [one for one in animals if one.deme == deme][:9]]
        self.census, self.prey = kept, {deme: self.young_prey(deme) for deme in DEMES}

    def last_row(self):
        for year in range(YEARS):
            self.live_a_year(year)
        kinship.cache_clear()
        prey, census = [*self.prey["coast"], *self.prey["inland"]], self.census
        wanted = [("female", 1), ("copies", 2), ("deme", "inland")]
        row = [self.harvested, *(sum(getattr(one, name) == value for one in census) for name, value in wanted)]
        row += [len(self.prey["coast"]), len(prey)]
        for values in (prey, [one.trait for one in census], [one.breeding_value for one in census]):
            mean = sum(values) / len(values) if values else math.nan
            row += [mean, math.sqrt(sum((x - mean) ** 2 for x in values) / len(values)) if values else math.nan]
        return row


def known(columns):
    return [column[~np.isnan(column)].round(6) for column in columns]


@pytest.mark.parametrize(
    ("mating", "inheritance", "slip"),
    [
        ("polygyny", "polygenic", {"trait__erosion": False}),
        ("promiscuous", "blending", {"trait__mating_range": 1.5 * MATING_RANGE}),
        ("monogamy", "polygenic", {"prey__capture_width": 1.0}),
    ],
)
def test_the_engine_matches_the_plain_year_in_distribution(mating, inheritance, slip):
    pick, rng = random.Random(1), np.random.default_rng(1)
    plain = known(np.array([PlainPopulation(pick, rng, mating, inheritance).last_row() for _ in range(4000)]).T)
    rules = {"trait__inheritance": inheritance, "trait__mating_range": None if mating == "monogamy" else MATING_RANGE}

    def last_year(**changes):
        table, _ = simulate(TABLES, individuals={"size": SIZE, "mating": mating}, **rules | changes)
        return known(table.query(f"year == {YEARS}")[COLUMNS].to_numpy(float).T)

    assert alike(plain, last_year()) > ALPHA
    assert alike(plain, last_year(**slip)) < ALPHA  # This shows the power to see one rule changed.
