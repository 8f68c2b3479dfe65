"""A name gets one spelling, whether its accents were typed as part of their letters or as separate characters."""

import unicodedata
from collections.abc import Mapping
from typing import Any

from deterministic._runtime.errors import InputError


def has_user_names(tables: Mapping[str, Any]) -> bool:
    """Return whether the scenario is a life table, whose author names demes, parameters and variables."""
    return str(tables.get("model")).strip().lower() == "life-table"


def composed(value: Any, key: Any = "") -> Any:
    """Return a copy whose keys and text are in Unicode's composed form (NFC).

    The name of a file stays as it is, because a file system may tell the two forms apart.
    """
    if isinstance(value, str):
        is_path = str(key).strip().lower().rpartition(".")[2] in ("file", "studbook", "fit")
        return value if is_path else unicodedata.normalize("NFC", value)
    if type(value) in (list, tuple):
        return type(value)(map(composed, value))
    if not isinstance(value, Mapping):
        return value
    table = {}
    for name, entry in value.items():
        if composed(name) in table:
            raise InputError(f"{name} is given twice, with its accents typed in two ways. Keep one.")
        table[composed(name)] = composed(entry, name)
    return table
