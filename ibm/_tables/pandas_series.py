"""This module reads a measured series from a pandas Series instead of a file."""

import hashlib
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._schema.environment import Series
from deterministic._schema.values import LARGEST
from ibm._tables.cells import is_gap_code
from ibm._tables.series import Measured, left_out_sentence
from ibm._tables.suspect_values import likely_gap_code, part_year_warning
from ibm._tables.value_column import MOST_YEARS

IN_MEMORY = "pandas Series "  # The name that stands for the file of a pandas Series begins so.
KEYS_OF_FILES = ("year_column", "month_column", "where", "decimal", "sheet")


class SeriesInMemory(str):
    """This string stands in the place of a file's name, and carries the values of a pandas Series by year."""

    series: Any
    months: Any  # This has the month of each value, or is None if the index has only years.


def is_series(value: Any) -> bool:
    """Return whether the value is a pandas Series, without importing pandas, which is slow."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "Series", ()))


def _source(series: Any, key: str) -> dict[str, Any]:
    """Return the keys `file` and `column` that stand for a pandas Series in a scenario."""
    import pandas as pd

    is_dated = isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex)
    index = series.index.year if is_dated else series.index
    years = pd.to_numeric(pd.Series(index.to_flat_index().map(str)), errors="coerce").to_numpy(float)
    if not len(series) or not (np.abs(years) <= 1e6).all() or (years % 1).any():
        raise InputError(f"{key}: a Series needs values, and whole years or dates as its index. Use set_index.")
    if not pd.api.types.is_numeric_dtype(series):
        raise InputError(f"{key}: the Series holds {series.dtype}, not numbers. Use pandas.to_numeric.")
    by_year = pd.Series(series.to_numpy(float, na_value=np.nan, copy=True), years.astype(int))
    held = SeriesInMemory(
        f"{IN_MEMORY}{hashlib.sha256(years.tobytes() + by_year.to_numpy().tobytes()).hexdigest()[:12]}"
    )
    is_annual = isinstance(series.index, pd.PeriodIndex) and series.index.freqstr.startswith("Y")
    held.series, held.months = by_year, series.index.month.to_numpy() if is_dated and not is_annual else None
    return {"file": held, "column": key.rpartition(".")[2]}


def with_sources(value: Any, key: str = "") -> Any:
    """Return a scenario's tables or changes, with each pandas Series replaced by the keys of a measured series.

    A Series may be given as the whole table, or as `values` beside other keys.
    """
    if is_series(value):
        parts = key.lower().split(".")
        if parts != ["prey"] and (parts[0] not in ("environment", "observed") or len(parts) != 2):
            raise InputError(
                f"{key}: a Series can be `prey`, `environment.NAME` or `observed.NAME`. "
                "For a cycle of values, use a list."
            )
        return _source(value, key)
    if not isinstance(value, Mapping):
        return value
    if is_series(value.get("values")) and key.lower() not in ("", "environment", "observed"):
        return with_sources(value["values"], key) | {name: entry for name, entry in value.items() if name != "values"}
    return {name: with_sources(entry, f"{key}.{name}".lstrip(".")) for name, entry in value.items()}


def _cells(held: SeriesInMemory, source: Series, key: str) -> Any:
    """Return the values, each under the year that it counts with, and with NaN for gap codes."""
    for name in (name for name in KEYS_OF_FILES if getattr(source, name) is not None):
        raise InputError(f"{key}.{name} is for files. Remove it, and pick the Series' rows in pandas.")
    cells = held.series.mask(held.series.map(is_gap_code))
    if source.next_year_from is None:
        return cells
    if held.months is None:
        raise InputError(f"{key}.next_year_from needs months. Give the Series dates as its index, or remove the key.")
    return cells.set_axis(cells.index + (held.months >= source.next_year_from))


def read_pandas_series(held: SeriesInMemory, source: Series, key: str, *, skips_gaps: bool = False) -> Measured:
    """Read a Series as `read_series` reads a file."""
    cells = _cells(held, source, key)
    groups, known = cells.groupby(level=0), cells.index
    if known.has_duplicates and not source.combine:
        raise InputError(f"{key}: the Series has {known[known.duplicated()][0]} twice. Add combine: mean, sum or max.")
    counts = groups.count()
    values = groups.agg(source.combine or "mean").mask(counts < (groups.size() if source.combine == "sum" else 1))
    first = known.min() if source.first_year is None else source.first_year
    last = known.max() if source.last_year is None else source.last_year
    if not 0 <= last - first < MOST_YEARS:
        raise InputError(f"{key}: the years run from {first} to {last}. Use 1 to {MOST_YEARS:,} years.")
    values, least = values.reindex(range(first, last + 1)), 0 if key == "prey" else -LARGEST
    if skips_gaps and values.notna().any():
        values = values.dropna()
    used = cells[known.isin(values.index)].dropna()
    for checked in (used, values):
        for year, value in checked[~checked.between(least, LARGEST)].items():
            found = "a gap" if np.isnan(value) else f"{value:g}, which is out of range,"
            raise InputError(f"{key}: the Series has {found} in {year}. Mend it, or set first_year and last_year.")
    about = f"{key}: the Series"
    if (code := likely_gap_code(used.tolist())) is not None:
        warnings.warn(
            f"{about} has {code:g}, which is read as a value. If it marks a gap, use NaN.", ScenarioWarning, 2
        )
    if message := part_year_warning(about, counts.loc[values.index].to_dict(), source):
        warnings.warn(message, ScenarioWarning, 2)
    account = f"Read {key} from a Series: years {first} to {last}, values {values.min():.4g} to {values.max():.4g}."
    left = {"empty values": cells[(first <= known) & (known <= last)].isna().sum()}
    left["years with a gap"] = last - first + 1 - len(values)
    return Measured(tuple(values.index.tolist()), tuple(values.tolist()), account + left_out_sentence(left))
