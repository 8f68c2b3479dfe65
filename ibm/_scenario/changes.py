"""Changes to a scenario's tables, by dotted key."""

import copy
import re
from collections.abc import Mapping
from typing import Any

from deterministic._errors import InputError
from deterministic._inputs.values import GENOTYPES
from ibm._scenario.text import parse_toml

Tables = dict[str, Any]


def lowered(tables: Mapping[str, Any], depth: int = 2) -> Tables:
    """A copy with sections and keys in lower case. Names of genotypes and clones, which lie deeper, keep theirs."""
    result: Tables = {}
    for key, value in tables.items():
        name = str(key).strip().lower()
        if name in result:
            raise InputError(f"{key} is given twice, in different letter case. Keep one.")
        result[name] = lowered(value, 1) if depth > 1 and isinstance(value, Mapping) else copy.deepcopy(value)
    return result


def _change(tables: Tables, key: str, value: Any) -> None:
    match = re.fullmatch(r"([^\[\]]+?)(?:\[(\d+)\])?", key.strip())
    path = match[1].split(".") if match else []
    if not match or not all(path) or len(path) > 3:
        raise InputError(f"{key!r} is not a key. Write section.key, as in individuals.size or parameters.fitness.aa.")
    path[:2] = [name.lower() for name in path[:2]]
    table = tables
    for depth, name in enumerate(path[:-1]):
        inner = table.setdefault(name, {})
        if not isinstance(inner, dict):
            if depth == 0 or path[0] != "parameters":
                raise InputError(f"{key} cannot be set: {'.'.join(path[: depth + 1])} is one value. Set that.")
            clones = tables.get("initial", {}).get("adults")
            inner = table[name] = {
                kind: copy.copy(inner) for kind in (clones if isinstance(clones, dict) else GENOTYPES)
            }
        table = inner
    if match[2] is None:
        if value is None:
            table.pop(path[-1], None)
        else:
            table[path[-1]] = copy.deepcopy(value)
    elif isinstance(table.get(path[-1]), list) and int(match[2]) < len(table[path[-1]]):
        table[path[-1]][int(match[2])] = value
    else:
        raise InputError(f"{key} cannot be set: {match[1]} is not a list with that entry. Entries count from 0.")


def changed(tables: Tables, changes: Mapping[str, Any]) -> Tables:
    """A copy with the changes made. Keys joined by + take one value, and None removes a key."""
    tables = copy.deepcopy(tables)
    for keys, value in changes.items():
        for key in keys.split("+"):
            _change(tables, key, value)
    return tables


def parse_value(text: str) -> Any:
    """A TOML value, or a bare word."""
    if re.fullmatch(r"\s*[-+]?\.\d+\s*", text):
        return float(text)
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        if re.match(r"\s*([\[{]|[-+]?[\d,]+\s*$)", text):
            raise
        return text.strip()
