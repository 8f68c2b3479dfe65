"""This module estimates a yearly rate's long-run mean under random weather, with a standard error from blocks."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from deterministic._life_table.weather import draw_weather
from deterministic._maps.limit import Limit
from deterministic._maps.system import WHOLE_FRAME
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar

PROMISED_ERROR = 0.002
_WANTED_ERROR = 0.0005  # This smaller error is sought only while that is cheap.
_BLOCK_YEARS = 5040  # All short cycles fit into a block a whole number of times.
_FEWEST_BLOCKS, _CHEAP_BLOCKS, _MOST_BLOCKS = 30, 400, 20_000
_SEED = 0  # The seed is fixed, so that a scenario always gets the same answer.


class Estimate(NamedTuple):
    mean: float
    error: float


UNKNOWN = Estimate(math.nan, math.nan)


def block_years(limit: Limit) -> int:
    return limit.period * -(-_BLOCK_YEARS // limit.period)


def sample_weather(limit: Limit, block: int = 0) -> Array:
    """Return the weather [year, variable] of one block of years, which is independent of that of other blocks."""
    return draw_weather(limit.life.weather, _SEED, range(block, block + 1), range(block_years(limit)))[0]


def numbers_of_block(limit: Limit, block: int) -> Array:
    """Return the life table's numbers [year, slot] under the weather of one block of years."""
    return limit.life.numbers_in(np.arange(block_years(limit)), sample_weather(limit, block))


def long_run_mean(
    limit: Limit, measure: Callable[[Array], float | None], settling_blocks: int = 0, most_blocks: int = _MOST_BLOCKS
) -> Estimate:
    """Return a rate's mean a year, from as many blocks as reach `PROMISED_ERROR`, up to `most_blocks`.

    `measure` takes a block's numbers [year, slot], and returns the rate's sum over those years. It returns None to
    leave a block out. A sum that is not finite ends the work, and is the result. The first fifth of the blocks is left
    out too, in case the environment is slow to settle.
    """
    years, rates, estimate = block_years(limit), [], UNKNOWN
    cheap_blocks = _CHEAP_BLOCKS * min(1.0, WHOLE_FRAME / limit.dimension)
    with progress_bar((settling_blocks + _FEWEST_BLOCKS * 5 // 4) * years, "year") as bar:
        for block in range(most_blocks):
            total = measure(numbers_of_block(limit, block))
            if total is not None and not math.isfinite(total):
                return UNKNOWN if math.isnan(total) else Estimate(total, 0.0)
            if total is not None and block >= settling_blocks:
                rates.append(total / years)
            if len(later := rates[len(rates) // 5 :]) >= _FEWEST_BLOCKS:
                estimate = Estimate(float(np.mean(later)), float(np.std(later, ddof=1)) / math.sqrt(len(later)))
                if estimate.error <= (_WANTED_ERROR if len(rates) < cheap_blocks else 0.9 * PROMISED_ERROR):
                    break
            bar.total = max(bar.total, (block + 2) * years)
            bar.update(years)
    return estimate
