import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibm
from ibm._engines import scheduling
from ibm._storage import by_year as sorting
from tests.helpers import keys, unix_only
from validation.cases import density

SMALL = keys(run__years=30, run__replicates=20, individuals__size=30)
FORMAT_ONE = Path(__file__).parent / "format-1"


def test_a_run_writes_the_documented_files(tmp_path):
    ibm.run("arctic-fox", set=SMALL, out=tmp_path)
    names = {
        "trajectories",
        "summary.csv",
        "replicates.csv",
        "limit.csv",
        "scenario.toml",
        "provenance.json",
        "figure.png",
    }
    assert {path.name for path in tmp_path.iterdir()} == names
    assert (
        " ".join(pd.read_parquet(tmp_path / "trajectories"))
        == "replicate year juveniles adults prey copies_0 copies_1 copies_2 p p_juveniles"
    )
    assert json.loads((tmp_path / "provenance.json").read_text())["format"] == 2


@pytest.mark.parametrize("in_memory", [0, 10**9])
def test_the_summary_holds_numbers_that_outgrow_sixteen_bits_in_a_later_piece(monkeypatch, in_memory):
    monkeypatch.setattr(sorting, "_VALUES_IN_MEMORY", in_memory)
    monkeypatch.setattr("ibm._engines.plan._MOST_ROWS", 9)
    result = ibm.run("island", set={"engine": "counts", "room": 1e5, "years": 40, "replicates": 2, "workers": 1})
    means = result.trajectories.groupby("year")["animals"].mean()
    assert means[8] < 2**15 < means[40] and result.summary["animals_mean"].tolist() == means.tolist()


@pytest.mark.parametrize("in_memory", [0, 10**9])
def test_the_summary_equals_pandas_however_it_is_cut_up(monkeypatch, in_memory):
    monkeypatch.setattr(sorting, "_VALUES_IN_MEMORY", in_memory)
    monkeypatch.setattr(sorting, "_VALUES_IN_A_BLOCK", 700)
    result = ibm.run("continental", set=SMALL | keys(run__record_every=4))
    by_year = result.trajectories.groupby("year")["p"]
    assert 0 < result.summary["extinct"].iloc[-1] < 1
    for name, expected in {
        "mean": by_year.mean(),
        "sd": by_year.std(),
        "low": by_year.quantile(0.025),
        "high": by_year.quantile(0.975),
    }.items():
        assert result.summary[f"p_{name}"].tolist() == pytest.approx(expected.tolist(), nan_ok=True)
    assert result.summary["year"].tolist() == result.limit["year"].tolist() == [*range(0, 30, 4), 30]


def test_results_are_replaced_only_when_asked_and_other_files_never(tmp_path):
    ibm.run("farm", set=SMALL, out=tmp_path, plot=False)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ibm.InputError, match="already holds results"):
        ibm.map("farm", out=tmp_path)
    with pytest.raises(ibm.InputError, match="memory"):
        ibm.run("farm", set={"individuals.size": 1e13}, out=tmp_path, overwrite=True)
    assert "summary" in ibm.load(tmp_path).tables
    assert ibm.map("farm", out=tmp_path, overwrite=True, plot=False).tables == ["orbit"]
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "provenance.json").unlink()
    with pytest.raises(ibm.InputError, match="not from a Lagopus run"):
        ibm.map("farm", out=tmp_path, overwrite=True)


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_an_explosion_keeps_what_had_finished(tmp_path, monkeypatch, engine):
    monkeypatch.setattr(scheduling, "usable_memory", lambda: 1e7)
    changes = density("linear", adults=1, growth=1.5, crowding=0) | keys(
        individuals__size=2, run__years=200, run__workers=1, run__engine=engine, run__replicates=2000
    )
    with pytest.raises(ibm.InputError, match=r"exploded: after year \d+, replicate (\d+)"):
        # Few replicates outlive the first year, so others finish before one explodes.
        ibm.run("2016-fig2", set=changes | {"parameters.growth": [0.1, 3, 3, 3, 3]}, out=tmp_path)
    rows = pd.read_parquet(tmp_path / "trajectories")
    finished = rows["replicate"][rows["year"] == 200].tolist()
    assert finished and pd.read_csv(tmp_path / "replicates.csv")["replicate"].tolist() == finished
    assert rows["adults"].iloc[-1] > 1e5


def test_cut_years_are_counted_and_warned_of_once():
    with pytest.warns(ibm.CutWarning) as warnings:
        result = ibm.run("coastal", set=keys(run__years=20, run__replicates=5))
    assert len(warnings) == 1 and result.replicates["cut_years"].tolist() == [1] * 5
    assert "not the limit" in result.answer and "orbit" in result.tables


