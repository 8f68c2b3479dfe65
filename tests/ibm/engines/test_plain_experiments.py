"""Both engines against a plain year with demes, weather, harvest, dispersal and releases, among very few animals."""

import math
import random
from typing import NamedTuple

import numpy as np
import pytest

from tests.helpers import ALPHA, simulate
from validation.findings import alike

SIZE, YEARS, DEMES = 1.5, 3, ("coast", "inland", "isle")
ROUTES = {"coast": {"inland": 1, "isle": 3}, "inland": {"coast": 1, "isle": 1}, "isle": {"coast": 1, "inland": 1}}
TABLES = {
    "model": "life-table",
    "demes": list(DEMES),
    "life": {
        "max_age": 3,
        "breeding": 0.8,
        "siring": "0.3 + 0.3 * copies",
        "litter_size": "4 * food",
        "survival": {"0": "0.8 * exp(-N / 10 - total(1) / 60)", "1+": "0.9 - 0.6 * winter"},
        "harvest": {"0": "0.3 * inland", "1+": "0.4 * (copies > 0)"},
        "dispersal": {"0": {"female": 0.1, "male": 0.5}, "1+": "0.4 * coast"},
    },
    "routes": {"coast": ROUTES["coast"]},
    "environment": {"winter": {"chance": 0.3, "local": True}, "food": {"law": "lognormal", "mean": 1, "sd": 0.5}},
    "release": {"farm": {"animals": [1.1, 0], "age": 2, "deme": "isle", "p": 0.9}},
    "initial": {"animals": {"coast": {"1": {"Aa": 6 / SIZE}}, "inland": {"2": {"aa": 4 / SIZE}}}},
    "run": {"years": YEARS, "replicates": 50_000, "seed": 1},
}
COLUMNS = ["harvested", "females", "age_1", "age_2", "copies_0", "copies_2", *(f"animals_{deme}" for deme in DEMES)]


class Animal(NamedTuple):
    deme: str
    age: int
    female: bool
    copies: int


def pups_of(pick, rng, here, food, mating):
    mothers, males = (
        [one for one in here if one.female and pick.random() < 0.8],
        [one for one in here if not one.female],
    )
    siring = [0.3 + 0.3 * male.copies for male in males]
    if mating == "monogamy":
        available = [male for male, chance in zip(males, siring) if pick.random() < chance]
        couples = zip(pick.sample(mothers, len(mothers)), pick.sample(available, len(available)))
    else:
        couples = zip(mothers, pick.choices(males, siring, k=len(mothers)) if males else [])
    for mother, mate in couples:
        for _ in range(rng.poisson(4 * food)):
            father = pick.choices(males, siring)[0] if mating == "promiscuous" else mate
            copies = sum(pick.random() < parent.copies / 2 for parent in (mother, father))
            yield Animal(mother.deme, 0, pick.random() < 0.5, copies)


def plain_year(pick, rng, animals, year, mating):
    food, survivors, after = pick.lognormvariate(-math.log(1.25) / 2, math.log(1.25) ** 0.5), [], []
    for deme in DEMES:
        here, winter = [one for one in animals if one.deme == deme], pick.random() < 0.3
        reared = 0.8 * math.exp(-len(here) / SIZE / 10 - len(animals) / SIZE / 60)
        survivors += [pup for pup in pups_of(pick, rng, here, food, mating) if pick.random() < reared]
        survivors += [one for one in here if one.age < 3 and pick.random() < 0.9 - 0.6 * winter]
    for one in survivors:
        if pick.random() < (0.4 * (one.copies > 0) if one.age else 0.3 * (one.deme == "inland")):
            continue
        moves = pick.random() < (0.4 * (one.deme == "coast") if one.age else 0.1 if one.female else 0.5)
        deme = pick.choices(*zip(*ROUTES[one.deme].items()))[0] if moves else one.deme
        after.append(one._replace(deme=deme, age=one.age + 1))
    harvested = len(survivors) - len(after)
    for _ in range(0 if year % 2 else 1 + (pick.random() < 0.65)):
        after.append(Animal("isle", 2, pick.random() < 0.5, (pick.random() < 0.9) + (pick.random() < 0.9)))
    return after, harvested


def plain_replicate(pick, rng, mating):
    animals = [Animal("coast", 1, k % 2, 1) for k in range(6)] + [Animal("inland", 2, k % 2, 0) for k in range(4)]
    for year in range(YEARS):
        animals, harvested = plain_year(pick, rng, animals, year, mating)
    wanted = [("female", 1), ("age", 1), ("age", 2), ("copies", 0), ("copies", 2), *(("deme", deme) for deme in DEMES)]
    return [harvested, *(sum(getattr(one, name) == value for one in animals) for name, value in wanted)]


@pytest.mark.parametrize("mating", ["polygyny", "promiscuous", "monogamy"])
def test_engines_match_the_plain_year_in_distribution(mating):
    pick, rng = random.Random(1), np.random.default_rng(1)
    plain = np.array([plain_replicate(pick, rng, mating) for _ in range(15_000)]).T

    def last_year(**changes):
        table, _ = simulate(TABLES, individuals={"size": SIZE, "mating": mating}, **changes)
        return table.query(f"year == {YEARS}")[COLUMNS].to_numpy(float).T

    for engine in ("agents", "counts"):
        assert alike(plain, last_year(run__engine=engine)) > ALPHA
    assert alike(plain, last_year(routes__coast__isle=2)) < ALPHA  # the power to see a route's weight
