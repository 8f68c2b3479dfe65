import collections
import math

import pandas as pd
import pytest

import ibm
from deterministic._runtime import threads as _threads
from ibm._scenario.scenario import Scenario
from tests.helpers import ROOT, keys
from validation.cases import density

SMALL = keys(run__years=40, run__replicates=30, individuals__size=60)


def test_a_cell_equals_a_run_whatever_else_is_swept():
    wide = ibm.sweep(
        "continental", {"individuals.size": "30:120:3:log", "individuals.selection": ["offspring", "mother"]}, set=SMALL
    ).sweep
    alone = ibm.sweep("continental", {"individuals.selection": ["mother"]}, set=SMALL).sweep
    unpaired = [name for name in alone if "_difference" not in name]  # Differences depend on the first cell.
    assert wide["individuals.size"].tolist() == [30, 30, 60, 60, 120, 120]
    assert wide.iloc[3][unpaired].equals(alone.iloc[0][unpaired])
    run = ibm.run("continental", set=SMALL | {"individuals.selection": "mother"})
    expected = [run.facts["fixed"], run.summary["adults_mean"].iloc[-1], run.limit["p"].iloc[-1]]
    assert alone.iloc[0][["fixed", "adults_mean", "limit_p"]].tolist() == pytest.approx(expected)


