"""This module reads what the panels of a run need from its saved tables, in bounded memory."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from deterministic._models.registry import species_of
from deterministic._schema.population import column_name
from ibm._engines.diversity import between_demes, frequency, heterozygosity
from ibm._engines.extinction import is_extant, is_extant_in_limit, needs_both_sexes
from ibm._plots.scales import RARE
from ibm._plots.style import limit_name
from ibm._plots.windows import by_calendar, run_span, table_series, window_years
from ibm._scenario.units import counts_of
from ibm._storage.saved import Saved

_FEWEST_LIVING = 10
_LONG = 0.1  # This share of a run's years counts as a long time.
_UNSEEN = 0.02  # On its axis from 0, a heterozygosity that varies by this share looks flat.
_MOST_ROWS, _FEWEST_SAMPLED = 2_000_000, 20  # A panel reads so many rows of trajectories, or so many replicates.
# No saved column can have these names. The last is followed by the name of a deme.
POOLED_P, BETWEEN_DEMES, OCCUPIED = "p over all ages", "between demes", "occupied: "


def are_few(living: Any, replicates: Any) -> Any:
    """Return where some of the `replicates` are `living`, but too few for their mean to be drawn."""
    return (living > 0) & (living.round() < np.minimum(_FEWEST_LIVING, replicates / 10))


class RunTables:
    """This class holds a run's summary and limit in windows of years, and reads samples of its trajectories."""

    def __init__(self, result: Saved) -> None:
        self.result, self.scenario, self.width = result, result.scenario, window_years(result, "limit")
        self.summary = table_series(result, "summary", self.width)
        self.limit = table_series(result, "limit", self.width, self._with_diversity)
        self.published = table_series(result, "orbit", self.width) if "orbit" in result.tables else None
        self.head = species_of(self.scenario).drawn_head_count()
        self.limit_name = limit_name(self.scenario)
        self.rows = math.ceil(self.scenario.run.years / self.scenario.run.record_every)  # These follow the first row.
        self.sampled = min(self.scenario.run.replicates, max(_FEWEST_SAMPLED, _MOST_ROWS // (self.rows + 1)))

    def _with_diversity(self, limit: pd.DataFrame) -> pd.DataFrame:
        """Return rows of the limit with its p over all ages, its heterozygosity, and its figures for demes."""
        if "p" not in limit:
            return limit
        columns = {POOLED_P: frequency(limit), "heterozygosity": heterozygosity(limit)}
        columns |= {BETWEEN_DEMES: between_demes(limit, self.scenario.demes)} if len(self.scenario.demes) > 1 else {}
        columns |= {OCCUPIED + deme: is_extant_in_limit(self.scenario, limit, deme) for deme in self.scenario.demes}
        return limit.assign(**{name: values for name, values in columns.items() if name not in limit})

    @property
    def rarest(self) -> float:
        """The lowest frequency that an axis of p must show, which is 1/2 unless an allele stays rare for long.

        Only the years in which most populations still have both alleles count.
        """
        rows = self.summary.mean
        if "p_mean" not in rows or "polymorphic" not in rows:
            return 0.5
        rarer = np.minimum(rows["p_mean"], 1 - rows["p_mean"])
        kept = rarer[(rarer > 0) & (rarer <= RARE) & (rows["polymorphic"] > 0.5)]
        return float(kept.min()) if len(kept) >= _LONG * len(rows) else 0.5

    def scale(self, column: str) -> float:
        """Return the factor that turns a column of the limit at size 1 into counts."""
        return counts_of(self.scenario).get(column, 1.0)

    def constant_variables(self) -> list[str]:
        """Return the variables that are the same in every replicate and year, or too nearly so to see."""
        low, high, constant = self.summary.low, self.summary.high, []
        for name in (column.removesuffix("_sd") for column in high if column.endswith("_sd")):
            if f"{name}_mean" in low:
                years = slice(int(name == "harvested"), None)  # No harvest comes before the first census.
                least, most = low[f"{name}_mean"].iloc[years].min(), high[f"{name}_mean"].iloc[years].max()
                unseen = _UNSEEN * most if name in ("heterozygosity", "marker_he") else 0
                constant += [name] * bool(most - least + 4 * np.nanmax([0, *high[f"{name}_sd"]]) <= unseen)
        return constant

    def are_few(self, replicates: Any) -> Any:
        """Return where a mean over so many `replicates` would follow the last few, and look like a trend."""
        return are_few(replicates, self.scenario.run.replicates)

    def few_are_left(self, deme: str | None = None) -> Any:
        """Return a mask of the years in which few replicates live, or few have animals in that `deme`."""
        shares = self.summary.mean
        extant = shares[f"occupancy_{deme}"] if deme else 1 - shares.get("extinct", 0 * shares["year"])
        return self.are_few(extant * self.scenario.run.replicates)

    def sample_in_words(self, count: int) -> str:
        """Return the words that follow a title if its panel has only the first `count` replicates."""
        replicates = self.scenario.run.replicates
        return f" (the first {count:,} of {replicates:,})" * (count < replicates)

    def frequencies(self, count: int, others: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
        """Yield blocks of the first `count` replicates: `replicate`, `year`, `animals`, `p` and any `others`.

        The animals and p are over all ages, and p is not a number in a population that is extinct.
        """
        scenario, summary = self.scenario, self.summary.mean
        heads = (
            ["animals"] if scenario.life else [name for name in ("juveniles", "adults") if f"{name}_mean" in summary]
        )
        wanted = ["replicate", "year", "p", *heads, *others, *["p_juveniles"] * ("juveniles" in heads)]
        wanted += [column_name(scenario, "females")] * needs_both_sexes(scenario)
        for part in self.result._parts("trajectories", columns=wanted):
            block = by_calendar(scenario, part.to_pandas())
            if block["replicate"].iloc[0] >= count:
                return
            block = block[block["replicate"] < count]
            block = block.assign(animals=sum(block[name] for name in heads))
            p = np.where(is_extant(scenario, block), frequency(block), np.nan)
            yield block[["replicate", "year", "animals", *others]].assign(p=p)

    def snapshots(self, count: int, most: int) -> pd.DataFrame:
        """Return `frequencies` in the first year, and in at `most` so many evenly spaced years up to the last."""
        (first, last), step = run_span(self.scenario), self.scenario.run.record_every * math.ceil(self.rows / most)
        blocks = self.frequencies(count)
        return pd.concat(rows[((rows["year"] - first) % step == 0) | (rows["year"] == last)] for rows in blocks)
