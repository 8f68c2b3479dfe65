"""Finds a piece of source by its shape, whatever its names and its file, and replaces it.

A pattern is one or more statements. Any name in it matches any name, as long as each of the
pattern's names stands for the same one throughout. The replacement is written with the pattern's names, so a planted
fault survives renaming, reformatting and moving.
"""

import ast
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

_NAME_FIELDS = {ast.Name: "id", ast.Attribute: "attr", ast.keyword: "arg", ast.arg: "arg"}
Renaming = dict[tuple[type, str], str]  # from the pattern's names to the source's; attributes are apart from variables


class PatternError(Exception):
    """The pattern matches nowhere, or in more than one place."""


@cache
def _blocks(text: str) -> list[list[ast.stmt]]:
    """Return every block of statements in a source `text`."""
    found = (getattr(node, field, None) for node in ast.walk(ast.parse(text)) for field in ("body", "orelse"))
    return [block for block in found if isinstance(block, list)]


def _matches(pattern: Any, source: Any, renaming: Renaming) -> bool:
    """Return whether the two trees have one shape, and add what the pattern's names stand for to `renaming`."""
    if isinstance(pattern, list):
        same_length = isinstance(source, list) and len(pattern) == len(source)
        return same_length and all(_matches(*pair, renaming) for pair in zip(pattern, source))
    if type(pattern) is not type(source) or not isinstance(pattern, ast.AST):
        return type(pattern) is type(source) and pattern == source
    for field, wanted in ast.iter_fields(pattern):
        found = getattr(source, field)
        if field == _NAME_FIELDS.get(type(pattern)):
            if renaming.setdefault((type(pattern), wanted), found) != found:
                return False
        elif field != "ctx" and not _matches(wanted, found, renaming):
            return False
    return True


def _places(pattern: list[ast.stmt], text: str) -> Iterator[tuple[list[Any], Renaming]]:
    """Yield each run of statements in the source `text` that has the pattern's shape."""
    for block in _blocks(text):
        for first in range(len(block)):
            renaming: Renaming = {}
            if _matches(pattern, run := block[first : first + len(pattern)], renaming):
                yield run, renaming


def patched(sources: Mapping[Path, str], pattern: str, replacement: str) -> tuple[Path, str]:
    """Return the one file among `sources` that has the `pattern`, and its text with the `replacement` there."""
    wanted = ast.parse(pattern).body
    found = [(path, *place) for path, text in sources.items() for place in _places(wanted, text)]
    if len(found) != 1:
        raise PatternError(f"its pattern matches in {len(found)} places {[path.name for path, *_ in found]}")
    ((path, nodes, renaming),) = found
    tree = ast.parse(replacement)
    for node in ast.walk(tree):
        if field := _NAME_FIELDS.get(type(node)):
            setattr(node, field, renaming.get((type(node), getattr(node, field)), getattr(node, field)))
    first, last, lines = nodes[0], nodes[-1], sources[path].encode().splitlines(keepends=True)
    code = ast.unparse(tree).replace("\n", "\n" + " " * first.col_offset)
    before = b"".join(lines[: first.lineno - 1]) + lines[first.lineno - 1][: first.col_offset]
    after = lines[last.end_lineno - 1][last.end_col_offset :] + b"".join(lines[last.end_lineno :])
    return path, before.decode() + code + after.decode()
