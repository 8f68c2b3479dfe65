"""This module changes a scenario's tables by dotted key, such as `parameters.fitness.aa`."""

import copy
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from deterministic._runtime.errors import InputError
from deterministic._schema.life import LIFE_VALUES, Life
from deterministic._schema.tables import Key, key_difference, key_of, possible_keys, whole_axis
from deterministic._schema.values import GENOTYPES

Tables = dict[str, Any]
# In these sections the user names the subtables, and their keys are fixed.
NESTED = ("environment", "release", "quota", "ceiling", "uncertain", "observed")


def _has_user_keys(tables: Mapping[str, Any], section: str) -> bool:
    """Return whether the keys of a section are the user's names, in which letter case matters."""
    return section in (*NESTED, "routes") or (section == "parameters" and _is_life_table(tables))


def _is_life_table(tables: Mapping[str, Any]) -> bool:
    return str(tables.get("model")).strip().lower() == "life-table"


def _with_lower_keys(table: Any) -> Any:
    if not isinstance(table, Mapping):
        return table
    result = {}
    for key, value in table.items():
        if str(key).strip().lower() in result:
            raise InputError(f"{key} is given twice, in different letter case. Keep one.")
        result[str(key).strip().lower()] = value
    return result


def lowered(tables: Mapping[str, Any]) -> Tables:
    """Return the tables with sections and keys in lower case. Genotypes, clones and the user's names keep theirs."""
    result = _with_lower_keys(tables)
    for section, table in result.items():
        if _has_user_keys(result, section) and isinstance(table, Mapping):
            result[section] = {str(k): _with_lower_keys(v) if section in NESTED else v for k, v in table.items()}
        else:
            result[section] = _with_lower_keys(table)
    return result


def joined_keys(keys: str) -> list[str]:
    """Split keys that are joined by +. The + of an age such as 4+ is kept, since no letter follows it."""
    return [key.strip() for key in re.split(r"\+(?=\s*[^\W\d])", keys)]


def _with_item(value: Any, index: int | None, new: Any, key: str) -> Any:
    """Return `new` in place of `value`, or with an `index`, in place of that year's entry in each of its lists."""
    if index is None:
        return copy.deepcopy(new)
    if isinstance(value, Mapping) and value:
        return {name: _with_item(entry, index, new, key) for name, entry in value.items()}
    if not isinstance(value, list) or index >= len(value):
        raise InputError(f"{key} cannot be set: {key.partition('[')[0]} is not a list with that entry. Count from 0.")
    return [*value[:index], new, *value[index + 1 :]]


class _Change(NamedTuple):
    key: str
    new: Any
    year: int | None  # This is the index of the one list entry to change, or None for the whole value.
    demes: tuple[str, ...]


def _with_entry(value: Any, path: list[Key], change: _Change) -> Any:
    """Return a life table's value, changed for the animals that `path` picks and for no others."""
    if not path:
        return _with_item(value, change.year, change.new, change.key)
    wanted = path[0]
    if not isinstance(value, Mapping):
        by_key = {wanted: value} | (
            {} if value is None else dict.fromkeys(key_difference(whole_axis(wanted), wanted), value)
        )
    else:
        by_key = {key: entry for name, entry in value.items() if (key := key_of(name, change.demes))}
        if len(by_key) < len(value):
            return value  # The table has an invalid key, for which it will be refused later.
    if any(key.axis != wanted.axis for key in by_key):
        return {str(key): _with_entry(entry, path, change) for key, entry in by_key.items()}
    table = {rest: entry for key, entry in by_key.items() for rest in key_difference(key, wanted)}
    inside = {
        wanted._replace(first=max(key.first, wanted.first), last=min(key.last, wanted.last)): entry
        for key, entry in by_key.items()
        if key.first <= wanted.last and wanted.first <= key.last
    }
    for key, entry in (inside if inside and (path[1:] or change.year is not None) else {wanted: None}).items():
        table[key] = _with_entry(entry, path[1:], change)
    return {str(key): table[key] for key in sorted(table) if table[key] is not None}


def _change_life_value(table: Tables, path: list[str], change: _Change) -> None:
    picks = [pick for name in path[2:] if (pick := key_of(name, change.demes))]
    if len(picks) < len(path[2:]):
        raise InputError(f"{change.key} cannot be set. After {path[1]} come {possible_keys(change.demes)}.")
    default = Life.model_fields[path[1]].default if path[0] == "life" and path[1] != "survival" else None
    table[path[1]] = _with_entry(table.get(path[1], default), picks, change)


def _change(tables: Tables, key: str, value: Any) -> None:
    match = re.fullmatch(r"([^\[\]]+?)(?:\[(\d{1,9})\])?", key)
    path = [name.strip().strip("\"'") for name in match[1].split(".")] if match else []
    if not match or not all(path) or len(path) > (12 if _is_life_table(tables) else 3):
        raise InputError(f"{key!r} is not a key. Write section.key, as in individuals.size or parameters.fitness.aa.")
    index, section = int(match[2]) if match[2] else None, path[0].lower()
    caseless_depths = {0, 2} if section in NESTED else {0} if _has_user_keys(tables, section) else {0, 1}
    path = [name.lower() if depth in caseless_depths else name for depth, name in enumerate(path)]
    table = tables
    for depth, name in enumerate(path[:-1]):
        if (
            depth == 1
            and _is_life_table(tables)
            and (section == "parameters" or (section == "life" and name in LIFE_VALUES))
        ):
            demes = tuple(map(str, tables["demes"])) if isinstance(tables.get("demes"), list | tuple) else ()
            return _change_life_value(table, path, _Change(key, value, index, demes))
        inner = table.setdefault(name, {})
        if not isinstance(inner, Mapping):
            if depth == 0 or section != "parameters":
                raise InputError(f"{key} cannot be set: {'.'.join(path[: depth + 1])} is one value. Set that.")
            clones = tables.get("initial", {}).get("adults")
            inner = dict.fromkeys(clones if isinstance(clones, dict) else GENOTYPES, inner)
        table[name] = table = {str(name): entry for name, entry in inner.items()}
    if value is None and index is None:
        table.pop(path[-1], None)
    else:
        table[path[-1]] = _with_item(table.get(path[-1]), index, value, key)


def changed(tables: Tables, changes: Mapping[str, Any]) -> Tables:
    """Return a copy of the tables with the changes made. Keys joined by + take one value, and None removes a key."""
    tables = copy.deepcopy(tables)
    for keys, value in changes.items():
        for key in joined_keys(keys):
            _change(tables, key, value)
    return tables
