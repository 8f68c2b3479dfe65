"""Nothing of the user's is lost, and nothing damaged is read."""

import contextlib
import errno
import itertools
import json
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import ibm
from ibm._results.folder import Folder
from ibm._results.locking import locked
from ibm._studies.run import command as run_module
from tests.helpers import COMMAND, ROOT, invoke, keys

SMALL = keys(run__years=6, run__replicates=4, individuals__size=30)
SAMPLES = Path(__file__).parent


def run(out, seed=1, **options):
    return ibm.run("farm", set=SMALL | {"run.seed": seed}, out=out, **{"plot": False} | options)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def tables(folder):
    result = ibm.load(folder)
    return {name: getattr(result, name).to_csv() for name in result.tables} | {"seed": result.scenario.run.seed}


def earlier(folder, layout):
    if layout == 1:
        shutil.copytree(SAMPLES / "format-1", folder, copy_function=shutil.copyfile)
        (folder / "provenance.json").touch()
    else:
        ibm.run("farm", set=SMALL | {"run.pedigree": True}, out=folder, plot=False)
    return folder


@pytest.mark.parametrize("layout", [1, 2])
def test_overwrite_replaces_only_what_was_written(tmp_path, layout):
    folder = earlier(tmp_path / "out", layout)
    names = ["sweep.csv", "orbit.csv", "figure.pdf", "census/notes.txt", "trajectories/2001.parquet"]
    mine = dict.fromkeys(names + ["prey.csv"] * (layout == 2), b"mine\n")
    for name, content in mine.items():
        (folder / name).write_bytes(content)
    before = contents(folder)
    with pytest.raises(ibm.InputError, match=r"holds orbit\.csv.*Move it"):
        ibm.map("farm", out=folder, overwrite=True)
    assert contents(folder) == before
    ibm.converge("farm", set=SMALL, sizes=[100, 200], out=folder, overwrite=True, plot=False)
    written = {"convergence.csv", "by_year.csv", "convergence.json", "scenario.toml", "provenance.json"}
    assert {name: own for name, own in contents(folder).items() if name not in written} == mine
    assert ibm.load(folder).tables == ["by_year", "convergence"]


@pytest.mark.parametrize("layout", [1, 2])
def test_a_table_that_was_edited_is_kept(tmp_path, layout):
    folder = earlier(tmp_path / "out", layout)
    (folder / "summary.csv").write_bytes(b"my notes\n")
    os.utime(folder / "summary.csv", ((folder / "provenance.json").stat().st_mtime + 60,) * 2)
    with pytest.warns(UserWarning, match="kept as"):
        assert len(run(folder, overwrite=True).summary) == 7
    assert contents(folder / "kept") == {"summary.csv": b"my notes\n"}


def test_an_edited_scenario_of_format_one_is_kept_whatever_its_date(tmp_path):
    path = earlier(tmp_path / "out", 1) / "scenario.toml"
    path.write_text(text := path.read_text() + "# my note\n")
    path.with_name("provenance.json").touch()
    with pytest.warns(UserWarning, match="kept as"):
        run(path.parent, overwrite=True)
    assert (path.parent / "kept" / path.name).read_text() == text


def test_a_figure_is_replaced_if_lagopus_drew_it_and_else_never(tmp_path):
    run(tmp_path)
    (tmp_path / "figure.png").write_text("mine")
    run(tmp_path, overwrite=True)
    with pytest.raises(ibm.InputError, match=r"holds figure\.png"):
        run(tmp_path, overwrite=True, plot=True)
    with pytest.warns(UserWarning, match="kept as"):
        invoke("plot", tmp_path)
    invoke("plot", tmp_path)
    run(tmp_path, overwrite=True)
    assert {name: own for name, own in contents(tmp_path).items() if "figure" in name} == {"kept/figure.png": b"mine"}


