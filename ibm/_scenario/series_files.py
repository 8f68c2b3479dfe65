"""This module reads a scenario's measured series, observations and tables of draws, and gives a result's copies.

Each is read as a series, and is kept under its key in the scenario. So are a binomial's trials.
"""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import InputError
from deterministic._schema.changes import Tables
from deterministic._schema.environment import Series
from deterministic._schema.observed import COUNTING_LAWS
from ibm._scenario.together import groups_together, in_common_years
from ibm._tables.pandas_series import KEYS_OF_FILES, SeriesInMemory, read_pandas_series
from ibm._tables.series import Measured, read_series
from ibm._tables.text import readable

Reader = Callable[[str, Mapping[str, Any]], Measured]  # It takes a source's key and its checked keys.
TRIALS = ".trials"
_DRAWS = "uncertain."  # The key of a table of draws begins so, and the name of its copy.


def with_calendar(given: Tables) -> Tables:
    """Return the tables with `order = "calendar"` in each series that has no order, if they give `initial.year`."""
    initial, variables = given.get("initial"), given.get("environment")
    if not isinstance(initial, Mapping) or initial.get("year") is None or not isinstance(variables, Mapping):
        return given
    series = {name: keys for name, keys in variables.items() if isinstance(keys, Mapping) and "file" in keys}
    return given | {
        "environment": {**variables, **{name: {"order": "calendar", **keys} for name, keys in series.items()}}
    }


