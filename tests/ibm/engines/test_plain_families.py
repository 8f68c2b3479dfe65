"""The general engine against a plain year with pairs and pairing, among so few that every rule matters."""

import math
import random

import numpy as np
import pytest

import ibm
from tests.helpers import ALPHA, keys
from tests.ibm.engines.test_plain_traits import Lineage, kinship, known
from validation.findings import alike

YEARS, DEMES, MAX_KINSHIP = 6, ("coast", "inland"), 0.2
TABLES = {
    "model": "life-table",
    "demes": list(DEMES),
    "life": {
        "max_age": 5,
        "breeding": "0.8 * exp(-2 * inbreeding)",
        "siring": {"1": 0.6, "2-3": 0.9, "4": 0, "5": 1},
        "male_pool": 0.7,
        "max_litters": 3,
        "litter_size": "3 + 6 * count(mean_kinship) / N",
        "survival": {"0": "0.8 * exp(-3 * inbreeding - 2 * mother.inbreeding - mean_kinship)", "1+": 0.85},
        "dispersal": 0.1,
    },
    "inbreeding": {"lethal_equivalents": 0},
    "pairing": {"first": "copies - 10 * mean_kinship", "max_kinship": MAX_KINSHIP},
    "release": {"farm": {"animals": [0, 0, 0, 1], "deme": "inland", "p": 1}},
    "ceiling": {"pens": {"animals": 8, "first": "mean_kinship + 0.07 * (age == 1)"}},
    "initial": {"animals": {deme: {"1": {"Aa": 4}} for deme in DEMES}},
    "run": {"years": YEARS, "replicates": 10_000, "seed": 1, "record_every": YEARS, "pedigree": True},
}
COLUMNS = ["females", "copies_2", "animals_inland", "age_1", "litters", "surplus", "inbreeding", "gene_diversity"]


class Fox(Lineage):
    def __init__(self, deme, age, female, copies, *parents):
        super().__init__(*parents)
        self.deme, self.age, self.female, self.copies, self.mate = deme, age, female, copies, None
        self.mean_kinship = sum(parent.mean_kinship for parent in parents) / 2

    @property
    def siring(self):
        return {1: 0.6, 4: 0, 5: 1}.get(self.age, 0.9)

    @property
    def rank(self):
        return round(self.copies - 10 * self.mean_kinship, 9)