def test_one_bad_cell_refuses_the_sweep_before_anything_is_written(tmp_path):
    for vary, message in (
        ({"initial.p": [0.5, 1.5]}, "initial.p = 1.5"),
        ({"initial.p": "0:1:200", "initial.adults": "0:1:200"}, "10,000"),
    ):
        with pytest.raises(ibm.InputError, match=message):
            ibm.sweep("farm", vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_value_cannot_become_a_formula(tmp_path):
    (tmp_path / "prey.csv").write_text("year,=1+1,$x$,'=1+1\n1,1,2,5\n2,3,4,6\n")
    changes = keys(
        parameters__prey_growth=None,
        parameters__predation=None,
        prey={"file": str(tmp_path / "prey.csv"), "column": "$x$"},
    )
    result = ibm.sweep("arctic-fox", {"prey.column": ["=1+1", "$x$", "'=1+1"]}, set=SMALL | changes)
    assert pd.read_csv(result.folder / "sweep.csv")["prey.column"].tolist() == ["'=1+1", "$x$", "''=1+1"]
    assert result.sweep["prey.column"].tolist() == ["=1+1", "$x$", "'=1+1"]
    assert result.sweep["limit_prey"].tolist() == [1, 2, 5]


@pytest.mark.parametrize("released", [False, True])
def test_a_text_that_the_file_guards_is_itself_everywhere_else(released):
    vary = {"parameters.room": [50, 60], "life.survival.1+": ["-0.1+0.6", "0.2+0.4"]}
    if released:
        result = ibm.load(ROOT / "tests" / "ibm" / "results" / "format-2-sweep")
    else:
        result = ibm.sweep("island", vary, set=keys(run__years=5, run__replicates=3))
    assert "'-0.1+0.6" in (result.folder / "sweep.csv").read_text()
    assert result.sweep["life.survival.1+"].tolist() == ["-0.1+0.6", "0.2+0.4"] * 2
    legend = " ".join(text.get_text() for text in result.plot().axes[0].get_legend().get_texts())
    for shown in (legend, result.answer, result._repr_html_()):
        assert "-0.1+0.6" in shown and "'-0.1" not in shown


@pytest.mark.parametrize(
    ("vary", "named"),
    [
        ({"initial.p": [0.5, 1.5], "size": [30, 40]}, r"cell 3 of 4 \(initial.p = 1.5, individuals.size = 30\)"),
        (
            {"initial.p": [0.5], "size": [30, 10**13]},
            r"cell 2 of 2 \(initial.p = 0.5, individuals.size = 10+\).*memory",
        ),
    ],
)
def test_a_refusal_names_its_cell(vary, named):
    with pytest.raises(ibm.InputError, match=named):
        ibm.sweep("farm", vary)


def test_progress_is_shown_while_cells_are_checked_and_summarised(monkeypatch):
    steps = collections.Counter()
    monkeypatch.setattr(_threads._Bar, "update", lambda bar, n=1: steps.update({getattr(bar, "desc", ""): n}))
    ibm.sweep("farm", {"initial.p": [0.2, 0.5, 0.8]}, set=SMALL)
    assert sorted(steps.values()) == [3, 3, 3 * 40 * 30]


def test_progress_moves_with_each_cell_that_has_founders_of_its_own(monkeypatch):
    steps = []
    monkeypatch.setattr(_threads._Bar, "update", lambda bar, n=1: steps.append((getattr(bar, "desc", ""), n)))
    ibm.sweep("farm", {"initial.p": [0.2, 0.4, 0.6, 0.8]}, set=SMALL)
    assert [n for activity, n in steps if activity.startswith("Checking") and n] == [1, 1, 1, 1]


def test_an_explosion_names_its_cell_and_keeps_the_finished_ones(tmp_path):
    changes = SMALL | density("linear", growth=1, crowding=0) | keys(run__workers=1, run__engine="counts")
    with pytest.raises(ibm.InputError, match=r"cell 2 of 2 \(parameters.growth = 9\).*exploded"):
        ibm.sweep("2016-fig2", {"parameters.growth": [0.5, 9]}, set=changes, out=tmp_path)
    assert pd.read_csv(tmp_path / "sweep.csv")["parameters.growth"].tolist() == [0.5]


FEW = keys(run__years=8, run__replicates=5, run__engine="counts")
RAINY = keys(
    environment__rain={"law": "beta", "mean": 0.5, "sd": 0.2, "autocorrelation": 0.5},
    life__litter_size="2 * litter * rain",
    run__quasi_extinction=120,
)


@pytest.mark.parametrize(
    ("preset", "changes", "vary"),
    [
        ("island", RAINY, {"environment.rain.mean": [0.2, 0.4, 0.6], "life.harvest": [0, 0.1, 0.5]}),
        ("island", {"initial.animals": 40}, {"life.survival.1+": [0.3, 0.5, 0.7], "initial.p": [0.2, 0.5]}),
        ("island", {}, {"life.male_share": [0.5, 0.3, 0.4, 0.7], "individuals.size": [1, 2]}),
        ("island", {"run.engine": "agents"}, {"initial.animals.1": [5, 3000, 40]}),
        ("arctic-fox", {}, {"parameters.predation": [0.1, 0.2, 0.3], "initial.prey": [0.2, 0.4]}),
    ],
)
def test_cells_that_share_a_life_table_each_equal_a_run(preset, changes, vary):
    for row in ibm.sweep(preset, vary, set=FEW | changes).sweep.to_dict("records"):
        run = ibm.run(preset, set=FEW | changes | {key: row[key] for key in vary})
        facts = {name: math.nan if value is None else value for name, value in run.facts.items()}
        facts["limit_p"] = run.limit["p"].iloc[-1]
        assert {name: row[name] for name in facts} == pytest.approx(facts, rel=0, abs=0, nan_ok=True)
        assert row["p_mean"] == pytest.approx(run.summary["p_mean"].iloc[-1], nan_ok=True)


def test_a_cell_that_changes_only_numbers_builds_no_scenario(monkeypatch):
    built, build = [], Scenario._with
    monkeypatch.setattr(Scenario, "_with", lambda *arguments: built.append(1) or build(*arguments))
    counts = []
    for points in (5, 50):
        ibm.sweep("island", {"room": f"50:200:{points}", "life.survival.1+": "0.4:0.6:3"}, set=FEW)
        counts.append(len(built) - sum(counts))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    ("preset", "changes", "vary", "named"),
    [
        ("island", {}, {"life.survival.1+": [0.2, 0.4, 1.5, 0.6]}, r"cell 3 of 4 .*from 0 to 1"),
        (
            "island",
            RAINY,
            {"environment.rain.mean": [0.5, 0.4, 0.1], "environment.rain.sd": [0.1, 0.2, 0.4]},
            r"cell 9 of 9 .*sd",
        ),
        (
            "2016-fig2",
            density("linear", growth=1, crowding=1),
            {"parameters.growth": [1, 1.5, 3], "parameters.litter_size": [9, 8, 4]},
            r"cell 9 of 9 .*a pup would survive",
        ),
        ("island", {}, {"initial.animals.1": [5, 6, 1e13, 7]}, r"cell 3 of 4 .*memory"),
    ],
)
def test_a_bad_cell_among_those_that_share_a_life_table_is_refused_by_name(tmp_path, preset, changes, vary, named):
    with pytest.raises(ibm.InputError, match=named):
        ibm.sweep(preset, vary, set=changes, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_failure_within_a_batch_names_its_cell_and_keeps_those_before_it(tmp_path):
    changes = FEW | {"life.litter_size": "sqrt(room - 10)"}
    with pytest.raises(ibm.InputError, match=r"cell 3 of 4 \(parameters.room = 5\): In replicate 0, .*not a number"):
        ibm.sweep("island", {"room": [50, 60, 5, 70]}, set=changes | {"parameters.litter": None}, out=tmp_path)
    assert pd.read_csv(tmp_path / "sweep.csv")["parameters.room"].tolist() == [50, 60]
