"""What is advised for a folder, a scenario's file or a call in Python works."""

import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure

import deterministic
import ibm
from deterministic._runtime.errors import miscompiled
from ibm._results.locking import locked
from tests.helpers import ROOT, invoke

SMALL = {"years": 3, "replicates": 2}


def run(out=None, **options):
    return ibm.run("farm", **{"set": SMALL, "out": out, "plot": False} | options)


def advice(message, call, *arguments, **options):
    with pytest.raises(ibm.InputError, match=message) as refusal:
        call(*arguments, **options)
    return re.search(message, str(refusal.value))


def rewrite(folder, **changes):
    path = folder / "provenance.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.fixture(scope="module")
def result():
    return run()


@pytest.fixture
def folder(result, tmp_path):
    return shutil.copytree(result.folder, tmp_path / "result")


def test_a_folder_with_results(result, folder):
    advice("Name another folder, or use --overwrite", run, folder)
    assert run(folder / "other").answer == run(folder, overwrite=True).answer == result.answer


@pytest.mark.parametrize("flag", ["resume", "overwrite"])
def test_an_unfinished_run(result, folder, flag):
    rewrite(folder, complete=False)
    advice("Repeat its command with --resume", ibm.load, folder)
    advice("add --resume to finish them, or use --overwrite", run, folder)
    advice("Repeat them exactly", run, folder, resume=True, set=SMALL | {"years": 4})
    assert run(folder, **{flag: True}).answer == result.answer


def test_an_unfinished_command_that_cannot_resume(tmp_path):
    answer = ibm.map("farm", out=tmp_path, plot=False).answer
    rewrite(tmp_path, complete=False)
    flag = advice(r"Repeat its command with (\S+)\.", ibm.load, tmp_path)[1]
    assert answer in invoke("map", "farm", "--out", tmp_path, "--no-plot", flag)


@pytest.mark.parametrize("resume", [False, True])
def test_a_run_that_another_build_began(result, folder, resume):
    rewrite(folder, complete=False, code="another")
    advice("start again with --overwrite", run, folder, resume=True)
    assert run(folder, overwrite=True, resume=resume).answer == result.answer


@pytest.mark.filterwarnings("ignore:.*is kept as")
@pytest.mark.parametrize("damage", [os.remove, lambda path: os.truncate(path, 9)], ids=["missing", "cut"])
@pytest.mark.parametrize("options", [None, {}, {"resume": True}], ids=["copy", "overwrite", "begun with resume"])
def test_a_damaged_table(result, folder, damage, options):
    damage(folder / "summary.csv")
    advice("Restore it from a copy, or repeat the command with --overwrite", lambda: ibm.load(folder).summary)
    shutil.copy(result.folder / "summary.csv", folder) if options is None else run(folder, overwrite=True, **options)
    pd.testing.assert_frame_equal(ibm.load(folder).summary, result.summary)


def test_a_result_that_was_replaced(folder):
    stale, new = ibm.load(folder), run(folder, overwrite=True, set=SMALL | {"seed": 2})
    advice("Load it again", lambda: stale.summary)
    pd.testing.assert_frame_equal(ibm.load(folder).summary, new.summary)


def test_a_folder_that_will_not_do(result, folder, tmp_path, monkeypatch):
    advice("name the folder that its command wrote", ibm.load, folder / "trajectories")
    assert ibm.load(folder).answer == result.answer
    advice("Name another", run, folder / "summary.csv" / "new")
    with locked(tmp_path / "busy"):
        advice("Name another folder", run, tmp_path / "busy")
        run(tmp_path / "other")
    advice("Give it as out", run, resume=True)
    run(folder, resume=True)

    (tmp_path / "summary.csv").write_text("mine")
    name = advice(r"holds (\S+), .* Move it", run, tmp_path)[1]
    (tmp_path / name).rename(tmp_path / "runs")
    run(tmp_path)
    monkeypatch.chdir(tmp_path)
    flag = advice(r"Name a folder with (\S+)\.", invoke, "map", "farm")[1]
    invoke("map", "farm", "--no-plot", flag, "named")


