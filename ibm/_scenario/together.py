"""Series from one file can take the same random year. These functions find such groups, and their common years."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import refusal
from ibm._tables.pandas_series import IN_MEMORY
from ibm._tables.series import Measured


def _by_file(variables: Mapping[str, Any], folder: Path, together: bool | None) -> list[list[str]]:
    """Return the names of the random series with this value of `together`, by file. All pandas Series are one file."""
    groups: dict[str, list[str]] = {}
    for name, keys in variables.items():
        if keys.get("order", "cycle") != "cycle" and keys.get("together") is together:
            in_memory = keys["file"].startswith(IN_MEMORY)
            path = "" if in_memory else os.path.realpath(folder / os.path.expanduser(keys["file"]))
            groups.setdefault(path, []).append(name)
    return list(groups.values())


def groups_together(variables: Mapping[str, Any], folder: Path) -> dict[str, list[str]]:
    """Return for each series that has `together = true` the sorted names of all that share its year."""
    return {name: sorted(group) for group in _by_file(variables, folder, True) for name in group}


def in_common_years(
    name: str, group: list[str], variables: Mapping[str, Any], read: Mapping[str, Measured]
) -> Measured:
    """Return one series of a `group`, cut down to the years for which all of the group have a value."""
    key, by_name = f"environment.{name}", {other: read[f"environment.{other}"] for other in group}
    if any(variables[other]["local"] != variables[name]["local"] for other in group):
        raise refusal(f"{key}.together", True, f"{' and '.join(group)} differ in `local`. Give them the same.")
    common = set.intersection(*(set(series.years) for series in by_name.values()))
    if not common:
        raise refusal(f"{key}.together", True, f"no year has a value of each of {', '.join(group)}. Check their years.")
    by_year = dict(zip(read[key].years, read[key].values))
    return Measured(tuple(sorted(common)), tuple(by_year[year] for year in sorted(common)))


def warnings_of_together(variables: Mapping[str, Any], folder: Path, read: Mapping[str, Measured]) -> Iterator[str]:
    """Yield warnings about the years that the `variables` share. Leave out any that never take a random year."""
    for group in _by_file(variables, folder, None):
        if len(group) > 1:
            yield (
                f"The series {' and '.join(group)} come from one file, but each takes a random year of its own, which "
                "loses their correlation. Give each together = true, or together = false if that is meant."
            )
    for group in _by_file(variables, folder, True):
        years = [set(read[f"environment.{name}"].years) for name in group]
        if len(group) == 1:
            yield f"environment.{group[0]}.together has no effect: no other series from its file has it."
        elif len(common := set.intersection(*years)) < len(every := set.union(*years)):
            yield f"Of {len(every):,} years, the {len(common):,} with a value of each of {', '.join(group)} are drawn."
