"""A real scheduler and two worker processes, on loopback."""

import contextlib
import json
import logging
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import ibm
from ibm._engines import scheduling
from ibm._engines.cluster import on_cluster
from tests.helpers import COMMAND, ROOT, invoke, keys

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def started(folder, workers, *options):
    """A client, the scheduler's process, and the workers'."""
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK], cwd=ROOT, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(folder / "scheduler.json"))
        for _ in range(600):
            time.sleep(0.1)
            with contextlib.suppress(OSError, ValueError):
                address = json.loads((folder / "scheduler.json").read_text())["address"]
                break
        flags = ["--nthreads", "1", "--no-nanny", *options]
        processes = [
            start("worker", address, *flags, "--local-directory", str(folder / str(k))) for k in range(workers)
        ]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(workers, timeout=60)
        yield client, processes, scheduler


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster"), 2, "--memory-limit", "2GB") as running:
        yield running


@pytest.mark.parametrize(
    "command",
    [
        "sweep island --vary life.survival.1+=0.4,0.5,0.6",
        "sensitivity helags --vary parameters.group=0:4 --samples 5",
        "sweep island --set quota.hunt.animals=2 --vary ceiling.ground.animals=20,30,40 --set male_pool=0.5",
        "sweep polygenes --vary trait.mean=0,1 --set run.trait_grid=0.2",
        "drift wright-fisher --sizes 20,60",
        "converge farm --sizes 1000,3000",
        "rare wright-fisher --event either --budget 4e5",
        "fit tests/cases/dens.toml --draws 20",
    ],
)
def test_a_study_by_address_equals_a_local_one(cluster, tmp_path, monkeypatch, command):
    monkeypatch.chdir(ROOT)
    arguments = [*command.split(), "--set", "run.years=30", "--set", "run.replicates=50", "--no-plot", "--out"]
    with monkeypatch.context() as patch:
        patch.setattr(scheduling, "in_parallel", None)  # nothing may be simulated here
        invoke(*arguments, tmp_path / "there", "--scheduler", cluster[0].scheduler.address)
    invoke(*arguments, tmp_path / "here")
    there, here = (
        {path.name: path.read_bytes() for path in tmp_path.glob(f"{side}/*.csv")} for side in ("there", "here")
    )
    assert there == here != {}


def test_a_wrong_address_is_told_to_be_the_one_that_was_printed(cluster):
    loops = {thread for thread in threading.enumerate() if thread.name == "IO loop"}
    with pytest.raises(ibm.InputError, match="Give the address that it printed"):
        ibm.run("farm", scheduler="tcp://127.0.0.1:port")
    assert {thread for thread in threading.enumerate() if thread.name == "IO loop"} <= loops
    assert len(ibm.run("farm", set=keys(run__years=5), scheduler=cluster[0].scheduler.address).summary) == 6


def test_a_workers_memory_limit_is_honoured(cluster):
    with pytest.raises(ibm.InputError, match=r"and (1\.[0-3]|0\.)\d* GB can be used"):
        ibm.run("wright-fisher", set=keys(individuals__size=10**8), scheduler=cluster[0])


def test_a_worker_with_another_pandas_is_refused(cluster, tmp_path):
    def pretend(version):
        import pandas

        pandas.__version__ = version

    cluster[0].run(pretend, "1.0.0", workers=list(cluster[0].nthreads())[1:])
    options = {"set": keys(run__years=5), "out": tmp_path, "scheduler": cluster[0], "plot": False}
    try:
        with pytest.raises(ibm.InputError, match=r"A worker has pandas 1\.0.*--resume"):
            ibm.run("farm", **options)
    finally:
        cluster[0].run(pretend, pd.__version__)
    assert len(ibm.run("farm", resume=True, **options).summary) == 6


def test_an_adaptive_cluster_grows_from_no_workers():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=0, processes=False, **loopback) as local, Client(local, set_as_default=False) as client:
        local.adapt(minimum=0, maximum=1, interval="200ms")
        assert len(ibm.run("farm", set=keys(run__years=5), scheduler=client).summary) == 6


def test_the_death_of_the_scheduler_leaves_a_message_and_a_folder_that_resumes(tmp_path):
    arguments = ["run", "arctic-fox", "--set", "run.replicates=300", "--no-plot", "--out", str(tmp_path / "out")]
    with started(tmp_path, 1) as (client, _, scheduler):
        command = [*COMMAND, *arguments, "--scheduler", client.scheduler.address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while process.poll() is None and not list(tmp_path.glob("out/.progress/*.done")):
                time.sleep(0.01)
            client.close()
            scheduler.kill()
            said = process.communicate(timeout=100)[1]
    assert process.returncode == 2 and "--resume" in said and "Traceback" not in said, said
    invoke(*arguments, "--resume")
    assert len(ibm.load(tmp_path / "out").replicates) == 300


def test_a_run_says_that_it_waits_when_the_last_worker_has_gone_and_goes_on_with_the_next(monkeypatch, caplog):
    monkeypatch.setattr("ibm._engines.cluster._SECONDS_BETWEEN_COUNTS", 0.05)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as local,
        Client(local, set_as_default=False) as client,
    ):

        def replace_worker(record):
            local.scale(1)
            return True

        def lose_worker_first(*arguments):
            local.scale(0)
            while client.nthreads():
                time.sleep(0.01)
            on_cluster(*arguments)

        rescue = threading.Timer(60, local.scale, [1])  # so that silence fails the test, and does not hang it
        rescue.start()
        monkeypatch.setattr(scheduling, "on_cluster", lose_worker_first)
        monkeypatch.setattr(logging.getLogger("lagopus"), "filters", [replace_worker])
        try:
            assert len(ibm.run("farm", set=keys(run__years=5), scheduler=client).summary) == 6
        finally:
            rescue.cancel()
    assert sum("no workers" in message for message in caplog.messages) == 1


def test_a_run_survives_the_death_of_a_worker(cluster, tmp_path):
    (client, workers, _), changes = cluster, keys(individuals__size=200_000, run__years=2500, run__replicates=4)
    finished_by_then = []

    def kill_one():
        for _ in range(1200):
            if list(tmp_path.glob("trajectories/*.parquet")):
                break
            time.sleep(0.05)
        workers[0].kill()
        finished_by_then.append(json.loads((tmp_path / "provenance.json").read_text())["complete"])

    killer = threading.Thread(target=kill_one)
    killer.start()
    there = ibm.run("continental", set=changes, out=tmp_path, scheduler=client, plot=False)
    killer.join()
    assert finished_by_then == [False] and len(client.nthreads()) == 1
    here = ibm.run("continental", set=changes)
    for table in ("trajectories", "replicates", "summary"):
        pd.testing.assert_frame_equal(getattr(there, table), getattr(here, table), check_exact=True)
