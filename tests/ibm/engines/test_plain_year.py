"""Both engines against the fox year written out plainly, among so few foxes that every rule matters."""

import math
import random

import numpy as np
import pytest

from tests.helpers import ALPHA, genotypes, simulate
from validation.findings import alike

SIZE, PREY_SIZE, YEARS, MUTATION = 20, 200, 3, 0.05
LITTER, PUP_SURVIVAL, HUNGER, SURVIVAL = (6, 8, 9), (0.3, 0.5, 0.6), (0.1, 0.3, 0.6), (0.7, 0.4, 0.2)  # aa, Aa, AA


def plain_year(pick, rng, juveniles, adults, prey, selection, mating):
    x = prey / PREY_SIZE
    fed = [x / (c + x) for c in HUNGER]
    w = [LITTER[g] * PUP_SURVIVAL[g] * fed[g] / 2 for g in range(3)]
    females, males = ([g for sex, g in adults if sex == which] for which in "FM")
    pick.shuffle(females)
    pups = []
    for mother in females:
        weights = [w[g] if selection == "parents" else 1 for g in males]
        if not any(weights):
            break
        (index,) = pick.choices(range(len(males)), weights)
        father = males.pop(index) if mating == "monogamy" else males[index]
        for _ in range(rng.poisson(LITTER[mother])):
            pup = sum((pick.random() < parent / 2) != (pick.random() < MUTATION) for parent in (mother, father))
            if pick.random() < 2 * w[pup if selection == "offspring" else mother] / LITTER[mother]:
                pups.append((pick.choice("FM"), pup))
    grown = [fox for fox in juveniles if pick.random() < math.exp(-len(juveniles) / SIZE)]
    survivors = [fox for fox in adults if pick.random() < SURVIVAL[fox[1]]]
    eaten = 0.5 * sum(fed[g] for _, g in adults) / SIZE
    return pups, survivors + grown, rng.poisson(PREY_SIZE * max(0, 3.0 * x * (1 - x) - eaten))


def plain_replicate(pick, rng, *settings):
    founders = [(sex, g) for sex in "FM" for g in (0, 1, 1, 2)]
    state = founders, founders, 80
    for _ in range(YEARS):
        state = plain_year(pick, rng, *state, *settings)
    juveniles, adults, prey = state
    return [
        len(juveniles),
        prey,
        *(sum(g == copies for _, g in adults) for copies in range(3)),
        sum(g for _, g in juveniles),
    ]


@pytest.mark.parametrize("mating", ["polygyny", "monogamy"])
@pytest.mark.parametrize("selection", ["offspring", "parents", "mother"])
def test_engines_match_the_plain_year_in_distribution(selection, mating):
    pick, rng = random.Random(1), np.random.default_rng(1)
    plain = np.array([plain_replicate(pick, rng, selection, mating) for _ in range(8000)]).T
    rates = {"litter_size": LITTER, "pup_survival": PUP_SURVIVAL, "half_saturation": HUNGER, "adult_survival": SURVIVAL}
    tables = {
        "model": "fox",
        "parameters": {name: genotypes(*values[::-1]) for name, values in rates.items()}
        | {"prey_growth": 3.0, "predation": 0.5},
        "initial": {"prey": 0.4, "juveniles": 0.4, "adults": 0.4, "p": 0.5},
        "individuals": {
            "size": SIZE,
            "prey_size": PREY_SIZE,
            "selection": selection,
            "mating": mating,
            "allele_mutation": MUTATION,
        },
        "run": {"years": YEARS, "replicates": 40_000, "seed": 1},
    }
    for engine in ["agents"] + ["counts"] * ((selection, mating) != ("parents", "monogamy")):
        end = simulate(tables, run__engine=engine)[0].query(f"year == {YEARS}")
        end = end.assign(young_copies=(2 * end["p_juveniles"] * end["juveniles"]).fillna(0).round())
        assert (
            alike(plain, end[["juveniles", "prey", "copies_0", "copies_1", "copies_2", "young_copies"]].to_numpy().T)
            > ALPHA
        )
