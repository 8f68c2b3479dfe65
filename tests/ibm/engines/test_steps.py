"""These tests check the list of steps, the table of animals, and the tuned year that stands in for the steps."""

import numpy as np
import pandas as pd
import pytest

import ibm
from ibm._engines import work
from ibm._engines.plan import Plan
from tests.helpers import ALPHA, scenario, simulate
from validation.findings import alike

CLOSED = {
    "model": "life-table",
    "life": {
        "oldest_class": 3,
        "breeding": {"1": 0.4, "2+": 0.9},
        "siring": "0.2 * age + 0.1 * copies",
        "litter_size": "3 + copies",
        "survival": {"0": "(0.3 + 0.1 * copies) * exp(-N / 40)", "1+": {"female": 0.7, "male": "0.8 - 0.2 * age"}},
    },
    "initial": {"animals": {"1": 8, "2": 8}, "p": 0.5},
    "run": {"years": 3, "replicates": 20_000, "seed": 1},
}
INBRED = CLOSED | {
    "demes": ["coast", "inland"],
    "life": CLOSED["life"]
    | {
        "litter_size": 8,
        "harvest": 0.1,
        "dispersal": 0.2,
        "dispersal_survival": 0.8,
        "male_pool": 0.5,
        "max_litters": 6,
    },
    "quota": {"hunt": {"animals": 1, "first": "age"}, "move": {"animals": 2, "among": "coast", "to": "inland"}},
    "ceiling": {"ground": {"animals": 14}},
    "release": {"zoo": {"animals": 1.5, "deme": "coast"}},
    "inbreeding": {"lethal_equivalents": 3},
    "run": {"years": 20, "replicates": 2, "seed": 1},
}


@pytest.mark.parametrize("mating", ["polygyny", "promiscuous", "monogamy"])
def test_the_tuned_year_matches_the_steps_in_distribution(mating):
    def last_year(**changes):
        rows, _ = simulate(CLOSED, individuals__mating=mating, **changes)
        return rows.query("year == 3").filter(regex="^(age_|copies_|females)").to_numpy(float).T

    # A harvest that takes no animal changes only the engine.
    assert Plan(scenario(CLOSED)).year != Plan(scenario(CLOSED, life__harvest="0.1 * (year > 9)")).year
    tuned = last_year()
    assert alike(tuned, last_year(life__harvest="0.1 * (year > 9)", run__seed=2)) > ALPHA
    assert alike(tuned, last_year(life__harvest=0.03, run__seed=2)) < ALPHA  # The test can see a small difference.


def test_columns_follow_their_animals_through_every_step_and_checkpoint(monkeypatch):
    whole = ibm.run(INBRED, set={"run.pedigree": True}, plot=False)
    pd.testing.assert_frame_equal(whole.trajectories, ibm.run(INBRED, plot=False).trajectories, check_exact=True)
    # The pedigree works F out afresh from the parents, while the trajectories take it from the table's column.
    from_pedigree = whole.census.groupby(["replicate", "year"])["inbreeding"].mean().to_numpy()
    assert from_pedigree.max() > 0.01 and np.allclose(from_pedigree, whole.trajectories["inbreeding"], atol=1e-12)
    assert (whole.census.groupby(["replicate", "id"])[["sex", "genotype"]].nunique() == 1).all(axis=None)
    monkeypatch.setattr(work, "_ANIMAL_YEARS_A_PIECE", 5000)
    pieces = ibm.run(whole.scenario, plot=False)
    for table in whole.tables:
        pd.testing.assert_frame_equal(getattr(pieces, table), getattr(whole, table))
