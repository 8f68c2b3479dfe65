"""These tests stop runs with real signals, and with a real limit on file size in place of a full disk."""

import signal
import subprocess
import threading
import time

import pandas as pd
import pytest

import ibm
from ibm._engines import work
from ibm._storage.checkpoints import Checkpoints
from tests.helpers import CASES, COMMAND, ctrl_c_raises, invoke, keys, shell, unix_only

MANY = ["run", "arctic-fox", "--set", "run.replicates=500"]
LONG = [
    "run",
    "continental",
    "--set",
    "individuals.size=300000",
    "--set",
    "run.years=2500",
    "--set",
    "run.replicates=1",
]
SWEEP = ["sweep", "arctic-fox", "--vary", "parameters.predation=0:0.3:8", "--set", "run.replicates=60"]
SAMPLES = ["sensitivity", "mednyi", "--vary", "parameters.toll=0.5:1", "--samples", "12", "--set", "run.replicates=300"]


def assert_equal_tables(first, second):
    first, second = ibm.load(first), ibm.load(second)
    assert first.tables == second.tables and first.answer == second.answer
    for table in first.tables:
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "stop", "sign"),
    [
        pytest.param(MANY, "interrupt", "*.done", marks=unix_only),
        (LONG, "kill", "*.npz"),
        (SWEEP, "kill", "*.done"),
        (SAMPLES, "kill", "*.done"),
    ],
)
def test_a_stopped_run_resumes_to_equal_tables(tmp_path, arguments, stop, sign):
    invoke(*arguments, "--no-plot", "--out", tmp_path / "unbroken")
    arguments = [*arguments, "--no-plot", "--out", str(tmp_path / "broken")]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not list(tmp_path.glob(f"broken/.progress/**/{sign}")):
            time.sleep(0.01)
        process.kill() if stop == "kill" else process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) in ((-9, 1) if stop == "kill" else (130,))  # Windows gives 1
        assert "Traceback" not in process.stderr.read()
    with pytest.raises(ibm.InputError, match="unfinished"):
        ibm.load(tmp_path / "broken")
    with pytest.raises(ibm.InputError, match="another scenario"):
        invoke(*arguments, "--resume", "--set", "initial.p=0.4")
    first = min(tmp_path.glob("broken/**/trajectories/0*.parquet"), key=lambda path: path.stat().st_mtime_ns)
    written = first.stat().st_mtime_ns
    invoke(*arguments, "--resume", "--set", "run.workers=3")
    assert_equal_tables(tmp_path / "broken", tmp_path / "unbroken")
    assert sign != "*.npz" or first.stat().st_mtime_ns == written  # taken up from the checkpoint, not begun again


def test_a_full_disk_leaves_whole_files_and_resumes(tmp_path):
    resource = pytest.importorskip("resource")
    arguments = [
        "run",
        "farm",
        "--set",
        "run.years=3000",
        "--set",
        "run.replicates=3",
        "--set",
        "individuals.size=300",
        "--no-plot",
        "--out",
    ]
    invoke(*arguments, tmp_path / "unbroken")
    done = shell(
        *arguments, tmp_path / "broken", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2)
    )
    assert done.returncode == 1 and "--resume" in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "broken" / "replicates.csv").exists() and not list(tmp_path.glob("broken/*summary*"))
    invoke(*arguments, tmp_path / "broken", "--resume")
    assert_equal_tables(tmp_path / "broken", tmp_path / "unbroken")


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("bukin", {}),
        ("arctic-fox-traits", {"run.pedigree": True, "individuals.size": 40}),
        (CASES / "hunters.toml", {"run.trait_grid": 0.3}),
        ("island", {"run.pedigree": True, "environment.voles": {"start": 1, "next": "voles", "size": 50}}),
        ("helags", {"run.pedigree": True, "environment.wait.start": 3, "initial.animals": 12}),
    ],
)
def test_traits_and_pedigrees_resume_with_a_drawn_seed(tmp_path, monkeypatch, preset, changes):
    changes, keep = changes | keys(run__years=9, run__replicates=2, run__seed=None), Checkpoints.keep

    def fail_before_the_checkpoint(checkpoints, piece):
        keep(checkpoints, piece._replace(failure="no checkpoint") if piece.job.piece == 2 else piece)
        if piece.job.piece == 2:
            raise OSError

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(work, "_YEARS_A_PIECE", 2)
        patch.setattr(work, "_ANIMAL_YEARS_A_PIECE", 5000)
        patch.setattr(Checkpoints, "keep", fail_before_the_checkpoint)
        ibm.run(preset, set=changes, out=tmp_path / "broken", plot=False)
    resumed = ibm.run(preset, set=changes, out=tmp_path / "broken", resume=True, plot=False)
    ibm.run(preset, set=changes | {"run.seed": resumed.scenario.run.seed}, out=tmp_path / "unbroken", plot=False)
    assert_equal_tables(tmp_path / "broken", tmp_path / "unbroken")


