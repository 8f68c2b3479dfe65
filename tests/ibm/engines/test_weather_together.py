"""These tests check weather that moves together. Each statistical bound is five standard errors, or ALPHA."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibm
from ibm._engines import formulas
from ibm._engines.plan import Plan
from tests.helpers import ALPHA, scenario, simulate
from validation.findings import fits

pytestmark = pytest.mark.filterwarnings("ignore:.*no formula names it:deterministic.ScenarioWarning")
DRAWS, SCORE = 40_000, {"mean": 0, "sd": 1}
CLOSE = 5 / DRAWS**0.5


def weather(environment, **changes):
    """Return the weather of two years, each as a table with a row for each replicate."""
    plan = Plan(scenario("island", environment=environment, run__seed=1, **changes))
    return [
        pd.DataFrame(year, columns=list(plan.life.weather))
        for year in plan.weather(range(DRAWS), range(2)).swapaxes(0, 1)
    ]


def test_a_followers_score_is_the_weighted_sum_and_its_autocorrelation_that_of_its_own_part():
    chain = {
        "twin": {"mean": 5, "sd": 2, "follows": {"mix": -1}},
        "mix": SCORE | {"follows": {"rain": 0.6, "sun": -0.3}, "autocorrelation": 0.5},
        "rain": SCORE | {"autocorrelation": -0.5},
        "sun": SCORE,
    }
    first, second = weather(chain)
    assert second.corr()["mix"][["rain", "sun"]].tolist() == pytest.approx([0.6, -0.3], abs=CLOSE)
    assert stats.kstest(second["mix"], "norm").pvalue > ALPHA and np.allclose(second["twin"], 5 - 2 * second["mix"])
    assert first["mix"].corr(second["mix"]) == pytest.approx(0.36 * -0.5 + 0.55 * 0.5, abs=CLOSE)


def test_a_chance_is_one_at_its_highest_scores():
    events = {"storm": {"chance": 0.3}, "flood": {"chance": 0.1, "follows": {"storm": 1}}}
    year, _ = weather(events | {"wind": SCORE | {"follows": {"storm": 1}}})
    for event, chance in {"storm": 0.3, "flood": 0.1}.items():
        assert (year[event] == (year["wind"] > stats.norm.isf(chance))).all()
        assert stats.binomtest(int(year[event].sum()), DRAWS, chance).pvalue > ALPHA


def test_a_local_variable_follows_a_global_one_and_its_own_demes_draw():
    local = SCORE | {"local": True}
    variables = {"region": SCORE, "rain": local, "food": local | {"follows": {"region": 0.5, "rain": 0.7}}}
    correlations = weather(variables, demes=["east", "west"])[0].corr()["food_east"]
    wanted = {"region": 0.5, "rain_east": 0.7, "rain_west": 0, "food_west": 0.25}
    assert correlations[list(wanted)].to_dict() == pytest.approx(wanted, abs=CLOSE)


@pytest.mark.parametrize(("sd", "trials"), [(0.15, 9), (0.5, 1), (0.004, 13_125)])
def test_a_binomial_is_a_share_of_trials_that_rises_with_its_score(sd, trials):
    year, _ = weather({"rain": SCORE, "share": {"law": "binomial", "mean": 0.3, "sd": sd, "follows": {"rain": 1}}})
    successes = (year["share"] * trials).round().astype(int)
    assert np.allclose(successes, year["share"] * trials) and year.sort_values("rain")["share"].is_monotonic_increasing
    assert fits(np.bincount(successes, minlength=trials + 1), stats.binom.pmf(range(trials + 1), trials, 0.3)) > ALPHA


def test_followers_go_on_unchanged_from_weather_that_is_drawn_in_pieces(monkeypatch):
    variables = {"rain": {"chance": 0.4}, "food": SCORE | {"follows": {"rain": 0.6}, "autocorrelation": 0.8}}
    whole, _ = simulate("island", environment=variables, run={"years": 12, "replicates": 3, "seed": 1})
    monkeypatch.setattr(formulas, "_WEATHER_AT_ONCE", 8)
    pieces, _ = simulate("island", environment=variables, run={"years": 12, "replicates": 3, "seed": 1})
    pd.testing.assert_frame_equal(pieces, whole)


@pytest.fixture
def prey(tmp_path):
    (tmp_path / "prey.csv").write_text("Year,Voles,Hares\n2001,1,10\n2002,2,\n2003,3,30\n2004,4,40\n2005,,50\n")
    return {
        name.lower(): {"file": str(tmp_path / "prey.csv"), "column": name, "order": "random"}
        for name in ("Voles", "Hares")
    }


@pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
@pytest.mark.parametrize("in_memory", [False, True])
def test_series_together_take_one_year_that_all_have_also_once_saved(prey, tmp_path, in_memory):
    changes = {"environment": prey, "years": 30, "replicates": 5}
    if in_memory:
        table = pd.read_csv(tmp_path / "prey.csv", index_col="Year").rename(columns=str.lower)
        changes |= {"environment": dict(table.items())} | {f"environment.{name}.order": "random" for name in prey}
    changes |= {f"environment.{name}.together": True for name in prey}
    rows = ibm.run("island", set=changes, out=tmp_path / "out", plot=False).trajectories
    assert set(rows["voles"]) == {1, 3, 4} and (rows["hares"] == 10 * rows["voles"]).all()
    for saved in (tmp_path / "out" / "scenario.toml", ibm.load(tmp_path / "out").scenario):
        pd.testing.assert_frame_equal(ibm.run(saved, plot=False).trajectories, rows)


def test_series_of_one_file_take_separate_years_with_a_warning_unless_that_is_said(prey, recwarn):
    apart = {name: keys | {"together": False} for name, keys in prey.items()}
    year, _ = weather(apart)
    assert year["voles"].corr(year["hares"]) == pytest.approx(0, abs=CLOSE)
    assert not any("together" in str(warning.message) for warning in recwarn)
    with pytest.warns(ibm.ScenarioWarning, match="together = true"):
        pd.testing.assert_frame_equal(weather(prey)[0], year)
