"""Two published layouts of monthly climate indices, between spaces, are given the headings that they leave out."""

import contextlib
import itertools
import re
from collections.abc import Iterator

from ibm._tables.cells import number_in
from ibm._tables.rows import Row, Sheet, Unreadable
from ibm._tables.times import MONTHS

MONTHLY_HEADINGS = ["Year", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_YEAR = re.compile(r"[12]\d{3}")


def _first_rows(sheet: Sheet, count: int) -> list[Row]:
    with contextlib.suppress(Unreadable):  # The fault is reported later, if this reading of the file is used.
        return list(itertools.islice(sheet.rows(), count))
    return []


def noaa_psl_sheet(sheet: Sheet) -> Sheet | None:
    """Return the table of a NOAA PSL file with headings and with NA in its gaps, or None for any other layout.

    Such a file has its first and last years on one line, twelve months for each year, its gap code, and free text.
    """
    line, span, _ = next(iter(_first_rows(sheet, 1)), (0, [], 0))
    if len(span) != 2 or not all(map(_YEAR.fullmatch, span)):
        return None
    years = range(int(span[0]), int(span[1]) + 1)
    rows = _first_rows(sheet, len(years) + 2)[1:]
    body, trailer = rows[: len(years)], [cells for _, cells, _ in rows[len(years) :]]
    if not body or [(cells[0], width) for _, cells, width in body] != [(str(year), 13) for year in years]:
        return None
    if not trailer or len(trailer[0]) != 1 or (gap_code := number_in(trailer[0][0])[0]) is None:
        return None
    table = [(line, MONTHLY_HEADINGS, 13)]
    for line, (year, *months), width in body:
        table.append((line, [year, *("NA" if number_in(cell)[0] == gap_code else cell for cell in months)], width))
    return sheet._replace(rows=lambda: iter(table))


def with_empty_year_heading(sheet: Sheet) -> Sheet:
    """Return the sheet with an empty heading over its years, if only the months have headings, as in NOAA CPC files."""
    for (_, headings, count), (_, cells, width) in itertools.pairwise(_first_rows(sheet, 30)):
        are_months = count > 1 and all(re.fullmatch(MONTHS, heading.lower()) for heading in headings)
        if are_months and width == count + 1 and _YEAR.fullmatch(cells[0]):
            break
    else:
        return sheet

    def rows() -> Iterator[Row]:
        return ((row[0], ["", *headings], width) if row[1] == headings else row for row in sheet.rows())

    return sheet._replace(rows=rows)
