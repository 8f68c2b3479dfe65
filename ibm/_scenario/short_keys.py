"""This module completes keys whose section is left out, such as `size` for `individuals.size`."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from deterministic._models.registry import MODELS
from deterministic._runtime.errors import InputError
from deterministic._schema.axes import refuse_non_mapping
from deterministic._schema.changes import NESTED, Tables, joined_keys
from deterministic._schema.life import LIFE_VALUES, RESERVED_RATES
from deterministic._schema.removals import Ceiling, Quota
from ibm._scenario.accents import composed, has_user_names
from ibm._scenario.sections import section_classes

_T = TypeVar("_T")
_TOP_LEVEL = {
    "model",
    "demes",
    *(name for model in MODELS.values() for name in (*model.sections, *model.extras)),
    "run",
}
# A short key with one of these names means the user's parameter or variable, if she has one of that name.
_YIELDED = {"quota", "ceiling", "extinction", "trait", "pairing", "markers", "studbook", "columns", *LIFE_VALUES}
_YIELDED |= {"uncertain", "observed", "fit", "mutants"}
_YIELDED -= set(RESERVED_RATES)


def _users_section(tables: Tables, head: str, key: str) -> str | None:
    """Return the section in which the user has defined `head`, if that is a name which she may take from Lagopus."""

    def has(section: str, name: str) -> bool:
        return isinstance(tables.get(section), Mapping) and name in tables[section]

    _, *below = key.split(".")
    names_our_table = bool(below) and (has(head, below[0]) or below[-1] in Quota.model_fields | Ceiling.model_fields)
    if head.lower() not in _YIELDED or not has_user_names(tables) or names_our_table:
        return None
    return next((section for section in ("parameters", "environment", "uncertain") if has(section, head)), None)


def _full_key(tables: Tables, key: str, value: Any) -> str:
    head, model = re.split(r"[.\[]", key)[0].strip(), str(tables.get("model")).strip().lower()
    if model not in MODELS:
        return key
    if (section := _users_section(tables, head, key)) is not None:
        return f"{section}.{key}"
    if head.lower() in _TOP_LEVEL and (head != key or value is None or isinstance(value, Mapping)):
        return key
    classes = section_classes(model, tables)
    given = [name for name in classes if isinstance(tables.get(name), Mapping) and head in tables[name]]
    names = [
        name
        for name, section in classes.items()
        if head.lower() in section.model_fields or (name in given and not section.model_fields)
    ]
    entry = head != key and [name for name in names if name in given]  # Prefer a table that the scenario has.
    candidates = [f"{name}.{key}" for name in entry or names]
    if not candidates and head == key:
        named = ((name, tables.get(name)) for name in NESTED)
        inner = {
            f"{name}.{entry_name}": keys
            for name, table in named
            if isinstance(table, Mapping)
            for entry_name, keys in table.items()
        }
        candidates = [
            f"{name}.{key}" for name, keys in inner.items() if isinstance(keys, Mapping) and key.lower() in keys
        ]
    if len(candidates) > 1:
        raise InputError(f"{key} is ambiguous. Write {' or '.join(candidates)}.")
    return candidates[0] if candidates and key.lower() not in ("model", "demes") else key


def full_keys(tables: Tables, keys: str, value: Any = 0) -> str:
    """Return the keys, which + may join, each with its section.

    A key that no section has is left for a later check to refuse.
    """
    keys = composed(keys) if has_user_names(tables) else keys
    short = joined_keys(keys)
    full = [_full_key(tables, key, value) for key in short]
    return keys if full == short else "+".join(full)


def with_full_keys(tables: Tables, vary: Mapping[str, _T]) -> dict[str, _T]:
    """Return the varied keys with their sections, each mapped to its values."""
    full: dict[str, _T] = {}
    refuse_non_mapping(vary)
    for keys, values in vary.items():
        if (full_key := full_keys(tables, keys)) in full:
            raise InputError(f"{full_key} is varied twice. Give each key one list or range.")
        full[full_key] = values
    return full
