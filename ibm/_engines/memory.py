"""Works out how much memory a run needs, and how many replicates may run at once."""

import math
from typing import Any

import numpy as np
import psutil
import pyarrow as pa

from deterministic._models.families import loci_of
from deterministic._runtime.cgroups import free_memory
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from ibm._engines.plan import Plan
from ibm._kernels.random.samplers import LARGEST_COUNT
from ibm._scenario.consistency import counts_obstacle

_BYTES_AN_ANIMAL = 20  # This covers its record, its share of the unborn pups, and room to grow.
BYTES_TRACED = 200  # An animal that carries a trait or its class needs this, with the year's working arrays.
BYTES_A_PREY = 80  # This covers both generations of a life table's prey, and the arrays in which they mate.
BYTES_IN_A_PEDIGREE = 900  # An animal in a pedigree needs this, with a year or two of its rows.
_USABLE_SHARE = 0.7


def usable_memory(most: float | None = None) -> float:
    """Return the bytes that all threads' animals may fill, within `most` and any container's, job's or user's limit."""
    free = [psutil.virtual_memory().available, free_memory(psutil.Process().memory_info().rss)]
    free += [] if most is None else [most]
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - psutil.Process().memory_info().vms)
    return _USABLE_SHARE * max(min(free), 3e7)


def bytes_needed(plan: Plan) -> float:
    """Return the bytes that the founders of one replicate need."""
    scenario, (animals, prey) = plan.scenario, plan.founders
    if scenario.run.engine == "counts":
        return 0.0
    traced = has_traits(scenario) or plan.year == "general"
    each = BYTES_IN_A_PEDIGREE if scenario.run.pedigree else BYTES_TRACED if traced else _BYTES_AN_ANIMAL
    if scenario.markers:  # Two censuses are held at once, and the last is copied into a table.
        each += BYTES_TRACED + 64 * len(loci_of(scenario))
    return each * animals + (BYTES_A_PREY if plan.runner.has_life_table else BYTES_TRACED) * prey * has_traits(scenario)


def refuse_oversize(plan: Plan, memory: float) -> None:
    """Raise `InputError`, before anything is allocated, if the founders cannot be held."""
    size, needed = plan.scenario.individuals.size, bytes_needed(plan)
    if needed > memory:
        other = "" if counts_obstacle(plan.scenario) else ", or run.engine = 'counts'"
        raise InputError(
            f"individuals.size = {size:,}: the founders need {needed / 1e9:.3g} GB of memory and {memory / 1e9:.3g} GB "
            f"can be used. Use a size well below {size * memory / needed:.2g}{other}."
        )
    if max(plan.founders) > LARGEST_COUNT:
        raise InputError(
            f"individuals.size = {size:,}: [initial] then gives {max(plan.founders):.3g} "
            f"founders, and at most {LARGEST_COUNT:.0e} can be counted. Use a smaller size or prey_size."
        )


def threads_that_fit(plan: Plan, wanted: int, memory: float) -> int:
    """Return how many of the `wanted` threads leave each replicate room to grow to four times its founders."""
    return max(1, int(min(wanted, memory / max(4 * bytes_needed(plan), 1))))


def recycled(shape: tuple[int, ...], dtype: Any = float) -> Array:
    """Return an empty array from Arrow's pool, which reuses freed memory and so spares the system from clearing it."""
    buffer = pa.allocate_buffer(math.prod(shape) * np.dtype(dtype).itemsize)
    return np.frombuffer(buffer, dtype).reshape(shape)