class PlainPopulation:
    def __init__(self, pick, rng, mating):
        self.pick, self.rng, self.mating, self.couples = pick, rng, mating, []
        self.census = [Fox(deme, 1, k % 2, 1) for deme in DEMES for k in range(4)]

    def in_order(self, foxes, value):
        return sorted(self.pick.sample(foxes, len(foxes)), key=value, reverse=True)

    def open_year(self):
        for one in self.census:
            one.mean_kinship = sum(kinship(one, other) for other in self.census) / len(self.census)
            mate = one.mate
            if mate not in self.census or mate.deme != one.deme or any(x.female and x.age > 3 for x in (one, mate)):
                one.mate = None

    def pairs_off(self, mothers, pool):
        available = [male for male in pool if self.pick.random() < male.siring]
        for mother in mothers:
            father = mother.mate
            if not father:
                allowed = [male for male in available if kinship(mother, male) <= MAX_KINSHIP]
                if father := next(iter(self.in_order(allowed, lambda one: one.rank)), None):
                    available.remove(father)
                    if self.mating == "lasting-pairs":
                        mother.mate, father.mate = father, mother
            if father and father.siring:
                yield mother, lambda father=father: father

    def draws_fathers(self, mothers, pool):
        for mother in mothers:
            if allowed := [male for male in pool if kinship(mother, male) <= MAX_KINSHIP]:

                def any_father(allowed=allowed):
                    return self.pick.choices(allowed, [male.siring for male in allowed])[0]

                yield mother, any_father if self.mating == "promiscuous" else lambda one=any_father(): one  # noqa: B008

    def pups_of(self, deme):
        pick, here = self.pick, [one for one in self.census if one.deme == deme]
        willing = [one for one in here if one.female and pick.random() < 0.8 * math.exp(-2 * one.inbreeding)]
        singles = [one for one in here if not one.female and one.siring and not one.mate]
        pool = [male for male in singles if pick.random() < 0.7] or pick.sample(singles, min(1, len(singles)))
        mate = self.pairs_off if self.mating in ("monogamy", "lasting-pairs") else self.draws_fathers
        for mother, father_of_a_pup in mate(self.in_order(willing, lambda one: one.rank)[:3], pool):
            self.litters += 1
            self.couples.append((mother, None if self.mating == "promiscuous" else father_of_a_pup()))
            for _ in range(self.rng.poisson(3 + 6 * sum(one.mean_kinship for one in here) / len(here))):
                parents = mother, father_of_a_pup()
                copies = sum(pick.random() < parent.copies / 2 for parent in parents)
                pup = Fox(deme, 0, pick.random() < 0.5, copies, *parents)
                if pick.random() < 0.8 * math.exp(-3 * pup.inbreeding - 2 * mother.inbreeding - pup.mean_kinship):
                    yield pup

    def live_a_year(self, year):
        self.open_year()
        pick, self.litters = self.pick, 0
        animals = [pup for deme in DEMES for pup in self.pups_of(deme)]
        animals += [one for one in self.census if one.age < 5 and pick.random() < 0.85]
        for one in animals:
            one.deme, one.age = DEMES[(one.deme == "inland") != (pick.random() < 0.1)], one.age + 1
        animals += [Fox("inland", 1, pick.random() < 0.5, 2)] * (year == 3)
        animals = self.in_order(animals, lambda one: -round(one.mean_kinship + 0.07 * (one.age == 1), 9))
        self.census = [one for deme in DEMES for one in [one for one in animals if one.deme == deme][:8]]
        self.surplus = len(animals) - len(self.census)

    def last_row(self):
        for year in range(YEARS):
            self.live_a_year(year)
        census, wanted = self.census, [("female", 1), ("copies", 2), ("deme", "inland"), ("age", 1)]
        row = [sum(getattr(one, name) == value for one in census) for name, value in wanted]
        pairs, number = sum(kinship(one, other) for one in census for other in census), len(census) or math.nan
        kinship.cache_clear()
        row += [self.litters, self.surplus, sum(one.inbreeding for one in census) / number, 1 - pairs / number**2]
        return [*row, len(self.couples) - len(set(self.couples))]


@pytest.mark.parametrize(
    ("mating", "slip"),
    [
        ("lasting-pairs", {"pairing__lasts_while": None}),
        ("monogamy", {"pairing__first": "copies"}),
        ("polygyny", {"pairing__max_kinship": 0.25}),
        ("promiscuous", {"individuals__mating": "polygyny"}),
    ],
)
def test_the_engine_matches_the_plain_year_in_distribution(mating, slip):
    pick, rng = random.Random(1), np.random.default_rng(1)
    plain = known(np.array([PlainPopulation(pick, rng, mating).last_row() for _ in range(2500)]).T)
    rules = {"individuals__mating": mating, "pairing__lasts_while": "male or age <= 3" if "-" in mating else None}

    def last_year(**changes):
        result = ibm.run(TABLES, set=keys(**rules | changes), plot=False)
        last = result.trajectories.query(f"year == {YEARS}").set_index("replicate")[COLUMNS]
        again = result.litters.duplicated(["replicate", "mother", "father"]).groupby(result.litters["replicate"]).sum()
        return known(last.assign(litters_of_old_couples=again.reindex(last.index, fill_value=0)).to_numpy(float).T)

    assert alike(plain, last_year()) > ALPHA
    assert alike(plain, last_year(**slip)) < ALPHA  # This shows the power to see one rule changed.
