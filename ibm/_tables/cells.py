"""This module tells whether one cell of a table is a name, a number, a gap, a total or a note."""

import re
import unicodedata
from functools import lru_cache

from ibm._tables.rows import Exact
from ibm._tables.text import GROUPED, readable

_GAPS = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "n.d.", "-", "--", "\u2013", "\u2014", ".", "?"}
_GAPS |= {"..", "...", "\u2026", "no data", "нет данных", "н/д"}
_GAP_CODE = re.compile(r"-(?:99\.9{1,3}|9{3,7}(?:\.9{1,3})?|9\.99+e\+\d+)")
_MARK = r"[*†‡§¶#?⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠᵍʰ⁽⁾]"
_FOOTNOTES = re.compile(
    rf"^[*†‡]+\s*(?=\d)|(?:\s*(?:{_MARK}|\[\w{{1,2}}\]|\(\w\)|(?<= )\w\))|(?<=\d)\s?[a-d](?!\w)){{1,6}}$"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_SPREADS = r"min(?:imum)?|max(?:imum)?|sd|std|stdev|se|cv|[eé]cart-type"
_TOTALS = (
    rf"(?:grand |sub-?)?totals?|sums?|means?|averages?|avg|median|overall|all|{_SPREADS}"
    r"|both|combined|pooled|итого?|всего|сумма|средне[ем]|средняя|alle|ensemble|samtals|"
    r"summe|gesamt(?:ergebnis)?|insgesamt|mittel(?:wert)?|durchschnitt|moyenne|somme|totale"
    r"|summa|totalt|medel|gjennomsnitt|yhteensä|keskiarvo|promedio|tot|totaal|razem|yht|i alt|Σ"
)
HAS_TOTAL = re.compile(rf"\b(?:{_TOTALS})\b", re.IGNORECASE)
SPREAD = re.compile(rf"\b(?:{_SPREADS})\b", re.IGNORECASE)
CELL_ERROR = re.compile(r"#(?:N/A|Н/Д|[^\W\d]+(?:/0)?[!?])$")  # noqa: RUF001
NUMBERED = re.compile(r"# ?\d{1,3}[A-Za-z]?$")
NOTE = re.compile(
    rf"(?!{CELL_ERROR.pattern}|{NUMBERED.pattern}){_MARK}|©|//|\D[^:]*:\s"
    r"|(?:notes?|sources?|data from|updated|n\.?b|примечани[ея]|источник|quelle)\b",
    re.IGNORECASE,
)


def trimmed(cell: str) -> str:
    return " ".join(cell.replace("\u200b", "").split())


def guarded_text(text: str) -> str:
    """Return the text, after an apostrophe if a spreadsheet would run it as a formula or if it looks guarded."""
    return f"'{text}" if text.lstrip("'").startswith(("=", "+", "-", "@")) else text


def unguarded_text(cell: str) -> str:
    return cell[1:] if guarded_text(cell[1:]) == cell != "" else cell


def normalised(cell: str) -> str:
    """Return a heading or a label in the form in which they are compared, regardless of case and spacing."""
    return unicodedata.normalize("NFKC", trimmed(readable(cell))).casefold()


def unmarked(cell: str) -> str:
    """Return the cell without footnote marks, or the apostrophe that keeps a number as text. 10³ stays as it is."""
    text = trimmed(cell).removeprefix("'")
    return text if re.fullmatch(r"10[⁰¹²³⁴-⁹]+", text) or len(text) > 200 else _FOOTNOTES.sub("", text)


def is_total(cell: str) -> bool:
    """Return whether a label is such as Total or Annual mean, and not a remark with one of those words."""
    return bool(HAS_TOTAL.search(cell)) and len(cell.split()) <= 3


def is_gap_code(value: float) -> bool:
    """Return whether a number is all nines, from -99.9 down, as -999 and -9.99e8 are.

    Only seven digits are compared, because single precision keeps no more.
    """
    return value < -99 and bool(_GAP_CODE.fullmatch(f"{value:.7g}"))


def is_gap(cell: str) -> bool:
    number = number_in(cell)[0]
    return is_gap_code(number) if isinstance(number, float) else unmarked(cell).casefold() in _GAPS


@lru_cache(16_384, typed=True)
def number_in(cell: str) -> tuple[float | str | None, str]:
    """Return the cell's number, and its decimal mark or an empty string.

    The number is None if there is none. It stays text if it is ambiguous, as 1,200 and 1.200 are.
    """
    if isinstance(cell, Exact) or (cell.isascii() and cell.isdigit()):
        return float(cell), ""
    text = re.sub(r"^[\u2010-\u2013\u2212]", "-", unmarked(cell)).replace("\u2212", "-").replace("\u2019", "'")
    if GROUPED.fullmatch(text):
        return text, ""
    mark = "," if "," in text else "." if "." in text else ""
    if grouped := _THOUSANDS.fullmatch(text):
        text, mark = text.replace(grouped[1], ""), grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")
    text = re.sub(r" ?%$", "e-2", text.replace(",", "."))
    return (float(text), mark) if _NUMBER.fullmatch(text) else (None, "")


def is_number(cell: str) -> bool:
    return number_in(cell)[0] is not None