@pytest.mark.parametrize(
    ("slip", "message", "remedy"),
    [
        ("[run]\nyears = 3\nYears = 4", "Keep one", "[run]\nYears = 4"),
        ("[run]\nengine = counts", "with words, .* in quotes", '[run]\nengine = "counts"'),
        ("[life.harvest]\n0 = 0\n1+ = 0.1", 'such as "4\\+" in quotes', '[life.harvest]\n0 = 0\n"1+" = 0.1'),
        ("[run]\nyears = 03", "no leading zeros", "[run]\nyears = 3"),
        (f"[run]\nseed = {'9' * 9000}", "Write a shorter one", "[run]\nseed = 9"),
        (f"[run]\nyears = {'[' * 60}3{']' * 60}", "Check the brackets", "[run]\nyears = 3"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_scenario_s_file(tmp_path, slip, message, remedy):
    head, path = ibm.show("island").partition("[run]")[0], tmp_path / "own.toml"
    path.write_text(head + slip)
    advice(message, ibm.scenario, path)
    path.write_text(head + remedy)
    ibm.scenario(path)


def test_the_presets_that_messages_point_to():
    assert ibm.show(advice(r"mean (\S+)\?", ibm.show, "frm")[1]) == ibm.show("farm")
    assert "farm" in invoke(advice(r"`lagopus (\w+)`", ibm.scenario, "mine")[1])
    with pytest.warns(ibm.ScenarioWarning, match="head count") as caught:
        ibm.scenario("farm", set={"adults": 200})
    assert 'model = "life-table"' in invoke(*re.search("`lagopus (.*)`", str(caught[0].message))[1].split())


@pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
def test_individual_prey_or_a_series_of_them():
    prey = pd.Series([0.4, 0.5])
    advice(
        r"Remove \[prey\], or else \[traits\] and the traits in \[initial\]",
        ibm.scenario,
        "arctic-fox-traits",
        set={"prey": prey},
    )
    ibm.scenario(
        "arctic-fox-traits", set={"prey": prey, "prey_trait+predator_trait+trait_spread": None, "traits": None}
    )
    advice(r"a measured series in \[prey\]", ibm.scenario, "arctic-fox", set={"predation": None})
    ibm.scenario("arctic-fox", set={"predation": None, "prey": prey})


def test_calls_with_the_wrong_kind_of_argument():
    own = eval(advice(r"Pass (.*)\.", deterministic.orbit, "farm", years=2)[1])
    assert len(deterministic.orbit(own, years=2)) == 3
    advice(r"ibm\.scenario\(old, set=", own.parameters.fitness.__setitem__, "aa", 1)
    assert ibm.scenario(own, set={"fitness.aa": 1}).parameters.fitness["aa"] == 1
    vary = eval(advice(r"as in (.*)\.", ibm.sweep, own, ["p"])[1])
    assert len(ibm.sweep(own, vary, set=SMALL).sweep) == 5
    rooms = pd.Series([100.0, 200.0])
    advice("use a list", ibm.scenario, "island", set={"room": rooms})
    ibm.scenario("island", set={"room": list(rooms)})


def test_figures_and_tables_by_name(result, tmp_path):
    axes = Figure().subplots(2)
    panel = advice(r"so name it\. .* are: (\w+)", result.plot, ax=axes[0])[1]
    advice("Give one matplotlib Axes", result.plot, panel=panel, ax=axes)
    assert result.plot(panel=panel, ax=axes[0]) and axes[0].has_data()
    for end in advice(r"in (\S+), (\S+) or (\S+)\.", result.plot, tmp_path / "own.jpg").groups():
        result.plot(tmp_path / f"own{end}", panel=advice(r"mean (\w+)", result.plot, panel="fate")[1])
    assert len(list(tmp_path.iterdir())) == 3
    with pytest.raises(AttributeError, match="mean summary"):
        len(result.sumary)


def test_a_pedigree_that_was_not_kept(result):
    key = advice(r"with (\S+) = true", ibm.to_tskit, result)[1]
    kept = run(set=SMALL | {key: True, "size": 20})
    advice("a number above 0", ibm.to_tskit, kept, sequence_length=0)
    assert ibm.to_tskit(kept, sequence_length=1).num_individuals


def test_the_processor_that_a_miscompilation_advises_passes_the_check_and_gives_the_same_limit():
    name, value = re.search(r"variable (\w+) to (\w+)", str(miscompiled())).groups()
    code = "import ibm._kernels.random.vector_check as v, ibm; assert v.vectors_are_right(); "
    code += "print(ibm.map('island').answer)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=os.environ | {name: value}, capture_output=True, text=True
    )
    assert done.stdout.strip() == ibm.map("island").answer, done.stderr
