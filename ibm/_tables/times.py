"""This module finds the year in a cell that holds a year, a winter, a date or a label."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from ibm._tables.cells import unmarked

TWO_DIGITS = "Two-digit years are ambiguous: write all four digits."
SERIAL_DAYS = range(18_264, 54_789)  # Spreadsheets give these numbers to the days of 1950 to 2049.
SERIAL_DATES = "If numbers such as 37056 are a spreadsheet's dates, format them as dates and save it again."
_CALENDAR = r"(?:1[6-9]|2[01])\d\d"
_DASH = r"\s*[-/\\_\u2010-\u2015]\s*"
_WINTER = re.compile(rf"({_CALENDAR}){_DASH}(\d\d|{_CALENDAR}|\d)")
_WINTER_AMID = re.compile(rf"(?<!\d){_WINTER.pattern}(?![-/.]?\d)")
_COMPACT_DATE = re.compile(rf"({_CALENDAR})(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:T?\d{{4,6}}Z?)?")
_YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)(\d\d)")
_CLOCK = re.compile(r"[T ]\d\d?:\d\d.*")
MONTHS = (
    r"jan(?:uary?|vier)?|feb(?:ruary?)?|f[eé]v(?:rier)?|m[aä]r(?:ch|s|z)?|a[pv]r(?:il)?|ma[yi]|jun[ei]?|juin|jul[yi]?"
    r"|juillet|aug(?:ust)?|ao[uû]t|sept?(?:emb[er]{2})?|o[ck]t(?:ob[er]{2})?|nov(?:emb[er]{2})?|d[eé][cz](?:emb[er]{2})?"
    r"|(?:янв|февр?|мар|апр|ию[нл]|авг|сент?|окт|нояб?|дек)(?:[ая]?б?р|т|ел|уст|ал)?[ьяа]?|ма[йя]"  # noqa: RUF001
)
_SEASONS = r"spring|summer|autumn|fall|winter|весна|лето|осень|зима|printemps|été|automne|hiver|frühling|sommer|herbst"
_SEASONS += r"|frühjahr|vår|forår|sommar|h[øöa]u?st|efterår|vinter|kevät|kesä|syksy|talvi|vor|sumar|vetur"
_PART = rf"(?:{MONTHS}|{_SEASONS}|q[1-4])"
PART_OF_YEAR = re.compile(rf"\W*(?:\d\d?\W*)?{_PART}\W*", re.IGNORECASE)
_SHORT = re.compile(
    rf"0\d|[\u2019`]\d\d|\d\d{_DASH}\d\d|\d\d?[-/.]\d\d?[-/.]\d\d?|(?:\d\d?\W*)?{_PART}\W*(?:\d\d?\W+)?\d\d(?:{_DASH}\d\d)?"
    r"|(?:spr?|sum?|aut?|win?)\W?\d\d",
    re.IGNORECASE,
)


class Time(NamedTuple):
    """A time is the year that a cell names, with the kind of cell that named it.

    A `number` is a bare year, a `part` is a winter, a date or a season, and a `label` has other words too. A `short`
    time has a year of two digits, and a `span` runs from `year` to `last`.
    """

    kind: Literal["number", "part", "label", "short", "span"]
    year: int = 0
    last: int = 0


def _winter(match: re.Match[str], months: bool = True) -> str:
    """Return a matched winter such as 2001/02 as its first year, and any other pair of years as both in full.

    With `months`, 2001-06 is June 2001.
    """
    first, second = match.groups()
    follows = str(int(first) + 1).endswith(second) or (months and len(second) <= 2 and 1 <= int(second) <= 12)
    return first if follows else f"{first} {first[: 4 - len(second)]}{second}"


def is_decimal_year(cell: str) -> bool:
    """Return whether a cell is a year with a fraction, such as 1949.5. One such as 1949.06 may be a month instead."""
    return bool(re.fullmatch(rf"{_CALENDAR}[.,](?!(0\d|1[0-2])$)\d+", cell.strip()))


def is_winter(cell: str) -> bool:
    return any(_winter(match, months=False) == match[1] for match in _WINTER_AMID.finditer(cell))


@lru_cache(4096)
def time_in(cell: str, months: bool = True) -> Time | None:
    """Return the time that a cell names, or None. Without `months`, 2001-06 is a span of years and not June."""
    if (both := _YEAR_AND_MONTH.fullmatch(cell.strip())) and _winter(both) == both[1]:
        return Time("part", int(both[1]))
    if len(cell) < 8 and cell.isascii() and cell.isdigit() and not (len(cell) == 2 and cell[0] == "0"):
        return Time("number", int(cell))
    text = _CLOCK.sub("", unmarked(cell)) if len(cell) < 200 else ""
    if re.fullmatch(_CALENDAR, joined := re.sub(r"^(\d)[ ,.](?=\d{3}$)", r"\1", text)):
        return Time("number", int(joined))
    if _SHORT.fullmatch(text):
        return Time("short")
    if whole := re.fullmatch(r"(-?\d{1,7})(?:[.,]0*)?", text):
        return Time("number", int(whole[1]))
    if part := _COMPACT_DATE.fullmatch(text) or re.fullmatch(rf"({_CALENDAR})[.,]\d+", text):
        return Time("part", int(part[1]))
    text = _WINTER_AMID.sub(lambda match: _winter(match, months), text)
    years = set(re.findall(rf"(?<!\d){_CALENDAR}(?!\d)", text))
    if len(years) != 1:
        return Time("span", int(min(years)), int(max(years))) if years else None
    words = re.findall(r"[^\W\d_]{3,}", text)
    return Time("part" if all(map(PART_OF_YEAR.fullmatch, words)) else "label", int(years.pop()))
