"""These functions cut long series down for drawing, without holding them whole."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._schema.population import Population, calendar_origin, first_year, last_year, period_of
from ibm._plots.scales import in_thousands
from ibm._storage.files import read_csv
from ibm._storage.saved import Saved

CLOSE_UP = 40  # This many rows are drawn year by year.
_WINDOWS, _MOST_ROWS = 50, 3000
_SWINGS = 6  # A line may travel this many times its height, up and down, before it is drawn in windows.
_REPLICATES = 3


class Series(NamedTuple):
    """These are a table's first and last rows, and the mean, least and most of each column in windows of years."""

    head: pd.DataFrame
    tail: pd.DataFrame
    mean: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame


def window_years(result: Saved, orbit: str) -> int:
    """Return the years in a window: 1, unless the run is very long or the table `orbit` swings into a block of ink.

    A window holds a whole number of the parameters' cycles where that is short, so that the two do not beat.
    """
    run, period = result.scenario.run, period_of(result.scenario)
    rows = math.ceil((run.years / run.record_every) / _WINDOWS)
    if rows <= 2:
        return 1
    if rows * _WINDOWS <= _MOST_ROWS:
        table = read_csv(result._file(f"{orbit}.csv")).filter(regex="^(animals|adults|prey|predators)$")
        if not (table.diff().abs().sum() > _SWINGS * table.abs().max()).any():
            return 1
    return run.record_every * (period * max(1, round(rows / period)) if period <= 3 * rows else rows)


def year_axis(ax: Any, width: int = 1) -> None:
    ax.set_xlabel("year" + f" (in windows of {width:,})" * (width > 1))
    ax.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10], nbins=6)
    ax.margins(x=0)
    in_thousands(ax.xaxis)
    with_commas = ax.xaxis.get_major_formatter()  # A calendar year has none.
    ax.xaxis.set_major_formatter(
        lambda year, place: f"{year:.0f}" if ax.get_xlim()[1] < 1e4 else with_commas(year, place)
    )


def by_calendar(scenario: Population, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose column `year` has calendar years, if the scenario has a calendar."""
    return table.assign(year=table["year"] + origin) if (origin := calendar_origin(scenario)) else table


def run_span(scenario: Population) -> tuple[int, int]:
    """Return the first and the last year of the run, as figures show them."""
    origin = calendar_origin(scenario) or 0
    return origin + first_year(scenario), origin + last_year(scenario)


def window_of(scenario: Population, years: Any, width: int) -> Any:
    """Return the number of the window that holds each of the `years`. The first year is a window by itself."""
    return -((run_span(scenario)[0] - years) // width)


def _reduced(scenario: Population, blocks: Iterable[pd.DataFrame], width: int) -> Series:
    head, tail, pieces = pd.DataFrame(), pd.DataFrame(), []
    for block in (by_calendar(scenario, block) for block in blocks):
        head = pd.concat([head, block.head(CLOSE_UP + 1)]).head(CLOSE_UP + 1)
        tail = pd.concat([tail, block.tail(CLOSE_UP)]).tail(CLOSE_UP)
        windows, end = window_of(scenario, block["year"].to_numpy(), width), run_span(scenario)[1]
        last = window_of(scenario, end, width)
        # A short last window would hold only part of a cycle, so it reaches back into the one before.
        shared = (block["year"].to_numpy() > end - width) & (windows > 0) & (windows < last)
        groups = pd.concat([block, block[shared]]).astype(float).groupby(np.r_[windows, np.full(shared.sum(), last)])
        pieces.append((groups.sum(), groups.count(), groups.min(), groups.max()))
    sums, counts, lows, highs = (pd.concat(kind).groupby(level=0) for kind in zip(*pieces))
    return Series(head, tail, sums.sum() / counts.sum(), lows.min(), highs.max())


def table_series(
    result: Saved, name: str, width: int, derive: Callable[[pd.DataFrame], pd.DataFrame] = lambda block: block
) -> Series:
    """Return a saved table, reduced to windows of `width` years. `derive` may first add columns to each block."""
    with read_csv(result._file(f"{name}.csv"), chunksize=50_000) as blocks:
        return _reduced(result.scenario, map(derive, blocks), width)


def replicate_blocks(result: Saved, table: str, replicate: int) -> Iterator[pd.DataFrame]:
    """Yield one replicate's rows of a saved table, in blocks."""
    for block in (part.to_pandas() for part in result._parts(table)):
        if block["replicate"].iloc[0] > replicate:
            return
        if block["replicate"].iloc[-1] >= replicate:
            yield block[block["replicate"] == replicate]


def first_replicates(result: Saved, width: int) -> list[Series]:
    """Return the trajectories of the first few replicates, each reduced to windows of `width` years."""
    count = min(_REPLICATES, result.scenario.run.replicates) if "trajectories" in result.tables else 0
    return [_reduced(result.scenario, replicate_blocks(result, "trajectories", k), width) for k in range(count)]
