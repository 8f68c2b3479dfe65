"""Short keys, pandas Series, and what a notebook shows."""

import pickle
import sys
import time
import tomllib

import numpy as np
import pandas as pd
import pytest

import ibm
from deterministic._runtime.threads import progress_bar

VOLES = pd.Series([0.2, 1.125, 6.5], index=[2001, 2002, 2003])
FED = {"breeding": "voles / (0.1 + voles)", "years": 4, "replicates": 2}


@pytest.mark.parametrize(
    ("preset", "short", "full", "value"),
    [
        ("farm", "size", "individuals.size", 77),
        ("farm", "Years", "run.years", 7),
        ("farm", "fitness.aa", "parameters.fitness.aa", 1.05),
        ("farm", "p+p_juveniles", "initial.p+initial.p_juveniles", 0.1),
        ("arctic-fox", "prey", "initial.prey", 0.1),
        ("continental", "fitness.Aa[3]", "parameters.fitness.Aa[3]", 1.0),
        ("island", "survival.3.male", "life.survival.3.male", 0.1),
        ("island", "litter.aa", "parameters.litter.aa", 3),
        ("island", "animals", "initial.animals", {"2": 10}),
        ("mednyi", "chance", "environment.mange.chance", 0.01),
        ("mednyi", "mange.chance", "environment.mange.chance", 0.01),
    ],
)
def test_a_short_key_is_the_whole_one(preset, short, full, value):
    plain = ibm.scenario(preset)
    assert ibm.scenario(plain, set={short: value}) == ibm.scenario(plain, set={full: value}) != plain


def test_an_ambiguous_key_is_refused_and_varied_keys_head_columns_whole():
    with pytest.raises(ibm.InputError, match=r"parameters\.litter or individuals\.litter"):
        ibm.scenario("island", set={"litter": 5})
    with pytest.raises(ibm.InputError, match="twice"):
        ibm.sweep("farm", {"size": [10], "individuals.size": [20]})
    table = ibm.sweep("farm", {"size": "10:21:3"}, set={"years": 2}, plot=False).sweep
    assert table["individuals.size"].tolist() == [10, 16, 21]


def test_a_scenario_prints_as_its_toml():
    own = ibm.scenario("mednyi")
    assert ibm.scenario(tomllib.loads(str(own))) == own


@pytest.mark.parametrize(
    "given",
    [
        VOLES,
        VOLES[::-1],
        VOLES.set_axis(pd.to_datetime(["2001-06-01", "2002-07-01", "2003-05-01"])),
        VOLES.set_axis(["2001", "2002", "2003"]).astype("Float64"),
        {"values": pd.concat([VOLES * 0, VOLES * 2, pd.Series({2005: np.nan})]), "combine": "mean", "last_year": 2003},
    ],
)
def test_a_series_is_a_measured_one_and_is_saved_with_the_result(tmp_path, given):
    result = ibm.run("island", set=FED | {"environment.voles": given}, out=tmp_path, plot=False)
    assert result.trajectories["voles"].tolist() == [0.2, 1.125, 6.5, 0.2, 1.125] * 2
    pd.testing.assert_frame_equal(ibm.run(tmp_path / "scenario.toml").trajectories, result.trajectories)


def test_a_scenario_keeps_its_own_copy_of_a_series_through_changes():
    voles = VOLES.copy()
    own = ibm.scenario("island", set=FED | {"environment": {"voles": voles}})
    voles[:] = 9.0
    assert ibm.map(pickle.loads(pickle.dumps(own)), set={"years": 1}).orbit["voles"].tolist() == [0.2, 1.125]
    assert ibm.map(own, set={"voles": voles}).orbit["voles"].eq(9).all()


@pytest.mark.parametrize(
    ("key", "series", "said"),
    [
        ("environment.voles", VOLES.drop(2002), "gap in 2002"),
        ("environment.voles", VOLES.replace(6.5, np.nan), "gap in 2003"),
        ("environment.voles", pd.concat([VOLES, VOLES]), "2001 twice"),
        ("environment.voles", VOLES.set_axis(list("abc")), "years or dates"),
        ("environment.voles", VOLES.astype(str), "not numbers"),
        ("parameters.room", VOLES, "environment.NAME"),
    ],
)
def test_a_series_that_will_not_do_is_refused(key, series, said):
    with pytest.raises(ibm.InputError, match=said):
        ibm.scenario("island", set={key: series})


@pytest.mark.parametrize("notebook", [True, False])
def test_progress_shows_in_a_notebook_and_not_in_a_log(monkeypatch, capsys, notebook):
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with progress_bar(2, "year") as bar:
        time.sleep(0.35)
        bar.update()
    assert ("50%" in "".join(capsys.readouterr())) == notebook


def test_a_density_that_looks_like_a_head_count_points_to_the_life_table():
    with pytest.warns(ibm.ScenarioWarning, match=r"adults = 200 looks like a head count.*400,000 animals.*life table"):
        ibm.scenario("farm", set={"adults": 200})


@pytest.mark.filterwarnings("error:.*looks like a head count")
def test_no_presets_density_is_taken_for_a_head_count():
    assert all(ibm.scenario(name).name == name for name in ibm.presets()["name"])
