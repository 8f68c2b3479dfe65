import collections

import pandas as pd
import pytest

import ibm
from deterministic._runtime import threads as _threads
from tests.helpers import ROOT, keys
from validation.cases import density

SMALL = keys(run__years=40, run__replicates=30, individuals__size=60)


def test_a_cell_equals_a_run_whatever_else_is_swept():
    wide = ibm.sweep(
        "continental", {"individuals.size": "30:120:3:log", "individuals.selection": ["offspring", "mother"]}, set=SMALL
    ).sweep
    alone = ibm.sweep("continental", {"individuals.selection": ["mother"]}, set=SMALL).sweep
    own = [name for name in alone if "_difference" not in name]  # those are from the first cell
    assert wide["individuals.size"].tolist() == [30, 30, 60, 60, 120, 120]
    assert wide.iloc[3][own].equals(alone.iloc[0][own])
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
    legend = result.plot().axes[0].get_legend().get_texts()[0].get_text()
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


def test_an_explosion_names_its_cell_and_keeps_the_finished_ones(tmp_path):
    changes = SMALL | density("linear", growth=1, crowding=0) | keys(run__workers=1, run__engine="counts")
    with pytest.raises(ibm.InputError, match=r"cell 2 of 2 \(parameters.growth = 9\).*exploded"):
        ibm.sweep("2016-fig2", {"parameters.growth": [0.5, 9]}, set=changes, out=tmp_path)
    assert pd.read_csv(tmp_path / "sweep.csv")["parameters.growth"].tolist() == [0.5]