def test_a_saved_result_of_format_one_opens_whole(tmp_path):
    result = ibm.load(FORMAT_ONE)
    assert result.tables == ["census", "lifetimes", "limit", "litters", "replicates", "summary", "trajectories"]
    assert result.trajectories.shape == (12, 9) and result.trajectories["adults"][0] == 8
    assert result.limit["prey"].tolist() == [0.2, 0.9, 3.1, 0.1, 0.6, 0.2]
    assert len(result.census) == result.trajectories[["juveniles", "adults"]].sum(axis=None)
    assert all(len(getattr(result, table)) for table in result.tables) and "polymorphic" in result.answer
    assert result.plot(tmp_path / "figure.pdf").axes
    assert ibm.run(result.scenario).limit.to_numpy() == pytest.approx(result.limit.to_numpy())


def test_a_saved_life_table_opens_whole():
    result = ibm.load(FORMAT_ONE.with_name("format-1-life-table"))
    assert result.tables == ["limit", "replicates", "summary", "trajectories"] and result.plot().axes
    assert result.trajectories["animals"].tolist() == [20, 15, 24, 37, 20, 19, 27, 31]
    # Its founders had the stable ages of year 0 alone, and not those of the whole cycle. Given those, it repeats.
    ages = ibm.run(result.scenario).limit.loc[0, ["age_1", "age_2", "age_3"]].to_numpy()
    daughters = 0.2 / 0.5 * 5.5 / 2 * 0.4 * np.exp(-20 / 30)
    founders, growth = {}, 0.7 + daughters
    for sex, survival in {"female": 0.7 / growth, "male": 0.6 / growth}.items():
        founders[sex] = {"1": 10 * (1 - survival), "2": 10 * (1 - survival) * survival, "3": 10 * survival**2}
    again = ibm.run(result.scenario, set={"initial.animals": founders}).limit
    assert again[list(result.limit)].to_numpy() == pytest.approx(result.limit.to_numpy())
    assert ages.sum() == pytest.approx(20) and ages[0] > again["age_1"][0]


def test_a_saved_experiment_opens_whole():
    result = ibm.load(FORMAT_ONE.with_name("format-1-experiments"))
    assert result.tables == ["limit", "replicates", "summary", "trajectories"] and result.plot().axes
    again = ibm.run(result.scenario, plot=False)
    assert again.limit[list(result.limit)].to_numpy() == pytest.approx(result.limit.to_numpy())
    assert set(result.facts) <= set(again.facts) and set(result.trajectories) <= set(again.trajectories)


def test_a_saved_result_of_format_two_opens_whole():
    result = ibm.load(FORMAT_ONE.with_name("format-2"))
    assert result.tables == ["census", "lifetimes", "limit", "litters", "replicates", "summary", "trajectories"]
    assert all(len(getattr(result, table)) for table in result.tables) and result.plot().axes
    assert len(result.census) == result.trajectories["animals"].sum() and "Read environment.voles" in result.answer
    assert ibm.run(result.scenario).limit[list(result.limit)].to_numpy() == pytest.approx(result.limit.to_numpy())


def test_a_saved_fit_opens_whole_and_begins_a_forecast():
    result = ibm.load(folder := FORMAT_ONE.with_name("format-2-fit"))
    assert result.tables == ["checks", "estimates", "posterior", "start", "states"]
    assert all(len(getattr(result, table)) for table in result.tables) and result.plot().axes
    forecast = ibm.run(result.scenario, start=folder, set={"years": 2, "replicates": 20}, plot=False)
    assert forecast.replicates["adults"].isin(result.posterior["adults"]).all()


def test_a_saved_result_opens_though_new_input_like_it_is_refused(tmp_path):
    folder = shutil.copytree(FORMAT_ONE, tmp_path / "saved")
    path = folder / "scenario.toml"
    path.write_text(re.sub(r"(?m)^adult_survival = .*", "adult_survival = 1.5", path.read_text()))
    result = ibm.load(folder)
    assert len(result.trajectories) == 12 and result.plot().axes
    with pytest.raises(ibm.InputError, match=r"parameters\.adult_survival"):
        ibm.run(result.scenario)


def test_a_later_format_is_refused(tmp_path):
    path = shutil.copytree(FORMAT_ONE, tmp_path / "later") / "provenance.json"
    path.write_text(path.read_text().replace('"format": 1', '"format": 3'))
    with pytest.raises(ibm.InputError, match="format 3"):
        ibm.load(path.parent)


@unix_only
def test_users_text_stays_text(tmp_path):
    path = tmp_path / r"<b>$\nope$.toml"
    path.write_text(ibm.show("2003-clones").replace("steady =", "NA =").replace("chaotic =", "007 ="))
    result = ibm.run(path, set=keys(run__replicates=2))
    assert result.replicates["survivor"].tolist() == ["007", "007"] and "<b>" not in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
