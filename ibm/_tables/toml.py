"""This module parses scenarios and values as people really type them, and mends common departures from TOML."""

import re
import tomllib
import unicodedata
import warnings
from collections.abc import Mapping
from typing import Any

from deterministic._runtime.errors import InputError, ScenarioWarning
from ibm._tables.text import GROUPED

DEEPEST = 50
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u00ab\u00bb\u2018\u2019\u2212\u00a0\u202f", '"""""\'\'-  ')
_QUOTED_OR_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*'|#.*)""")
_COMMA_AFTER_EQUALS = re.compile(r"(=\s*[-+]?\d+),(\d+(?:[eE][-+]?\d+)?)(?=\s*(?:$|[;}%]|,\s*(?:\w+\s*=|$)))")
_PERCENT = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)\s*%")
# This matches a key without quotes in an inline table, as in { Trap site = 1 }.
_BARE_KEY = re.compile(r"(?<=[{,])(\s*)([^\W\d][\w-]*(?: [\w-]+){0,9})(?=\s*=(?!=))")
_TRUTH = re.compile(r"(?<==)(\s*)(true|false)\b", re.IGNORECASE)


class _Dotted(float):
    """This number was typed like 10.000, which is ambiguous where animals or years are counted."""

    dotted = True


def _loads(text: str) -> dict[str, Any]:
    if re.search(rf"(?m)^[ \t\[]*(?:[\w-]+\.){{{DEEPEST}}}", text):  # Parsing a dotted key takes quadratic time.
        raise _too_deep()
    try:
        return tomllib.loads(text, parse_float=lambda typed: (_Dotted if GROUPED.fullmatch(typed) else float)(typed))
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise InputError("A number has thousands of digits. Write a shorter one.") from None


def _too_deep() -> InputError:
    return InputError(f"Tables and lists nest over {DEEPEST} deep. Check the brackets and the dots in keys.")


def refuse_too_deep(values: list[Any]) -> None:
    for _ in range(DEEPEST):
        nested = {id(value): value for value in values if isinstance(value, Mapping | list | tuple)}.values()
        if not (
            values := [inner for value in nested for inner in (value.values() if isinstance(value, Mapping) else value)]
        ):
            return
    raise _too_deep()


def _decimal_point(match: re.Match[str]) -> str:
    typed = f"{match[1].lstrip('= ')},{match[2]}"
    if GROUPED.fullmatch(typed):
        raise InputError(
            f"{typed} could be {typed.replace(',', '')} or {typed.replace(',', '.')}. Write the one meant."
        )
    return f"{match[1]}.{match[2]}"


def _decimal_points(match: re.Match[str]) -> str:
    """Return a matched list whose entries are separated by semicolons, with points for its decimal commas."""
    mended, numbers = re.sub(r"(?<=\d),(?=\d)", ".", match[0]), re.findall(r"\d+,\d+", match[0])
    if numbers and all(map(GROUPED.fullmatch, numbers)):
        message = f"{match[0]} is read as {mended}. If these are thousands, leave out their commas."
        warnings.warn(message, ScenarioWarning, 2)
    return mended


def _mended(line: str) -> str:
    """Return the line with plain quotes, decimal points, true, 0.5 for 50%, quoted keys, and commas for semicolons."""
    parts = _QUOTED_OR_COMMENT.split(line.translate(_TYPOGRAPHY))
    for k in range(0, len(parts), 2):
        code = _COMMA_AFTER_EQUALS.sub(_decimal_point, unicodedata.normalize("NFC", parts[k]))
        code = re.sub(r"\[[^\[\]]*;[^\[\]]*\]", _decimal_points, code)
        code = re.sub(r"(?<=[=\[,\s])(?=\.\d)|(?<=-)(?=\.\d)", "0", code)
        code = re.sub(r"(=\s*)(\d{1,3}(?: \d{3})+)(?=\s*$)", lambda match: match[1] + match[2].replace(" ", ""), code)
        code = _TRUTH.sub(lambda word: word[0].lower(), _PERCENT.sub(r"\1e-2", code))
        code = _BARE_KEY.sub(r'\1"\2"', code)
        parts[k] = re.sub(r";\s*$", "", code).replace(";", ",")
    return "".join(parts)


def _refuse_ambiguous_lists(text: str) -> None:
    """TOML reads [1,1, 2,2] as four years, where its author may have meant 1.1 and 2.2."""
    for cycle in re.findall(r"\[[\d\s,+-]*\]", _QUOTED_OR_COMMENT.sub("", text)):
        if re.search(r"\d,\d", cycle) and re.search(r",\s+\d", cycle):
            raise InputError(f"{cycle} may hold decimal commas. Write decimal points, and a space after every comma.")


def parse_toml(text: str) -> dict[str, Any]:
    """Return the tables of a TOML text, which is mended if need be. An `InputError` names the line at fault."""
    _refuse_ambiguous_lists(text)
    try:
        return _loads(text)
    except tomllib.TOMLDecodeError:
        lines = text.split("\n")
    first = next((n for n, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#")), 0)
    if not re.search(r"[=\[]", lines[first]) and not re.match(r"\s*model\b", lines[first], re.IGNORECASE):
        lines[first] = ""  # The first line is a title.
    try:
        return _loads("\n".join(map(_mended, lines)))
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"line (\d+)", str(error))
        line = (lines[int(where[1]) - 1] if where else text.rstrip().rpartition("\n")[2]).strip()[:100]
        raise InputError(
            f'{error}: {line!r}. Write key = value, with words, formulas and ages such as "4+" in quotes, '
            "true or false, numbers with a decimal point and no leading zeros, and / in paths."
        ) from None


def parse_value(text: str) -> Any:
    """Return the TOML value in the text, or the text itself if it is a bare word."""
    text = re.sub(r"^\s*([-+]?)(?=\.\d+\s*%?\s*$)", r"\g<1>0", text)
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        if re.match(r"\s*([\[{]|[-+]?[\d,]+\s*$)", text):
            raise
        return text.strip()
