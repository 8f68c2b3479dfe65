"""Uncertain values, and series that follow the calendar."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ibm
from deterministic._life_table.priors import Prior, UnitCube, draw_values
from tests.helpers import ALPHA, CASES, keys, scenario, simulate

DENS = CASES / "dens.toml"
VOLES = pd.Series([3.0, 1.0, 4.0, 2.0, 5.0], range(2003, 2008))
FED = {"life.litter_size": "2 + voles", "initial.animals": {"1": 40, "2": 50}}


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (Prior("even", (2, 5)), stats.uniform(2, 3)),
        (Prior("log-even", (2, 50)), stats.loguniform(2, 50)),
        (Prior("normal", (-1, 2)), stats.norm(-1, 2)),
        (Prior("lognormal", (3, 3)), stats.lognorm(np.sqrt(np.log(2)), scale=3 / np.sqrt(2))),
        (Prior("beta", (0.4, 0.2)), stats.beta(2, 3)),
    ],
)
def test_draws_follow_their_prior(prior, law):
    assert stats.kstest(draw_values({"x": prior}, 1, range(50_000))["x"], law.cdf).pvalue > ALPHA
    assert (prior.median, prior.sd) == pytest.approx((law.median(), law.std()))


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.integers(1, 13), st.integers(1, 2))
def test_the_cube_gives_each_row_of_a_table_the_same_share(rows, columns):
    table = np.random.default_rng(rows).permutation(rows * columns).reshape(columns, rows) * 1.0
    cube = UnitCube({f"x{k}": Prior("table", tuple(column), "draws") for k, column in enumerate(table)})
    values = pd.DataFrame(cube.values(stats.qmc.Sobol(columns, seed=1).random(2**14)))
    shares = values.value_counts(normalize=True)
    assert set(shares.index) == set(zip(*table)) and np.allclose(shares, 1 / rows, atol=0.004)


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_a_replicate_equals_a_run_with_its_draws_fixed(engine):
    food = {"mean": "2 * adults", "sd": "pups / 4", "law": "lognormal", "autocorrelation": 0.5}
    changes = keys(environment__food=food, life__litter_size="5 * food", run__engine=engine, run__replicates=3)
    changes |= keys(initial__animals="200 * pups", initial__p="adults")
    rows, replicates = simulate(DENS, **changes)
    for replicate, draws in replicates[["pups", "adults"]].iterrows():
        fixed = simulate(DENS, **changes, **draws)[0]
        ours, theirs = (table[table["replicate"] == replicate] for table in (rows, fixed))
        pd.testing.assert_frame_equal(ours, theirs)
        assert ours["animals"].iloc[0] == round(200 * draws["pups"])


def test_a_draw_depends_only_on_the_seed_the_name_and_the_replicate():
    first, more = simulate(DENS)[1], simulate(DENS, replicates=30, years=2, pups=0.3, harvest=0.1)[1]
    assert first["adults"].tolist() == more["adults"][:20].tolist() != simulate(DENS, seed=2)[1]["adults"].tolist()
    assert set(more["pups"]) == {0.3}


def test_names_of_one_file_share_a_row_and_a_saved_scenario_repeats_them(tmp_path):
    rows = "".join(f"-7.1,{0.2 + k / 100},{0.7 - k / 100}\n" for k in range(20))
    (path := tmp_path / "my draws.csv").write_text(f'# model = foxes\nlp__,"phi[1]",phi.2\n# Step size = 0.8\n{rows}')
    priors = {"pups": {"file": str(path), "column": "phi[1]"}, "adults": {"file": str(path), "column": "phi.2"}}
    result = ibm.run(DENS, set={"uncertain": priors}, out=tmp_path / "out", plot=False)
    drawn = result.replicates
    assert np.allclose(drawn["pups"] + drawn["adults"], 0.9) and drawn["pups"].nunique() > 5
    pd.testing.assert_frame_equal(ibm.run(tmp_path / "out" / "scenario.toml").replicates, drawn)


def test_the_limit_and_the_analyses_use_the_medians_and_say_so():
    medians = {"pups": 0.4, "adults": stats.beta(57, 38).median()}
    for command, table in ((ibm.map, "orbit"), (ibm.run, "limit")):
        uncertain, fixed = command(DENS), command(DENS, set=medians)
        pd.testing.assert_frame_equal(getattr(uncertain, table), getattr(fixed, table))
        assert "medians" in uncertain.answer and "medians" not in fixed.answer


def test_a_cell_of_a_sweep_equals_its_run():
    cells = ibm.sweep(DENS, {"litter_size": [4, 5, 6]}).sweep
    facts = ibm.run(DENS, set={"litter_size": 5}).facts
    assert all(
        cells[name][1] == facts[name] for name in ("final_animals", "final_limit_animals", "heterozygosity_kept")
    )


def test_sensitivity_ranks_the_uncertain_values_that_move_animals():
    seen = {"uncertain.seen": {"low": 0.5, "high": 1}, "observed.dens.expect": "seen * N"}
    importance = ibm.sensitivity(DENS, set=seen, samples=30).importance.query("outcome == 'final_animals'")
    assert importance["key"].tolist() == ["uncertain.pups", "uncertain.adults"] and importance["prcc"].iloc[0] > 0.9


def test_a_series_follows_the_calendar_and_is_drawn_at_random_after_its_end():
    result = ibm.run(DENS, set=FED | {"environment.voles": VOLES, "replicates": 60, "pups": 0.4, "adults": 0.6})
    voles = result.trajectories.groupby("year")["voles"].unique().map(sorted).tolist()
    assert voles == [[4], [2], [5], *[[1, 2, 3, 4, 5]] * 4]
    assert result.summary["calendar_year"].tolist() == [*range(2005, 2012)] and "ends in 2007" in result.answer
    listed = {"parameters.voles": [4, 2, 5, 3, 3, 3, 3], "pups": 0.4, "adults": 0.6}
    pd.testing.assert_frame_equal(result.limit.drop(columns="voles"), ibm.map(DENS, set=FED | listed).orbit)
    assert result.limit["voles"].tolist() == listed["parameters.voles"]


def test_a_year_that_a_series_lacks_needs_a_fill():
    def second_year(**fill):
        changes = FED | {"environment.voles": {"values": VOLES.drop(2006), **fill}, "replicates": 60}
        return set(simulate(DENS, **changes)[0].query("year == 1")["voles"])

    assert second_year(fill="mean") == {3.25} and second_year(fill="random") == {1, 3, 4, 5}
    with pytest.raises(ibm.InputError, match=r"no value in 2006.*fill"):
        second_year()


def test_a_year_with_a_fraction_is_a_part_of_that_year(tmp_path):
    (path := tmp_path / "voles.csv").write_text("time,voles\n2005,1\n2005.5,3\n2006,2\n2006.5,8\n")
    voles = {"file": str(path), "column": "voles", "combine": "mean"}
    assert ibm.map(DENS, set=FED | {"environment.voles": voles, "years": 1}).orbit["voles"].tolist() == [2, 5]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"life.survival.1+": 0.6}, r"uncertain\.adults.*no formula names it"),
        ({"uncertain.pup": 0.3}, "Did you mean pups"),
        ({"uncertain.pups.high": 0.05}, "above low"),
        ({"uncertain.pups": {"low": 0, "high": 1, "log": True}}, "above 0"),
        ({"uncertain.pups": {"low": 0, "sd": 1}}, "give one of"),
        ({"uncertain.adults.sd": 0.6}, "no beta law"),
        ({"parameters": {"pups": 0.3}}, "has this name too"),
        ({"initial.animals": "10 * N"}, "which lacks N"),
        ({"initial.p": "3 * pups"}, "at the medians"),
        ({"initial.animals": "100 * sqrt(pups - 0.2)"}, "not a number at pups"),
        ({"initial.p": "pups", "release.new.animals": 2}, r"release\.new\.p"),
        (FED | {"environment.voles": VOLES.reset_index(drop=True)}, "no calendar years"),
    ],
)
def test_bad_input_is_refused_by_its_cause(changes, cause):
    with pytest.raises(ibm.InputError, match=cause):
        ibm.scenario(DENS, set=changes)


def test_a_head_count_below_zero_is_cut_with_a_warning():
    with pytest.warns(ibm.ScenarioWarning, match="initial.animals leaves its range"):
        founders = simulate(scenario(DENS, initial__animals="1000 * (pups - 0.3)"))[0].query("year == 0")["animals"]
    assert founders.min() == 0 < founders.max()
