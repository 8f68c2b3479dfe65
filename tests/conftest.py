"""These settings shorten the tests. Above all, pytest's workers share the first compiling of the engines."""

import gc
import os
import warnings

import pytest

from tests.helpers import simulate

ENGINES = [  # in pairs that take about as long
    ("arctic-fox-traits", {}),
    ("island", {"individuals__mating": "lasting-pairs"}),
    ("polygenes", {}),
    ("polygenes", {"trait__erosion": False}),
    ("island", {}),
    ("island", {"life__harvest": 0.1}),
    ("island", {"run__pedigree": True}),
    ("helags", {}),
    ("island", {"run__engine": "counts"}),
    ("island", {"life__harvest": 0.1, "run__pedigree": True}),
    ("wright-fisher", {}),
    ("wright-fisher", {"run__pedigree": True}),
    ("bukin", {}),
]


def pytest_configure():
    gc.set_threshold(100_000)  # as in the command: the compiler and the figures make many objects and little garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers fill the cores, and idle threads would spin.
    os.fsync = lambda descriptor: None  # No test cuts the power, so none needs to wait for the disk.


@pytest.fixture(scope="session", autouse=True)
def compiled_engines(request):
    worker = getattr(request.config, "workerinput", None)
    if worker and not request.config.getoption("file_or_dir") and not request.config.getoption("keyword"):
        for preset, changes in ENGINES[int(worker["workerid"].removeprefix("gw")) :: worker["workercount"]]:
            with warnings.catch_warnings(action="ignore"):
                simulate(preset, run__years=1, run__replicates=1, **changes)
