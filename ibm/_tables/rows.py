"""This module defines rows and sheets, and reads the filled rows of a text file one at a time."""

import csv
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ibm._tables.text import encodings_of, text_blocks

_LONGEST_LINE = 1_000_000
UNCOMPUTED = "=formula"  # This text stands for a workbook's formula that was never calculated.
SPACES = " "  # This separator stands for any run of spaces and tabs.
_NUMBER_OR_DATE = re.compile(r'[ "]*[-+]?\.?\d[-\d.,/:eE%*]*[ "]*')


class Exact(str):
    """This is the text of a number in a workbook, so its point is surely a decimal point."""


class Merged(str):
    """This is the text of a merged cell, repeated in a place other than its first."""


# A row has its line number, its cells up to the last filled one, and its width including any empty cells after that.
Row = tuple[int, list[str], int]


class Sheet(NamedTuple):
    """A sheet is a worksheet of a workbook, or a text file as read with one encoding and one separator."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""  # A workbook has no separator.
    title: str = ""
    hidden_rows: frozenset[int] = frozenset()

    def line_after(self, line: int, cells: list[str]) -> int:
        """Return the number of the line below a row. In a text file, a cell in quotes may take several lines."""
        return line + 1 + ("".join(cells).count("\n") if self.separator else 0)


class Unreadable(Exception):
    """A file cannot be read as a table. The message says why, and what to do."""

    def in_file(self, source: str) -> str:
        """Return the message as a sentence that begins with the name of its file."""
        return f"{source}{', ' if str(self).startswith('line') else ': '}{self}."


def _lines(raw: bytes, encoding: str, separator: str) -> Iterator[tuple[int, str, int]]:
    """Yield each filled line's number, its text, and the count of separators that were cut from its end."""
    number, rest, blank = 1, "", f"{separator} \t"
    for block in text_blocks(raw, encoding):
        whole, ended, rest = (rest + block).rpartition("\n")
        if len(rest) > _LONGEST_LINE:
            raise Unreadable(f"a line is over {_LONGEST_LINE:,} characters. Give each year a row")
        for line_number, line in enumerate(whole.split("\n"), number) if whole.strip(blank + "\n") else ():
            if line and (filled := line.rstrip(blank)):
                yield line_number, filled, line.count(separator, len(filled))
        number += whole.count("\n") + len(ended)
    if filled := rest.rstrip(blank):
        yield number, filled, rest.count(separator, len(filled))


def _swallows_a_row(lines: list[str], cells: list[str], separator: str) -> bool:
    """Return whether a stray quote made one row of these lines, and not a note of several lines in quotes.

    It did if the quotes hold numbers and do not close as a cell does, or if two of the lines are whole rows.
    """
    quoted = separator.join(cell.replace("\n", separator) for cell in cells if "\n" in cell)
    numbers = sum(bool(_NUMBER_OR_DATE.fullmatch(part)) for part in quoted.split(separator))
    if not numbers:
        return False
    edge = re.escape(separator)
    if "\n" in re.sub(rf'(?:^|(?<={edge})) *"(?:[^"]|"")*+" *(?={edge}|\Z)', "", "\n".join(lines)):
        return True
    first, *later = (line.split(separator) for line in lines)

    def is_like_first(parts: list[str]) -> bool:
        return any(_NUMBER_OR_DATE.fullmatch(a) and _NUMBER_OR_DATE.fullmatch(b) for a, b in zip(first, parts))

    whole_rows = [parts for parts in later if min(len(first), len(parts)) >= len(cells) > 1]
    return any(numbers > 1 or is_like_first(parts) for parts in whole_rows)


def _rows(raw: bytes, encoding: str, separator: str) -> Iterator[Row]:
    taken: list[tuple[int, str, int]] = []  # These are the lines of the row that is being read.

    def feed() -> Iterator[str]:
        for number, line, cut in _lines(raw, encoding, separator):
            if separator == SPACES:
                line, cut = re.sub(r"^# ", "#", " ".join(line.split())), 0
            empty_lines = number - taken[-1][0] - 1 if taken else 0  # Within quotes, they belong to the cell.
            taken.append((number, line, cut))
            yield "\n" * empty_lines + line + "\n"

    def open_quote() -> Unreadable:
        return Unreadable(f'line {taken[0][0]} opens a quote (") that it does not close. Remove it')

    try:
        for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            if len(taken) > 1 and _swallows_a_row([line + separator * cut for _, line, cut in taken], cells, separator):
                raise open_quote()
            number, width = taken[0][0], len(cells) + taken[-1][2]
            taken.clear()
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield number, cells, width
    except csv.Error as error:
        if len(taken) > 1:
            raise open_quote() from None
        raise Unreadable(f"line {taken[0][0]} is not a row of a table ({error}). Save it as CSV or xlsx") from None


def sheets_of_text(raw: bytes) -> list[Sheet]:
    """Return a sheet for each likely encoding and separator. The last one is separated by spaces."""

    def sheet(encoding: str, separator: str) -> Sheet:
        return Sheet(lambda: _rows(raw, encoding, separator), separator)

    return [sheet(encoding, separator) for encoding in encodings_of(raw) for separator in (*";\t|,", SPACES)]