@pytest.mark.parametrize("victim", ["trajectories/000000000-*", ".progress/000000000.done", ".progress/*.npz"])
def test_work_that_was_damaged_before_resuming_is_done_again(tmp_path, monkeypatch, victim):
    changes, keep = keys(run__years=9, run__replicates=2, run__workers=1), Checkpoints.keep

    def fail_in_the_second(checkpoints, piece):
        keep(checkpoints, piece)
        if piece.job[:3] == (1, 1, 1):
            raise OSError

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(work, "_YEARS_A_PIECE", 2)
        patch.setattr(Checkpoints, "keep", fail_in_the_second)
        ibm.run("bukin", set=changes, out=tmp_path / "broken", plot=False)
    path = min((tmp_path / "broken").glob(victim))
    path.write_bytes(path.read_bytes()[:70])
    ibm.run("bukin", set=changes, out=tmp_path / "broken", resume=True, plot=False)
    ibm.run("bukin", set=changes, out=tmp_path / "unbroken", plot=False)
    assert_equal_tables(tmp_path / "broken", tmp_path / "unbroken")


def test_a_sweep_resumes_from_the_middle_of_a_batch_of_cells(tmp_path, monkeypatch):
    vary, keep = {"parameters.toll": "0.5:1:5"}, Checkpoints.keep
    options = {"set": keys(run__years=9, run__replicates=3), "plot": False}

    def fail_midway(checkpoints, piece):
        keep(checkpoints, piece)
        if piece.years > 60:
            assert piece.job.replicates == 15 and piece.state
            raise OSError

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(work, "_ANIMAL_YEARS_A_PIECE", 20_000)
        patch.setattr(Checkpoints, "keep", fail_midway)
        ibm.sweep("mednyi", vary, out=tmp_path / "broken", **options)
    ibm.sweep("mednyi", vary, out=tmp_path / "broken", resume=True, **options)
    ibm.sweep("mednyi", vary, out=tmp_path / "unbroken", **options)
    assert_equal_tables(tmp_path / "broken", tmp_path / "unbroken")


@unix_only
def test_a_thread_that_outlives_ctrl_c_saves_nothing_into_the_resumed_folder(tmp_path, monkeypatch):
    changes, compiled, threads = keys(run__years=5, run__replicates=2), threading.Event(), []
    whole = ibm.run("island", set=changes)

    def work_slowly(*arguments):
        threads.append(threading.current_thread())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        compiled.wait(60)
        piece = work.work(*arguments[:3])
        return piece._replace(tables={name: table[:1] for name, table in piece.tables.items()})

    with monkeypatch.context() as patch, ctrl_c_raises(), pytest.raises(KeyboardInterrupt):
        patch.setattr("ibm._engines.scheduling.work", work_slowly)
        ibm.run("island", set=changes, out=tmp_path, plot=False)
    resumed = ibm.run("island", set=changes, out=tmp_path, resume=True, plot=False)
    compiled.set()
    threads[0].join(60)
    pd.testing.assert_frame_equal(resumed.trajectories, whole.trajectories)
