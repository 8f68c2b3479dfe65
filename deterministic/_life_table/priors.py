"""A prior is the law of an uncertain value. A replicate's draw depends only on the seed, the name and the replicate."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.weather import Weather, uniforms, values_at

FIT = "the fit"  # This is the name of the table of draws that a forecast takes from its fit. No file has it.


class Prior(NamedTuple):
    law: str  # fixed, even, log-even, normal, lognormal, beta or table
    numbers: tuple[float, ...]  # the fixed value; the two bounds; the mean and the sd; or the value in each row
    table: str = ""  # the name of the table of draws, whose row is shared by all who read it

    def quantile(self, shares: Any) -> Any:
        """Return the values below which these `shares` of the draws lie."""
        if self.law in ("fixed", "table"):
            return np.quantile(self.numbers, shares, method="inverted_cdf")
        if self.law == "even":
            return self.numbers[0] + (self.numbers[1] - self.numbers[0]) * np.asarray(shares)
        if self.law == "log-even":
            return self.numbers[0] * (self.numbers[1] / self.numbers[0]) ** np.asarray(shares)
        from scipy.special import ndtri

        return values_at(Weather(self.law, self.numbers[0], self.numbers[1]), ndtri(shares))

    @property
    def evenly_drawn(self) -> Any:
        """Many values that follow the prior exactly, one at each of its evenly spaced quantiles."""
        return self.quantile((np.arange(20_000) + 0.5) / 20_000)

    @property
    def median(self) -> float:
        if self.law in ("fixed", "table", "even"):
            return float(np.median(self.numbers))
        return float(self.quantile(0.5))

    @property
    def sd(self) -> float:
        if self.law in ("fixed", "table"):
            return float(np.std(self.numbers))
        low, high = self.numbers
        if self.law == "even":
            return float((high - low) / np.sqrt(12))
        if self.law == "log-even":
            mean = (high - low) / np.log(high / low)
            return float(np.sqrt(max(0.0, mean * ((high + low) / 2 - mean))))
        return self.numbers[1]

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The least and the greatest value, if the user has set them."""
        return (min(self.numbers), max(self.numbers)) if self.law in ("even", "log-even", "table") else None


def rows_drawn(table: str, rows: int, seed: int, replicates: Any) -> Any:
    """Return the row that each of the `replicates` takes from a table of draws."""
    return (uniforms(seed, f"the table {table}", replicates, range(1))[:, 0] * rows).astype(int)


def draw_values(priors: Mapping[str, Prior], seed: int, replicates: Any) -> dict[str, Any]:
    """Return, by name, the value that each of the `replicates` draws."""
    return {
        name: np.array(prior.numbers)[rows_drawn(prior.table, len(prior.numbers), seed, replicates)]
        if prior.table
        else prior.quantile(uniforms(seed, f"uncertain.{name}", replicates, range(1))[:, 0])
        for name, prior in priors.items()
    }


class UnitCube:
    """This maps a cube onto the uncertain values, so that a point which is even in the cube is a draw from the priors.

    Near points give similar values. That holds for a table of draws too: its rows are halved again and again, by each
    of its columns in turn, and a point's coordinates choose among the halves.
    """

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        self.priors = priors
        self.names = [name for name, prior in priors.items() if prior.law != "fixed"]  # by axis of the cube
        self._tables: dict[str, list[str]] = {}
        for name in (name for name in self.names if priors[name].table):
            self._tables.setdefault(priors[name].table, []).append(name)
        self._rows = {
            table: _sorted_by_halves(np.array([priors[name].numbers for name in names]).T)
            for table, names in self._tables.items()
        }

    def values(self, points: Any) -> dict[str, Any]:
        """Return every name's value, also that of a fixed one, at the `points` [point, axis]."""
        shares = dict(zip(self.names, np.clip(points, 2.0**-53, 1 - 2.0**-53).T))
        values = {
            name: prior.quantile(shares.get(name, np.full(len(points), 0.5)))
            for name, prior in self.priors.items()
            if not prior.table
        }
        for table, names in self._tables.items():
            rows = self._rows[table]
            values |= zip(names, rows[_row_at(np.array([shares[name] for name in names]), len(rows))].T)
        return {name: values[name] for name in self.priors}


def _sorted_by_halves(rows: Any) -> Any:
    """Return the `rows` [row, column] sorted by their first column, each half of them by the next, and so on."""
    first, end, places = np.zeros(len(rows), int), np.full(len(rows), len(rows)), np.arange(len(rows))
    for depth in range(len(rows).bit_length()):
        rows, middle = rows[np.lexsort((rows[:, depth % rows.shape[1]], first))], (first + end) // 2
        first, end = np.where(places < middle, first, middle), np.where(places < middle, middle, end)
    return rows


def _row_at(shares: Any, rows: int) -> Any:
    """Return the row at each point of `shares` [column, point], among so many `rows` that are sorted by halves."""
    first, end = np.zeros(shares.shape[1], int), np.full(shares.shape[1], rows)
    for depth in range(rows.bit_length()):
        share, middle = shares[depth % len(shares)], (first + end) // 2
        lower = (middle - first) / (end - first)
        is_lower = share < lower
        share[:] = (share - np.where(is_lower, 0.0, lower)) / np.where(is_lower, lower, 1 - lower)
        first, end = np.where(is_lower, first, middle), np.where(is_lower, middle, end)
    return first
