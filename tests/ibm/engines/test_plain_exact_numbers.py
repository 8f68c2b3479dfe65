"""Both engines against a plain year with breeding places, a male pool, deaths on the way, quotas and ceilings."""

import random
from typing import NamedTuple

import numpy as np
import pytest

from tests.helpers import ALPHA, simulate
from validation.findings import alike

SIZE, YEARS, OLDEST = 1.5, 2, 3
PLACES, ROOM = {"wild": 2, "pen": 1}, {"wild": 7, "pen": 3}
TABLES = {
    "model": "life-table",
    "demes": ["wild", "pen"],
    "life": {
        "max_age": OLDEST,
        "breeding": 0.8,
        "siring": "0.4 * copies",
        "male_pool": {"1": 0.1, "2": 0.5, "3": 0},
        "max_litters": PLACES,
        "litter_size": 5,
        "survival": 0.8,
        "dispersal": 0.2,
        "dispersal_survival": {"wild": 0.9, "pen": 0.3},
    },
    "quota": {
        "restock": {"animals": 1, "among": "pen and age == 1", "to": "wild"},
        "hunt": {"animals": "N / 10 - 1 + year", "among": "male", "first": "copies * (1 - 2 * year)"},
    },
    "release": {"farm": {"animals": 1, "age": 2, "deme": "pen", "p": 1}},
    "ceiling": {
        "ground": {"animals": ROOM, "first": "-age"},
        "dens": {"animals": 2, "among": "female", "exact": False},
    },
    "initial": {"animals": {deme: {"1": {"Aa": 4}, "2": {"AA": 4 / SIZE}} for deme in PLACES}},
    "run": {"years": YEARS, "replicates": 40_000, "seed": 1},
}
COLUMNS = ["litters", "harvested", "released", "surplus", "females", "age_1", "age_2", "copies_2", "animals_pen"]


class Animal(NamedTuple):
    deme: str
    age: int
    female: bool
    copies: int


def rounded(pick, animals):
    return int(max(0, animals) * SIZE + pick.random())


def couples_of(pick, here, places, mating):
    mothers = [one for one in here if one.female and pick.random() < 0.8]
    mothers = pick.sample(mothers, min(len(mothers), places))
    candidates = [one for one in here if not one.female and one.copies and one.age < 3]
    pool = [one for one in candidates if pick.random() < (0.1, 0.5)[one.age - 1]]
    pool = pool or pick.sample(candidates, min(1, len(candidates)))
    if mating == "monogamy":
        available = [one for one in pool if pick.random() < 0.4 * one.copies]
        return list(zip(mothers, pick.sample(available, len(available))))
    return list(zip(mothers, pick.choices(pool, [one.copies for one in pool], k=len(mothers)))) if pool else []


def take(pick, animals, number, among, first=lambda one: 0):
    """Return the animals that are taken, and the rest."""
    ranked = sorted(filter(among, animals), key=lambda one: (-first(one), pick.random()))
    return ranked[:number], ranked[number:] + [one for one in animals if not among(one)]


def plain_year(pick, rng, census, year, mating):
    animals, litters, surplus = [one for one in census if one.age < OLDEST], 0, 0
    for deme, places in PLACES.items():
        for parents in couples_of(pick, [one for one in census if one.deme == deme], rounded(pick, places), mating):
            litters += 1
            for _ in range(rng.poisson(5)):
                animals.append(Animal(deme, 0, pick.random() < 0.5, sum(pick.random() < p.copies / 2 for p in parents)))
    survivors, animals = [one for one in animals if pick.random() < 0.8], []
    for deme, age, female, copies in survivors:
        if pick.random() >= 0.2:
            animals.append(Animal(deme, age + 1, female, copies))
        elif pick.random() < (0.9 if deme == "wild" else 0.3):
            animals.append(Animal("pen" if deme == "wild" else "wild", age + 1, female, copies))
    moved, animals = take(pick, animals, rounded(pick, 1), lambda one: one.deme == "pen" and one.age == 1)
    animals += [one._replace(deme="wild") for one in moved]
    quota = rounded(pick, len(census) / SIZE / 10 - 1 + year)
    shot, animals = take(pick, animals, quota, lambda one: not one.female, lambda one: one.copies * (1 - 2 * year))
    released = rounded(pick, 1)
    animals += [Animal("pen", 2, pick.random() < 0.5, 2) for _ in range(released)]
    for deme, room in ROOM.items():
        extra = max(0, sum(one.deme == deme for one in animals) - rounded(pick, room))
        gone, animals = take(pick, animals, extra, lambda one, deme=deme: one.deme == deme, lambda one: -one.age)
        surplus += len(gone)
    for deme in ROOM:
        females = sum(one.deme == deme and one.female for one in animals)
        extra = rng.binomial(females, max(0, females - rounded(pick, 2)) / max(1, females))
        gone, animals = take(pick, animals, extra, lambda one, deme=deme: one.deme == deme and one.female)
        surplus += len(gone)
    return animals, [litters, len(shot), released, surplus]


def plain_replicate(pick, rng, mating):
    founders = [(1, 1)] * 6 + [(2, 2)] * 4
    animals = [Animal(deme, age, k % 2, copies) for deme in PLACES for k, (age, copies) in enumerate(founders)]
    for year in range(YEARS):
        animals, tallies = plain_year(pick, rng, animals, year, mating)
    wanted = [("female", 1), ("age", 1), ("age", 2), ("copies", 2), ("deme", "pen")]
    return [*tallies, *(sum(getattr(one, name) == value for one in animals) for name, value in wanted)]


@pytest.mark.parametrize("mating", ["polygyny", "monogamy"])
def test_engines_match_the_plain_year_in_distribution(mating):
    pick, rng = random.Random(1), np.random.default_rng(1)
    plain = np.array([plain_replicate(pick, rng, mating) for _ in range(10_000)]).T

    def last_year(**changes):
        table, _ = simulate(TABLES, individuals={"size": SIZE, "mating": mating}, **changes)
        return table.query(f"year == {YEARS}")[COLUMNS].to_numpy(float).T

    for engine in ("agents", "counts"):
        assert alike(plain, last_year(run__engine=engine)) > ALPHA
    # These show the power to see who is taken first, and whether a ceiling is exact.
    assert alike(plain, last_year(quota__hunt__first=None)) < ALPHA
    assert alike(plain, last_year(ceiling__dens__exact=True)) < ALPHA
