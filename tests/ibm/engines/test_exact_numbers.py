"""These tests check what must hold in every year under quotas and ceilings, and what a viability analysis reports."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deterministic
import ibm
from deterministic._maps.lookup import limit_of
from tests.helpers import keys, scenario, simulate

pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
PENS = {
    "model": "life-table",
    "demes": ["wild", "pen"],
    "life": {"max_age": 4, "breeding": 0.8, "litter_size": 4, "survival": {"0": 0.5, "1+": 0.7}, "dispersal": 0.1},
    "initial": {"animals": {"wild": {"2": 20}, "pen": {"2": 10}}},
    "run": {"years": 8, "replicates": 30, "seed": 1},
}
# No animal dies of itself, and every litter is of two, so each year's numbers can be worked out from the last.
IMMORTAL = PENS | {
    "life": {"oldest_class": 3, "breeding": 0.7, "male_pool": 0.3, "survival": 1, "dispersal": 0.2},
    "individuals": {"litter": {"2": 1}},
}


@settings(max_examples=20, derandomize=True, database=None, deadline=None)
@given(
    numbers=st.tuples(*[st.integers(0, 25)] * 5),
    size=st.sampled_from([1, 3, 10**12]),
    first=st.sampled_from([None, "age - copies"]),
    engine=st.sampled_from(["agents", "counts"]),
)
def test_numbers_are_exact_and_add_up(numbers, size, first, engine):
    hunt, move, release, room, places = numbers
    rows, _ = simulate(
        IMMORTAL,
        quota={"hunt": {"animals": hunt}, "move": {"animals": move, "among": "pen", "to": "wild"}},
        release={"farm": {"animals": release, "deme": "pen"}},
        ceiling={"ground": {"animals": {"wild": room, "pen": 9}}},
        **dict.fromkeys(["quota__hunt__first", "ceiling__ground__first"], first),
        life__max_litters=places,
        individuals__size=size,
        run__engine="counts" if size > 3 else engine,
    )
    before, now = rows.groupby("replicate").shift()[rows["year"] > 0], rows[rows["year"] > 0]
    alive = before["animals"] + 2 * now["litters"]
    assert (now["harvested"] == np.minimum(hunt * size, alive)).all() and (now["released"] == release * size).all()
    assert (now["animals"] == alive - now["harvested"] + now["released"] - now["surplus"]).all()
    assert (now["animals_wild"] <= room * size).all() and (now["animals_pen"] <= 9 * size).all()
    is_full = (now["animals_wild"] == room * size) | (now["animals_pen"] == 9 * size)
    assert is_full[now["surplus"] > 0].all() and (now["litters"] <= 2 * places * size).all()


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_a_quota_moves_its_number_until_none_is_left(engine):
    still = keys(life__breeding=0, life__dispersal=0, run__engine=engine)
    rows, _ = simulate(IMMORTAL, **still, quota={"move": {"animals": 3, "among": "pen", "to": "wild"}})
    assert (rows["animals_pen"] == (10 - 3 * rows["year"]).clip(0)).all() and (rows["animals"] == 30).all()
    assert not rows["harvested"].any()


def test_the_limit_takes_the_same_amounts_in_order_and_ties_lose_one_fraction():
    founders = {"1": {"AA": 6, "aa": 2}, "2": {"aa": 4}}
    tables = IMMORTAL | {"demes": ["wild"], "initial": {"animals": founders}}
    changes = keys(life__breeding=0, life__dispersal=0, release={"farm": {"animals": 3, "p": 0}})
    changes |= {"quota.old": {"animals": 6, "first": "age"}, "ceiling.ground": {"animals": 7, "first": "-age"}}
    year = deterministic.orbit(ibm.scenario(tables, set=changes), years=1).iloc[1]
    wanted = {"age_1": 1, "age_2": 6, "age_3": 0, "copies_2": 4.5, "harvested": 6, "released": 3, "surplus": 2}
    assert year[list(wanted)].to_dict() == pytest.approx(wanted)


def test_the_limit_counts_litters_and_a_negative_number_as_none():
    changes = keys(life__max_litters={"wild": 5, "pen": "-1 - year"}, quota={"hunt": {"animals": -2}})
    result = ibm.run(PENS, set=changes, plot=False)
    assert result.limit["litters"].tolist()[:2] == pytest.approx([0, 5]) and not result.limit["harvested"].any()
    assert result.trajectories["litters"].max() == 5 and not result.trajectories["harvested"].any()


def test_the_jacobian_matches_differences_through_quotas_and_ceilings():
    quotas = {"hunt": {"animals": "0.2 * N", "first": "age * N"}, "move": {"animals": 2, "among": "pen", "to": "wild"}}
    ceiling = {"ground": {"animals": "10 + 0.1 * N", "first": "copies"}}
    limit = limit_of(scenario(PENS, quota=quotas, ceiling=ceiling, life__max_litters=6))
    state = limit.start + np.random.default_rng(1).random(limit.dimension)
    nudged = [[limit.path(state + sign * step, 2)[1] for sign in (1, -1)] for step in 1e-6 * np.eye(len(state))]
    differences = np.array([(up - down) / 2e-6 for up, down in nudged]).T
    assert limit.paths_and_jacobians(state[None], 1)[1][0] == pytest.approx(differences, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"ceiling.ground": {"animals": 12, "first": 0}}, None),
        ({"ceiling.ground": {"animals": 12, "first": "age"}}, "first"),
        ({"life.max_litters": {"wild": 8, "pen": 1}}, "kink"),
        ({"ceiling": {"ground": {"animals": 12}, "again": {"animals": 12}}}, "kink"),
    ],
)
def test_converge_says_when_it_has_no_predicted_variance(changes, reason):
    result = ibm.converge(PENS, set=changes | {"engine": "counts"}, sizes=[1e3, 1e5], horizon=2, plot=False)
    assert result.convergence["predicted_variance"].isna().all() == bool(reason)
    assert reason in result.facts["no_predicted_variance"] if reason else not result.facts["no_predicted_variance"]


@pytest.mark.parametrize(
    "key", ["ceiling.ground.animals", "ceiling.ground.among", "ceiling.ground.first", "max_litters"]
)
def test_a_value_that_is_not_a_number_stops_the_run(key):
    with pytest.raises(ibm.InputError, match=rf"{key} = .* not a number in year 3"):
        simulate(PENS, **{"ceiling.ground.animals": 30} | {key: "20 + sqrt(2 - year)"})


@pytest.mark.parametrize("key", ["among", "first"])
def test_a_value_that_is_never_a_number_for_some_age_stops_the_run_once_there_are_such_animals(key):
    changes = {"quota.hunt": {"animals": 2, key: "1 / abs(age - 4)"}}
    assert simulate(PENS, **changes, run__years=1)[0]["harvested"].max() == 2
    with pytest.raises(ibm.InputError, match=rf"{key} = .* not a number in year 1"):
        simulate(PENS, **changes)


def kinships(lifetimes):
    """Return the kinship of every pair of animals by id, by the tabular method."""
    parents = lifetimes.sort_values("id")[["mother", "father"]].to_numpy()
    table = np.zeros((len(parents) + 1,) * 2)  # The last row is that of an unknown parent.
    for animal, (mother, father) in enumerate(parents):
        table[animal, :animal] = table[:animal, animal] = (table[mother, :animal] + table[father, :animal]) / 2
        table[animal, animal] = (1 + table[mother, father]) / 2
    return table


def test_gene_diversity_is_one_less_the_mean_kinship_in_all_and_by_deme():
    changes = keys(ceiling={"ground": {"animals": 12}}, release={"farm": {"animals": 1, "deme": "pen"}})
    changes |= keys(inbreeding={"lethal_equivalents": 2}, run__pedigree=True, run__replicates=1, run__years=12)
    result = ibm.run(PENS, set=changes, plot=False)
    table, rows = kinships(result.lifetimes), result.trajectories.set_index("year")
    for suffix, census in {"": result.census, "_pen": result.census.query("deme == 'pen'")}.items():
        for year, living in census.groupby("year"):
            assert rows[f"gene_diversity{suffix}"][year] == pytest.approx(1 - table[np.ix_(*[living["id"]] * 2)].mean())
            assert rows[f"inbreeding{suffix}"][year] == pytest.approx(living["inbreeding"].mean())
    assert result.facts["final_gene_diversity"] == pytest.approx(rows["gene_diversity"][12])
    assert rows["gene_diversity"][12] < rows["gene_diversity"][0] == pytest.approx(1 - 1 / 60)


def test_one_sex_counts_as_extinct_in_every_report_of_the_same_simulation():
    changes = keys(ceiling={"ground": {"animals": 3}}, inbreeding={"lethal_equivalents": 0}, run__replicates=200)
    usual = ibm.run(PENS, set=changes, plot=False)
    result = ibm.run(PENS, set=changes | {"extinction": "one-sex"}, plot=False)
    pd.testing.assert_frame_equal(rows := result.trajectories, usual.trajectories)
    rows = rows.assign(extant=(rows["females"] > 0) & (rows["males"] > 0))
    last, summary, facts = rows.query("year == 8"), result.summary.iloc[-1], result.facts
    survivors, in_pen = last.query("extant"), last.query("0 < females_pen < animals_pen")
    assert usual.facts["extinct"] < facts["extinct"] == summary["extinct"] == pytest.approx(1 - len(survivors) / 200)
    assert summary[["polymorphic", "fixed", "lost", "extinct"]].sum() == pytest.approx(1)
    first_years = rows.query("not extant").groupby("replicate")["year"].min()
    assert result.replicates["extinction_year"].dropna().to_dict() == first_years.to_dict()
    for fact, column, values in [
        ("final_animals", "survivors_mean", survivors["animals"]),
        ("final_gene_diversity", "gene_diversity_mean", survivors["gene_diversity"]),
        ("mean_p", "p_mean", survivors["p"]),
        ("mean_animals", "animals_mean", last["animals"]),
        ("final_animals_in_pen", "survivors_pen_mean", in_pen["animals_pen"]),
        ("final_inbreeding_in_pen", "inbreeding_pen_mean", in_pen["inbreeding_pen"]),
    ]:
        assert [facts[fact], summary[column]] == pytest.approx([values.mean()] * 2), fact
    assert [facts["occupancy_pen"], 1 - summary["extinct_pen"]] == pytest.approx([len(in_pen) / 200] * 2)
    before = rows.groupby("replicate").shift()
    steps = rows["extant"] & before["extant"].eq(True)
    for fact, animals in {"stochastic": rows["animals"], "before_ceiling": rows["animals"] + rows["surplus"]}.items():
        assert facts[f"growth_{fact}"] == pytest.approx(np.log(animals[steps] / before["animals"][steps]).mean())
    cell = ibm.sweep(result.scenario, {"ceiling.ground.animals": [3, 4]}, plot=False).sweep.iloc[0]
    assert [cell["extinct"], cell["p_mean"]] == pytest.approx([facts["extinct"], facts["mean_p"]])


def test_buris_vials_drift_as_their_theory_says():
    vials = {sex: {"animals": 8, "among": sex} for sex in ("female", "male")}
    tables = {"model": "life-table", "life": {"max_age": 1, "litter_size": 40, "survival": 1}, "ceiling": vials}
    changes = keys(initial__animals=16, run={"years": 40, "replicates": 300, "seed": 1, "engine": "counts"})
    row = ibm.drift(tables, set=changes, sizes=[1], search=False, plot=False).drift.iloc[0]
    # Hill's formula leaves out terms of the order of one animal.
    assert row["census_size"] == 16 and row["effective_size"] == pytest.approx(row["effective_size_theory"], abs=1.5)
    assert 10 < row["effective_size_theory"] < 13


def test_growth_when_rare_leaves_out_quotas_and_ceilings():
    rates = [
        ibm.equilibria(PENS, set=changes, max_period=0, plot=False).facts["growth_rate"]
        for changes in ({}, {"quota.hunt.animals": "2 * (year > 3)", "ceiling.ground.animals": 30, "max_litters": 3})
    ]
    assert rates[0] > 1 and rates[1] == pytest.approx(rates[0])