def sources_in(tables: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the tables that name a file with a series in it, by their keys."""
    sources = {
        f"{section}.{name}": keys
        for section in ("environment", "uncertain", "observed")
        for name, keys in tables.get(section, {}).items()
        if isinstance(keys, Mapping) and "file" in keys
    }
    sources |= {key + TRIALS: {**keys, "column": keys["trials"]} for key, keys in sources.items() if "trials" in keys}
    return sources | ({"prey": tables["prey"]} if "prey" in tables and "life" not in tables else {})  # type: ignore[return-value]


def _read_draws(key: str, keys: Mapping[str, Any], folder: Path) -> Measured:
    try:
        read = read_series(Series.model_construct(**keys, year_column=False), folder, key)
    except InputError as error:
        if not (gap := re.search(r" has a gap in (\d+)", str(error))):
            raise
        raise InputError(
            f"{str(error)[: gap.start()]} has no value in draw {int(gap[1]) + 1:,}. Remove that row."
        ) from None
    values = f"{len(read.values):,} draws from {min(read.values):g} to {max(read.values):g}"
    return replace(read, account=f"Read {key} from {readable(Path(keys['file']).name)}: {values}.")


def read_source(key: str, keys: Mapping[str, Any], folder: Path, file: Any) -> Measured:
    """Read the source of that `key`. `file` is as the user gave it, and so may carry a pandas Series."""
    if key.startswith(_DRAWS):
        return _read_draws(key, keys, folder)
    if key.count(".") == 2:  # These are a binomial's trials.
        if isinstance(file, SeriesInMemory):
            raise InputError(f"{key} names a column, which a Series lacks. Save the table, and give its file.")
        series = key.removesuffix(TRIALS)
        try:
            read = read_source(series, keys, folder, file)
        except InputError as error:
            raise InputError(str(error).replace(f"{series}.column", key)) from None
        return replace(read, account=read.account.replace(series, key, 1))
    source, skips_gaps = (
        Series.model_construct(**keys),
        key.startswith("observed.") or keys.get("order", "cycle") != "cycle",
    )
    if isinstance(file, SeriesInMemory):
        return read_pandas_series(file, source, key, skips_gaps=skips_gaps)
    return read_series(source, folder, key, skips_gaps=skips_gaps)


def _safe(name: str) -> str:
    """Return a name with only the characters that every file system takes."""
    return re.sub(r"[^\w.-]", lambda character: f"-{ord(character[0]):x}", name)


def _table_name(file: str) -> str:
    """Return the name that decides which rows are drawn from a file. A result's copy of the file has the same."""
    return _safe(readable(Path(file).stem)).removeprefix(_DRAWS)[:80] or "draws"


def _tables_of_draws(sources: Mapping[str, Any], measured: Mapping[str, Measured], folder: Path) -> dict[str, Any]:
    """Return the table's name and the values for each uncertain name. Raise `InputError` unless rows can be shared."""
    draws, firsts = {}, {}  # type: ignore[var-annotated]
    for key in (key for key in sources if key.startswith(_DRAWS)):
        table = _table_name(sources[key]["file"])
        first = firsts.setdefault(table.lower(), key)
        if len({os.path.realpath(folder / os.path.expanduser(sources[each]["file"])) for each in (first, key)}) > 1:
            raise InputError(f"{first}.file and {key}.file are two files of one name, {table}. Rename one of them.")
        if measured[first].years != measured[key].years:
            raise InputError(
                f"{first} and {key} share the rows of {sources[key]['file']}, but not every row has both values. "
                "Remove the rows that lack one."
            )
        draws[key.removeprefix(_DRAWS)] = table, measured[key].values
    return draws


def read_sources(tables: Tables, read: Reader, folder: Path) -> dict[str, Any]:
    """Return the fields of a scenario that hold the series which its checked `tables` name."""
    sources, variables = sources_in(tables), tables.get("environment", {})
    measured = {key: read(key, keys) for key, keys in sources.items()}
    together, series, dated = groups_together(variables, folder), {}, {}
    for key in (key for key in sources if not key.startswith((_DRAWS, "observed."))):
        name, scale = key.rpartition(".")[2], sources[key].get("scale", 1.0)
        drawn_from = in_common_years(name, together[name], variables, measured) if name in together else measured[key]
        series[name] = tuple(scale * value for value in drawn_from.values)
        if sources[key].get("order") == "calendar":
            dated[name] = {year: scale * value for year, value in zip(measured[key].years, measured[key].values)}
    return {
        "_measured": measured,
        "_series": series,
        "_together": {name: group[0] for name, group in together.items()},
        "_dated": dated,
        "_draws": _tables_of_draws(sources, measured, folder),
    }


def observations_of(
    name: str, keys: Mapping[str, Any], measured: Mapping[str, Measured]
) -> dict[int, tuple[float, float]]:
    """Return an observed series' value and trials by calendar year. Raise `InputError` if its law cannot give one."""
    key, law = f"observed.{name}", keys["law"]
    trials = dict(zip(read.years, read.values)) if (read := measured.get(key + TRIALS)) else None
    found = {}
    for year, cell in zip(measured[key].years, measured[key].values):
        if trials is not None and year not in trials:
            continue
        value, tried = float(f"{cell * keys['scale']:.15g}"), 0.0 if trials is None else trials[year]
        for field, count in {key: value, key + TRIALS: tried}.items() if law in COUNTING_LAWS else ():
            if count < 0 or count % 1:
                advice = (
                    "Mend it, or leave the cell empty" if count < 0 else "Use the counts themselves, or another law"
                )
                raise InputError(
                    f"{field} has {count:g} in {year}, and law = {law!r} needs whole numbers from 0. {advice}."
                )
        if trials is not None and value > tried:
            raise InputError(
                f"{key} has {value:g} successes in {year}, but only {tried:g} trials. Check its column and trials."
            )
        if law == "lognormal" and value <= 0:
            raise InputError(
                f"{key} has {value:g} in {year}, which a lognormal law never gives. "
                'For counts with zeros, use law = "negative-binomial".'
            )
        if trials is None or tried:
            found[year] = value, tried
    return found


def _as_csv(series: Mapping[str, Measured], first_heading: str = "year") -> str:
    """Return the text of a file with a column for each of the `series`. A year that one of them lacks is left empty."""
    columns = [{year: repr(value) for year, value in zip(read.years, read.values)} for read in series.values()]
    rows = ([str(year), *(column.get(year, "") for column in columns)] for year in sorted(set().union(*columns)))
    return "".join(",".join(row) + "\n" for row in ([first_heading, *series], *rows))


def copy_sources(tables: Tables, measured: Mapping[str, Measured], folder: Path) -> dict[str, str]:
    """Return the text of each series' copy by its name, and make the scenario's `tables` name the copies."""
    sources, together, files = sources_in(tables), groups_together(tables.get("environment", {}), folder), {}
    tables_of_draws = {key: _table_name(keys["file"]) for key, keys in sources.items() if key.startswith(_DRAWS)}
    for key, source in ((key, source) for key, source in sources.items() if key.count(".") < 2):
        column = key.rpartition(".")[2]
        if key in tables_of_draws:
            sharing = [other for other, table in tables_of_draws.items() if table == tables_of_draws[key]]
            source |= {"file": f"{_DRAWS}{tables_of_draws[key]}.csv", "column": column}
            files[source["file"]] = _as_csv({k.removeprefix(_DRAWS): measured[k] for k in sharing}, "row number")
            continue
        for spent in (*KEYS_OF_FILES, "combine", "next_year_from", *["first_year", "last_year"] * ("law" in source)):
            source.pop(spent, None)
        if key.startswith("observed."):
            columns = {"observed": key} | ({"trials": key + TRIALS} if "trials" in source else {})
            source |= {"column": "observed"} | ({"trials": "trials"} if "trials" in source else {})
            source["file"] = f"{_safe(key)}.csv"
        else:
            columns = {name: f"environment.{name}" for name in together.get(column, ())} or {column: key}
            source |= {"file": f"{_safe(next(iter(columns.values())))}.csv", "column": column}
            source |= {"first_year": measured[key].years[0], "last_year": measured[key].years[-1]}
        files[source["file"]] = _as_csv({heading: measured[other] for heading, other in columns.items()})
    return files


def read_copy(path: Path, column: str) -> Measured:
    """Read one `column` of a copy that `copy_sources` made."""
    headings, *rows = (line.split(",") for line in path.read_text("utf-8").splitlines())
    place = headings.index(column, 1) if len(headings) > 2 else 1
    if not (rows := [row for row in rows if row[place]]):
        raise ValueError(f"{path.name} has no values")
    return Measured(tuple(int(row[0]) for row in rows), tuple(float(row[place]) for row in rows))
