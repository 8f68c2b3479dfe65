"""A table lies within a sheet, and its rows of headings give the names of its columns."""

import itertools
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from deterministic._runtime.errors import InputError, suggest
from ibm._tables.cells import CELL_ERROR, NUMBERED, is_gap, is_number, normalised, trimmed, unmarked
from ibm._tables.rows import SPACES, Merged, Row, Sheet
from ibm._tables.times import time_in


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def is_text(row: Row) -> bool:
    """Return whether the row has no number and no date, so that it may be a row of headings."""
    return not any(is_number(cell) or ((time := time_in(cell)) and time.kind != "label") for cell in row[1])


def usual_width(rows: list[Row]) -> int:
    """Return the commonest number of cells in the rows that hold a number."""
    return max(statistics.multimode(width for _, cells, width in rows if any(map(is_number, cells))), default=0)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    sample: list[Row]  # These are the sheet's first rows.
    top: int  # This indexes the header in `sample`, or the last row above the values if there is no header.
    headed: bool = True

    @cached_property
    def _heading_rows(self) -> list[Row]:
        """The rows of headings are the header, and up to two rows of text that touch it on each side."""
        stack = [self.header]
        if self.sheet.separator == SPACES or not self.headed:  # Words on other lines are not aligned with columns.
            return stack
        for row in reversed(self.sample[max(0, self.top - 2) : self.top]):
            filled = [k for k, cell in enumerate(row[1]) if cell.strip() and not isinstance(cell, Merged)]
            title = len(filled) == 1 and not filled[0] and cell_at(stack[0][1], 0).strip()
            if row[0] == stack[0][0] - 1 and is_text(row) and not (title and not isinstance(stack[0][1][0], Merged)):
                stack.insert(0, row)
        below = self.sample[self.top + 1 : self.top + 3]
        return stack + list(itertools.takewhile(lambda row: is_text(row) and row[0] <= stack[-1][0] + 2, below))

    @cached_property
    def headings(self) -> list[list[str]]:
        """Each column has a list of headings, from the top down.

        A heading with an empty cell to its right and headings below both spans the two columns, as if it were merged.
        """
        width = max(len(row[1]) for row in self._heading_rows)
        levels = [[trimmed(cell_at(row[1], k)) for k in range(width)] for row in self._heading_rows]
        for depth, (upper, lower) in enumerate(itertools.pairwise(levels)):
            for k in range(1, width):
                alone = not any(level[k] for level in levels[: depth + 1])
                if alone and not is_gap(lower[k]) and not is_gap(lower[k - 1]):
                    upper[k] = upper[k - 1]
        return [list(dict.fromkeys(filter(None, column))) for column in zip(*levels)]

    @property
    def header(self) -> Row:
        return self.sample[self.top] if self.headed else (0, [], 0)

    @cached_property
    def width(self) -> int:
        if self.headed:
            return max(len(self.headings), self.header[2])
        rows = list(self.body(whole=False))
        return usual_width(rows) if self.sheet.separator else max(width for *_, width in rows)

    def headings_of(self, column: int) -> list[str]:
        return self.headings[column] if column < len(self.headings) else []

    def label(self, column: int) -> str:
        """Return the shortest name that picks the column, or else its place, as in "column 2"."""
        headings = self.headings_of(column)
        names = [trimmed(cell_at(self.header[1], column)), *headings, " ".join(headings)]
        return next((name for name in names if name and self.named(name) == [column]), f"column {column + 1}")

    def named(self, name: str) -> list[int]:
        """Return the columns that have this heading or run of headings. If none has, footnote marks are ignored."""
        wanted = normalised(name)
        for spelling in (normalised, lambda text: normalised(unmarked(text))):
            found = [
                k
                for k, headings in enumerate(self.headings)
                if any(
                    spelling(" ".join(headings[a:b])) == wanted
                    for a, b in itertools.combinations(range(len(headings) + 1), 2)
                )
            ]
            if found:
                return found
        return []

    def column(self, name: str | int, key: str, path: Path) -> int:
        """Return the index of the column that has this heading, or this place counted from 1."""
        if isinstance(name, int):
            if name > (width := max(self.width, *(len(cells) for _, cells, _ in self.sample))):
                raise InputError(f"{key} = {name}, but {path} has no such column. Use a place from 1 to {width}.")
            return name - 1
        if not self.headed:
            raise InputError(f"{key}: {name!r} is not a heading in {path}, which has none. Add a row of headings.")
        found = self.named(name)
        if not found:
            raise InputError(f"{key}: {name!r} is not a heading in {path}. {suggest(name, self.labels, 30)}")
        if len(found) > 1:
            names = [label for label in map(self.label, found) if self.named(label)]
            advice = f"Use one of: {', '.join(names)}." if names else "Rename one."
            raise InputError(f"{key}: {name!r} heads {len(found)} columns of {path}. {advice}")
        return found[0]

    @property
    def labels(self) -> list[str]:
        return [self.label(k) for k, headings in enumerate(self.headings[:100]) if headings]

    @cached_property
    def _has_numbered_labels(self) -> bool:
        """A first cell such as #3 is a label, unless other rows begin with a bare number: then it is a comment."""
        return not any(cells[0].strip().isdigit() for _, cells, _ in self.sample[self.top + 1 :])

    def is_comment(self, cells: list[str]) -> bool:
        first = cells[0]
        return first[:1] == "#" and not (
            CELL_ERROR.match(first) or (NUMBERED.match(first) and self._has_numbered_labels)
        )

    def body(self, whole: bool = True, comments: bool = False) -> Iterator[Row]:
        """Yield the rows below the header. Unless `whole` is true, only those in the sample are yielded."""
        for row in itertools.islice(self.sheet.rows() if whole else self.sample, self.top + 1, None):
            if comments or not self.is_comment(row[1]):
                yield row
