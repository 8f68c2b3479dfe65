import numpy as np
import pytest

import ibm
from ibm._engines.coevolution import CoevolutionReplicate, rates_in
from ibm._engines.plan import Job, Plan
from ibm._kernels.traits.coevolution import live
from tests.helpers import scenario, simulate


def test_prey_split_under_rank_mortality_and_not_under_hazard():
    rows, ends = simulate("bukin", run__years=450, run__replicates=4)
    assert ends["prey_split_time"].between(100, 450).all() and ends["predator_split_time"].isna().all()
    first = rows[rows["prey_species"] > 1].groupby("replicate")["year"].min()
    assert (first >= ends["prey_split_time"]).all()
    assert (
        simulate("bukin", run__years=450, run__replicates=4, parameters__prey_deaths="hazard")[1]["prey_split_time"]
        .isna()
        .all()
    )


def test_as_printed_the_prey_die_at_once():
    with pytest.warns(ibm.ScenarioWarning, match="27 resource widths"):
        ends = simulate("bukin-printed", run__replicates=3)[1]
    assert ends["fate"].tolist() == ["extinct"] * 3 and ends["extinction_year"].tolist() == [1] * 3


def test_a_step_is_cut_when_the_prey_would_change_by_over_a_tenth():
    """From a tiny number, one uncut step of 1 would multiply by 1.6; steps of 0.15 at most give about exp(0.6)."""
    settings = scenario(
        "bukin", parameters__time_step=1, parameters__capacity=1e12, initial__prey=20_000, initial__predators=0
    )
    community = CoevolutionReplicate(Plan(settings), Job(0, 1), 1e9)
    prey, _, _ = live(
        community.words, rates_in(settings, 0), community.prey, community.predators, community.clock, 1.0, 1e9
    )
    assert 1.1 ** (0.6 / 0.1) * 0.999 < len(prey[0]) / 20_000 < np.exp(0.6)


def test_without_males_only_clones_breed():
    changes = {"initial.prey": 1, "initial.predators": 0, "run.years": 10, "run.replicates": 5}
    assert simulate("bukin", **changes)[0]["prey"].max() == 1
    assert simulate("bukin", **changes, parameters__reproduction="clonal")[0]["prey"].max() > 50


def test_prey_shift_away_and_foxes_follow():
    rows = simulate("arctic-fox-traits", run__replicates=2)[0].groupby("year")[["prey_trait", "predator_trait"]].mean()
    assert (rows.loc[300] - rows.loc[0] > 0.1).all() and (rows["prey_trait"] > rows["predator_trait"]).all()
