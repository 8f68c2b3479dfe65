import signal
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from deterministic._runtime.interrupts import interrupt_deferred
from deterministic._runtime.threads import in_parallel, one_blas_thread
from tests.helpers import ctrl_c_raises


def test_the_blas_of_numpy_is_found_and_held_to_one_thread():
    if "openblas" not in np.show_config("dicts")["Build Dependencies"]["blas"]["name"]:
        pytest.skip("this NumPy has another BLAS, whose threads may not be controlled")
    with one_blas_thread():
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}


@pytest.mark.parametrize("allowed", [0, 1])
def test_work_is_finished_when_the_system_refuses_more_threads(monkeypatch, allowed):
    start, started, done = threading.Thread.start, [], []

    def start_or_refuse(thread):
        if len(started) == allowed:
            raise RuntimeError("can't start new thread")
        started.append(start(thread))

    monkeypatch.setattr(threading.Thread, "start", start_or_refuse)
    in_parallel(done.append, range(10), threads=3)
    assert done == list(range(10))


@pytest.mark.parametrize("presses", [1, 2])
def test_a_deferred_interrupt_lets_the_block_end_unless_it_is_repeated(presses):
    done = []
    with ctrl_c_raises():
        with pytest.raises(KeyboardInterrupt), interrupt_deferred():
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            done.append(True)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert bool(done) == (presses == 1)