def test_plot_replaces_its_own_drawing_and_keeps_an_edited_one(tmp_path):
    run(tmp_path)
    command, drawn = ("plot", tmp_path, "--panel", "p", "--format", "svg"), tmp_path / "figure-p.svg"
    invoke(*command)
    invoke(*command)
    drawn.write_text("edited")
    with pytest.warns(UserWarning, match="kept as"):
        invoke(*command)
    assert contents(tmp_path / "kept") == {drawn.name: b"edited"}
    with pytest.warns(UserWarning, match="shows the result that was replaced"):
        run(tmp_path, overwrite=True)
    assert not drawn.exists() and b"<svg" in (tmp_path / "kept-2" / drawn.name).read_bytes()


@pytest.mark.parametrize("during", [False, True])
def test_a_file_put_beside_the_unfinished_result_is_kept(tmp_path, monkeypatch, during):
    def put():
        (tmp_path / ".replacement").mkdir(exist_ok=True)
        (tmp_path / ".replacement" / "notes.txt").write_text("mine")

    run(tmp_path)
    finish = Folder.finish
    monkeypatch.setattr(Folder, "finish", lambda *given, **more: put() or finish(*given, **more)) if during else put()
    with pytest.warns(UserWarning, match="kept as"):
        run(tmp_path, overwrite=True)
    assert contents(tmp_path / "kept") == {"notes.txt": b"mine"}


def test_the_users_table_in_a_folder_of_format_one_is_not_the_results(tmp_path):
    (earlier(tmp_path / "out", 1) / "notes.csv").write_text("a\n1\n")
    assert ibm.load(tmp_path / "out").tables == ibm.load(SAMPLES / "format-1").tables


class Killed(BaseException):
    pass


@pytest.mark.parametrize("layout", [1, 2])
def test_a_stop_at_any_step_of_an_overwrite_leaves_one_whole_result(tmp_path, monkeypatch, layout):
    old, new, seen = tables(earlier(tmp_path / "old", layout)), tables(run(tmp_path / "new", 2).folder), []
    for last in itertools.count():
        folder, steps = shutil.copytree(tmp_path / "old", tmp_path / str(last)), itertools.count()

        def fatal(real, last=last, steps=steps):
            def step(path, *more, **options):
                if Path(path).name != ".lock" and next(steps) >= last:  # nothing is tidied after a kill
                    raise Killed
                return real(path, *more, **options)

            return step

        with monkeypatch.context() as patch, contextlib.suppress(Killed):
            for name in ("replace", "rename", "unlink"):
                patch.setattr(os, name, fatal(getattr(os, name)))
            run(folder, 2, overwrite=True)
            break
        seen.append([old, new].index(tables(folder)))
        with warnings.catch_warnings(action="ignore"):
            run(folder, 2, overwrite=True, resume=True)
        left = contents(folder).keys() - {"kept/scenario.toml"} if layout == 1 else contents(folder).keys()
        assert left == contents(tmp_path / "new").keys() and tables(folder) == new, last
    assert seen == sorted(seen) and set(seen) == {0, 1}


def test_a_folder_is_held_by_one_command_and_not_taken_once_another_has_filled_it(tmp_path, monkeypatch):
    with locked(tmp_path), pytest.raises(ibm.InputError, match="in use"):
        run(tmp_path)

    def let_another_finish(*_):
        monkeypatch.undo()
        run(tmp_path, 5)

    monkeypatch.setattr(run_module, "check_and_announce", let_another_finish)
    with pytest.raises(ibm.InputError, match="in use"):
        run(tmp_path)
    assert tables(tmp_path)["seed"] == 5


def test_another_process_holds_a_folder_until_it_is_killed(tmp_path):
    code = "import pathlib, sys; from ibm._results.locking import locked\n"
    code += "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], cwd=ROOT, **pipes) as holder:
        assert holder.stdout.readline()
        for _ in range(2):  # a refused command leaves the lock as it was
            with pytest.raises(ibm.InputError, match="in use"):
                run(tmp_path)
        holder.kill()
    assert len(run(tmp_path).summary) == 7 and ".lock" not in contents(tmp_path)


