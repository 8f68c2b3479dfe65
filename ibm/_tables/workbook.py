"""This module reads the filled rows of an xlsx workbook, one at a time."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from ibm._tables.rows import UNCOMPUTED, Exact, Merged, Row, Sheet, Unreadable

_LARGEST_UNPACKED = 250_000_000
_EMPTY_CELL = re.compile(rb'<c r="[^<>]*(?:/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)')
_NO_VALUE = re.compile(rb'(<c r="\w+")(?![^<>]*t="str")[^<>]*><f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_PLACEHOLDER = re.compile(rb'(<c r="\w+")[^<>]*><f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>)(?:<v ?/>|<v>0?</v>)?</c>')
_AWAITS_CALCULATION = re.compile(rb'<calcPr\b[^<>]*\bfullCalcOnLoad="(?:1|true)"')
_STRICT_NAMESPACE = re.compile(rb'"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^<>]*\shidden="(?:1|true)")[^<>]*\sr="(\d+)"')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_RAISED_RUN = re.compile(rb'(<vertAlign val="superscript"\s*/>(?:<[^<>]*/>)*</rPr><t[^<>]*>)([^<&]*)')
_RAISED = str.maketrans("0123456789abcdefgh", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ")


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    """Silence openpyxl's warnings, and turn its errors into `Unreadable`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Unreadable:
        raise
    except Exception as error:  # A damaged workbook fails in many ways.
        raise Unreadable(f"it is no sound xlsx workbook ({error}). Save it as CSV, TSV or xlsx") from None


class _Layout(NamedTuple):
    """A layout holds a sheet's merged cells and hidden rows, which openpyxl omits when it reads row by row."""

    merges: list[bytes]
    hidden_rows: frozenset[int]


def _trimmed(raw: bytes) -> tuple[io.BytesIO, dict[str, _Layout]]:
    """Return the workbook without cells that are only formatted, and the layout of each of its parts.

    A raised footnote mark becomes a raised character, or it would join the number before it as one more digit.
    A Strict Open XML workbook gets the ordinary namespaces, which are the only ones that openpyxl knows.
    A program that cannot calculate stores nothing or 0 for a formula, and asks for a calculation on opening.
    """
    trimmed, layouts = io.BytesIO(), {}
    with zipfile.ZipFile(io.BytesIO(raw)) as given, zipfile.ZipFile(trimmed, "w") as kept:
        parts = [part for part in given.infolist() if part.filename.endswith((".xml", ".rels"))]
        if sum(part.file_size for part in parts) > _LARGEST_UNPACKED:
            raise Unreadable(f"it unpacks to over {_LARGEST_UNPACKED // 10**6} MB. Save the one sheet as CSV")
        settings = (given.read(part) for part in parts if part.filename.endswith("workbook.xml"))
        uncomputed = _PLACEHOLDER if any(map(_AWAITS_CALCULATION.search, settings)) else _NO_VALUE
        for part in parts:
            text = _STRICT_NAMESPACE.sub(rb'"http://schemas.openxmlformats.org/\1/2006/', given.read(part))
            layouts[part.filename] = _Layout(_MERGE.findall(text), frozenset(map(int, _HIDDEN_ROW.findall(text))))
            text = _RAISED_RUN.sub(lambda run: run[1] + run[2].decode().translate(_RAISED).encode(), text)
            text = uncomputed.sub(rb'\1 t="str"><v>%b</v></c>' % UNCOMPUTED.encode(), text)
            with kept.open(part.filename, "w") as file:
                for block in re.finditer(rb"(?s).{1,1000000}.*?(?:</row>|\Z)", text):  # Blocks limit the memory.
                    file.write(_EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", block[0])))
    return trimmed, layouts


def _text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else Exact(value) if type(value) in (int, float) else str(value)


def _rows(sheet: Any, merges: list[bytes]) -> Iterator[Row]:
    """Yield the filled rows of a sheet, with the text of each merged cell repeated over its range."""
    from openpyxl.utils import range_boundaries

    starts: dict[int, list[tuple[int, int, int]]] = {}
    spans: list[tuple[int, int, int, Merged]] = []
    sheet.reset_dimensions()  # The dimensions that the file states may be wrong, or vast.
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    with _guarded():
        for left, top, right, bottom in (range_boundaries(merge.decode()) for merge in merges):
            starts.setdefault(top, []).append((left - 1, right, bottom))
    while True:
        with _guarded():
            number, values = next((row for row in rows if row[1]), (0, ()))
        if not number:
            return
        cells, spans = list(map(_text, values)), [span for span in spans if span[2] >= number]
        new = [merge for merge in starts.get(number, ()) if merge[0] < len(cells) and cells[merge[0]]]
        spans += [(*merge, Merged(cells[merge[0]])) for merge in new]
        for left, right, _, text in spans if any(map(str.strip, cells)) else ():
            cells += [""] * (right - len(cells))
            cells[left:right] = [cell or text for cell in cells[left:right]]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield number, cells, len(cells)


def sheets_of_workbook(raw: bytes) -> list[Sheet]:
    import openpyxl

    def sheet(worksheet: Any) -> Sheet:
        merges, hidden_rows = layouts[worksheet._worksheet_path]
        return Sheet(lambda: _rows(worksheet, merges), title=worksheet.title, hidden_rows=hidden_rows)

    with _guarded():
        trimmed, layouts = _trimmed(raw)
        sheets = list(map(sheet, openpyxl.load_workbook(trimmed, read_only=True, data_only=True).worksheets))
    if not sheets:
        raise Unreadable("it has no sheet of cells that can be read. Save it as CSV, or as an ordinary xlsx workbook")
    return sheets
