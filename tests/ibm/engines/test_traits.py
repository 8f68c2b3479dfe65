"""What a life table's trait and prey put into tables, facts and figures. `test_plain_traits.py` tests the year."""

import numpy as np
import pandas as pd
import pytest

import ibm
from deterministic._schema.experiments import MOST_KIN
from ibm._engines.columns import trajectory_table
from ibm._engines.ensemble import Ensemble
from ibm._engines.plan import Job, Plan
from tests.helpers import ALPHA, CASES, keys, scenario, simulate
from validation.findings import alike, mean_is

HUNTERS = CASES / "hunters.toml"
STATISTICS = ["trait", "trait_sd", "breeding_value", "breeding_value_sd"]
SHORT = keys(run__years=5, run__replicates=4)


@pytest.mark.parametrize("changes", [{}, {"trait.erosion": False}, {"inbreeding.lethal_equivalents": 3}], ids=str)
def test_a_pedigree_changes_no_run_and_its_animals_give_the_columns(changes):
    changes = changes | {"trait.environmental_variance": 0.2, "run.trait_grid": 0.3}
    result = ibm.run(HUNTERS, set=changes | {"run.pedigree": True}, plot=False)
    pd.testing.assert_frame_equal(result.trajectories, simulate(HUNTERS, **changes)[0], check_exact=True)
    groups = result.census.groupby(["replicate", "year"])[["trait", "breeding_value"]]
    ours = groups.mean().join(groups.std(ddof=0).add_suffix("_sd"))[STATISTICS]
    assert ours.to_numpy() == pytest.approx(result.trajectories[STATISTICS].to_numpy())
    coast = result.census.query("deme == 'coast'").groupby(["replicate", "year"])["trait"].mean()
    assert coast.to_numpy() == pytest.approx(result.trajectories["trait_coast"].dropna())
    assert (result.census.groupby(["replicate", "id"])["trait"].nunique() == 1).all()


def test_a_pup_varies_about_its_parents_mean_as_their_inbreeding_allows():
    few = keys(ceiling__cages__animals=12, initial__animals=12, run__years=30, run__pedigree=True, life__litter_size=9)
    few["life.survival"] = {"0": "0.3 + 0 * major * trait", "1+": 0.45}
    animals = ibm.run("polygenes", set=few, plot=False).lifetimes.set_index(["replicate", "id"])
    pups = animals.query("mother >= 0").reset_index()
    mother, father = (animals.loc[list(zip(pups["replicate"], pups[name]))] for name in ("mother", "father"))
    middle, inbred = ((mother[name].to_numpy() + father[name].to_numpy()) / 2 for name in ("trait", "inbreeding"))
    squares = (pups["trait"].to_numpy() - middle) ** 2 / 0.12
    assert mean_is(squares / (1 - inbred), 1) > ALPHA > mean_is(squares, 1)


