"""This module picks a table's rows by the labels that a scenario lists under `where`."""

import json
import re
from functools import lru_cache
from typing import Any

from deterministic._runtime.errors import InputError
from ibm._tables.cells import normalised, trimmed
from ibm._tables.find_table import listed

_GENOTYPE = re.compile(r"([a-z])/?\1", re.IGNORECASE)


def _as_text(text: str) -> tuple[str, Any]:
    """Return the key by which a label is compared as text.

    Case counts only in a genotype. 1.0 equals 1, because programs write it so, but 01 and 1.10 may be codes.
    """
    if whole := re.fullmatch(r"(-?(?:0|[1-9]\d*))(?:[.,]0+)?", text := trimmed(text)):
        return "text", whole[1]
    return "text", text if _GENOTYPE.fullmatch(text) else normalised(text)


def where_entry(heading: str, labels: str | list[str]) -> str:
    """Return an entry of `where` as the user would type it, such as { "site" = "A" }."""
    return f"{{ {json.dumps(heading, ensure_ascii=False)} = {json.dumps(labels, ensure_ascii=False)} }}"


class Filter:
    """A filter accepts the cells that one entry of `where` lists. A listed number accepts every spelling of it."""

    def __init__(self, key: str, name: str, wanted: Any) -> None:
        self.key, self.name = key, name
        self.wanted = {
            ("number", label) if type(label) in (int, float) else _as_text(str(label)): label
            for label in listed(wanted)
        }
        self.met: dict[tuple[str, Any], str] = {}  # This has the first label that each wanted value picked.
        self.seen: dict[str, None] = {}
        self.accepts = lru_cache(4096)(self._accepts)

    def _accepts(self, cell: str) -> bool:
        if len(self.seen) < 200:
            self.seen[trimmed(cell)[:60]] = None
        label = trimmed(cell).rstrip("*†‡ ")
        keys = {_as_text(cell), _as_text(label)}
        if re.fullmatch(r"-?\d+([.,]\d+)?", label):
            keys.add(("number", float(label.replace(",", "."))))
        for kind, value in (found := keys & self.wanted.keys()):
            first = self.met.setdefault((kind, value), label)
            if kind == "number" and value % 1 and first != label:
                raise InputError(
                    f'{self.key}: {self.name} = {value} picks both "{first}" and "{label}". Write in quotes the one '
                    "that you mean, or a list of both."
                )
        return bool(found)