@pytest.mark.parametrize("cause", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def test_without_locks_a_killed_command_does_not_keep_another_machine_out(tmp_path, monkeypatch, cause):
    def refuse(*_):
        raise OSError(cause, os.strerror(cause))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with warnings.catch_warnings(action="error"), locked(tmp_path / "killed"):
        left = shutil.copytree(tmp_path / "killed", tmp_path / "left")
    (tmp_path / "older").mkdir()
    (tmp_path / "older" / ".lock").write_text("12345\nanother-machine\n")
    for folder in (left, tmp_path / "older"):
        assert len(run(folder, resume=True).summary) == 7 and ".lock" not in contents(folder)


def test_two_commands_at_once_have_two_default_folders(tmp_path):
    command = [*COMMAND, "drift", "wright-fisher", "--sizes", "10", "--no-search", "--no-plot", "--set", "run.years=20"]
    for process in [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) for _ in range(2)]:
        assert process.wait() == 0
    assert [len(ibm.load(folder).drift) for folder in tmp_path.glob("runs/output/*")] == [1, 1]


DAMAGES = {
    "missing": Path.unlink,
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "changed": lambda path: path.write_bytes(path.read_bytes().replace(b"1", b"2")),
}


@pytest.mark.parametrize("name", ["trajectories/000000000-0000000.parquet", "summary.csv", "scenario.toml"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_named_and_the_others_open(tmp_path, name, damage):
    DAMAGES[damage](earlier(tmp_path / "out", 2) / name)
    result = ibm.load(tmp_path / "out")
    for look in (lambda: getattr(result, name.split("/")[0].split(".")[0]), result.plot):
        with pytest.raises(ibm.InputError, match=f"{Path(name).name} .*{damage}"):
            look()
    assert len(result.replicates) == 4
    with warnings.catch_warnings(action="ignore"):
        assert len(run(tmp_path / "out", overwrite=True).trajectories) == 28  # the message's advice


def test_resuming_a_finished_result_names_what_is_damaged(tmp_path):
    (run(tmp_path).folder / "summary.csv").unlink()
    with pytest.raises(ibm.InputError, match=r"summary\.csv is missing or changed\. Add --overwrite"):
        run(tmp_path, resume=True)
    assert len(run(tmp_path, resume=True, overwrite=True).summary) == 7


@pytest.mark.parametrize("name", ["trajectories/000000000-0000000.parquet", "summary.csv"])
@pytest.mark.parametrize("damage", ["missing", "cut"])
def test_format_one_shows_what_damage_it_can(tmp_path, name, damage):
    DAMAGES[damage](earlier(tmp_path / "out", 1) / name)
    with pytest.raises(ibm.InputError, match=Path(name).name):
        getattr(ibm.load(tmp_path / "out"), name.split("/")[0].split(".")[0])


def test_a_record_cannot_name_a_file_outside_its_folder(tmp_path):
    path = run(tmp_path / "out").folder / "provenance.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"files": {"../mine.txt": None}}))
    with pytest.raises(ibm.InputError, match="no readable provenance"):
        run(tmp_path / "out", overwrite=True)


def test_a_result_survives_pickling_and_its_worker(tmp_path):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        result = pool.apply(ibm.run, ["farm"], {"set": SMALL | {"run.seed": 1}})
    copy, saved = pickle.loads(pickle.dumps(result)), pickle.loads(pickle.dumps(run(tmp_path)))
    first = result.folder
    del result
    assert not first.exists() and tables(copy.folder) == tables(saved.folder) and saved.folder == tmp_path


def test_a_scenario_from_another_version_says_that_draws_may_differ(tmp_path):
    text = (run(tmp_path / "out").folder / "scenario.toml").read_text()
    (tmp_path / "same.toml").write_text(text)
    (tmp_path / "other.toml").write_text("# Saved by Lagopus 0.1.5\n" + text.partition("\n")[2])
    for source in (
        tmp_path / "other.toml",
        SAMPLES / "format-1/scenario.toml",
        ibm.load(SAMPLES / "format-1").scenario,
    ):
        with pytest.warns(ibm.ScenarioWarning, match=r"Lagopus 0\.1\.. saved .* draws may differ"):
            ibm.run(source)
    with warnings.catch_warnings(action="error", category=ibm.ScenarioWarning):
        ibm.run(tmp_path / "same.toml")
        ibm.map(tmp_path / "other.toml")