def test_past_the_limit_of_kinship_no_variance_is_lost_and_the_answer_says_so():
    large = keys(individuals__size=MOST_KIN // 200 + 1, run__years=3, run__replicates=1)
    result = ibm.run("polygenes", set=large, plot=False)
    assert result.facts["past_kinship_limit"] == 1 and f"{MOST_KIN:,}" in result.answer
    pd.testing.assert_frame_equal(result.trajectories, simulate("polygenes", **large, trait__erosion=False)[0])
    assert ibm.run("polygenes", set=SHORT, plot=False).facts["past_kinship_limit"] == 0


@pytest.mark.filterwarnings("ignore::ibm.ScenarioWarning")
@pytest.mark.parametrize(
    "individuals",
    [{}, {"litter": "negative-binomial", "litter_sd": 5}, {"litter": "normal", "litter_sd": 2, "mating": "monogamy"}],
    ids=str,
)
def test_a_trait_without_variance_is_the_life_table_without_one(individuals):
    small = keys(individuals=individuals | {"size": 0.1}, run__years=4, run__record_every=4, run__replicates=10_000)
    small |= keys(life__male_pool="0.5 + trait / 9", life__max_litters=70, ceiling__cages__first="age + trait")
    with_trait = simulate("polygenes", **small, trait={"genetic_variance": 0, "mean": 1})[0]
    without = simulate("polygenes", **small, trait=None, parameters__trait=1, run__seed=2)[0]
    columns = ["females", "age_1", "age_2", "copies_0", "copies_2", "litters", "surplus"]
    assert alike(*(table.query("year == 4")[columns].to_numpy(float).T for table in (with_trait, without))) > ALPHA


def test_without_animals_the_traits_are_empty_and_the_prey_go_on():
    result = ibm.run(HUNTERS, set=keys(life__harvest=1, release=None))
    last = result.trajectories.iloc[-1]
    assert last[STATISTICS].isna().all() and last["prey"] == last["prey_coast"] + last["prey_inland"] > 100
    assert result.facts["final_trait"] is None and result.facts["mean_prey"] > 100
    assert result.limit[STATISTICS].iloc[-1].isna().all() and result.plot()


def test_a_large_release_arrives_in_a_year_without_pups():
    barren = keys(life__breeding=0, life__survival="0 * major * trait", initial__animals={"1": 2}, ceiling=None)
    table, _ = simulate("polygenes", **barren | SHORT, release__stock={"animals": 5000, "trait": 7})
    assert (table.query("year > 0")["animals"] == 5000).all() and mean_is(table.query("year > 0")["trait"], 7) > ALPHA


def test_running_in_stages_keeps_the_traits_and_the_prey():
    ensemble = Ensemble(Plan(scenario(HUNTERS)), Job(0, 6), 1e9)
    rows = np.concatenate([ensemble.run_to(year) for year in (0, 3, 8)], axis=1)
    staged = trajectory_table(ensemble.plan, rows).sort_values(["replicate", "year"], ignore_index=True)
    pd.testing.assert_frame_equal(staged, simulate(HUNTERS)[0], check_exact=True)


def test_a_sweeps_cell_has_the_traits_of_a_run_and_of_its_limit():
    table = ibm.sweep("polygenes", {"trait.genetic_variance": [0.1, 2], "trait.mean": [0, -3]}, set=SHORT).sweep
    facts = ibm.run("polygenes", set=SHORT | {"trait.genetic_variance": 2, "trait.mean": -3}, plot=False).facts
    for name in STATISTICS:
        assert table[f"final_{name}"].iloc[-1] == facts[f"final_{name}"]
    assert table["limit_trait"].iloc[-1] == facts["deterministic_trait"] < -2
    ranks = ibm.sensitivity("polygenes", {"trait.mean": "-3:3"}, samples=6, set=SHORT).importance
    assert ranks.set_index("outcome")["prcc"][["final_trait", "final_breeding_value"]].min() > 0.9


def test_a_rate_that_is_cut_or_is_no_number_for_some_animals_is_reported():
    with pytest.warns(ibm.CutWarning, match="life.harvest"):
        ibm.run("polygenes", set=SHORT | {"life.harvest": "trait / 9"}, plot=False)
    with pytest.raises(ibm.InputError, match=r"life\.harvest.* not a number"):
        simulate("polygenes", **SHORT, life__harvest="sqrt(trait) / 9")


@pytest.mark.parametrize("analysis", [ibm.equilibria, ibm.lyapunov])
def test_analyses_that_need_a_jacobian_refuse_a_trait(analysis):
    with pytest.raises(ibm.InputError, match="Jacobian"):
        analysis("polygenes")


@pytest.mark.parametrize("size", [0.5, 10])
def test_a_sum_of_own_values_is_divided_by_the_size_once_as_n_is(size):
    sums = {"mean": "total(trait) / N", "high": "total(trait > -99) / N"}
    states = {name: {"start": 0, "next": formula} for name, formula in sums.items()}
    changes = {"individuals.size": size, "trait.mean": 2, "life.male_share": "0.5 + 0 * mean * high"}
    rows, _ = simulate("polygenes", environment=states, run__years=1, run__replicates=3, **changes)
    assert rows.query("year == 1")["mean"].tolist() == pytest.approx(rows.query("year == 0")["trait"].tolist())
    assert rows.query("year == 1")["high"].tolist() == pytest.approx([1] * 3)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [({"prey.start": 300}, "head count"), ({"prey.capture_width": None, "prey.variance": 1}, "capture_width")],
)
def test_prey_on_a_likely_wrong_scale_are_warned_of(changes, warning):
    with pytest.warns(ibm.ScenarioWarning, match=warning):
        ibm.scenario(HUNTERS, set=changes)
