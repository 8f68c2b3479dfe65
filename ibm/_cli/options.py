"""This module defines and parses the options that several commands share."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import click

from deterministic._runtime.errors import InputError, ScenarioWarning
from ibm._tables.text import readable
from ibm._tables.toml import parse_value

_Decorator = Callable[[Any], Any]


def _pairs(flag: str, texts: tuple[str, ...], parse: Callable[[str], Any]) -> dict[str, Any]:
    """Return the keys and the parsed values of a repeated option such as --set KEY=VALUE."""
    pairs: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        key = readable(key)
        if not equals or not value:
            example = "individuals.size=300" if flag == "--set" else "initial.p=0.1:0.9"
            raise InputError(f"{flag} {text}: write section.key=VALUE, as in {flag} {example}.")
        if flag == "--vary" and key in pairs:
            raise InputError(f"--vary {key} is given twice. Give each key one list or range.")
        try:
            pairs.pop(key, None)
            pairs[key] = parse(value if key.lower().endswith(".file") else readable(value))
        except InputError as error:
            raise InputError(f"{flag} {text}: {error}") from None
    return pairs


def _values(text: str) -> Any:
    """Return the values of --vary: a range stays text, and the rest becomes a list of TOML values or bare words."""
    if re.match(r"[-+\d.eE%\s]*:", text):
        return text
    if dashed := re.fullmatch(r"([\d.]+%?)\s*[-\u2013]\s*([\d.]+%?)", text):
        raise InputError(f"write a range with a colon, as in {dashed[1]}:{dashed[2]}.")
    if re.fullmatch(r"[-+\d,\s]*", text) and re.search(r"\d,\d", text) and re.search(r",\s", text):
        message = f"--vary reads {text} as {text.count(',') + 1} whole numbers. If some are decimals, write points."
        warnings.warn(message, ScenarioWarning, 2)
    if not re.search(r"[\[{\"';]", text):
        return [parse_value(word) for word in text.split(",")]
    values = parse_value(f"[{text}]")
    return values[0] if len(values) == 1 and isinstance(values[0], list) else values


def _combined(*decorators: _Decorator) -> _Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


scenario = _combined(
    click.argument("source", metavar="SCENARIO"),
    click.option(
        "--set",
        multiple=True,
        metavar="KEY=VALUE",
        callback=lambda context, option, texts: _pairs("--set", texts, parse_value),
        help="Change a key, as in size=300 or life.survival.1=0.5. Repeatable.",
    ),
    click.option("--out", metavar="DIR", help="Where to write. Default: a new folder under runs/output."),
    click.option("--overwrite", is_flag=True, help="Replace earlier results in that folder."),
    click.option("--plot/--no-plot", default=True, help="Draw figure.png, or skip it."),
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask scheduler.")
resumable = _combined(
    click.option("--resume", is_flag=True, help="Continue this command from where it was stopped."),
    scheduler,
)
start = click.option("--from", "start", metavar="DIR", help="Forecast from the last year of the fit in this folder.")
limit = click.option(
    "--limit",
    is_flag=True,
    help="For a paper's model, use the deterministic model of the simulation, and not the printed equations.",
)
individuals = click.option("--individuals", is_flag=True, help="Also simulate finite populations, and draw them.")
sizes = click.option(
    "--sizes",
    metavar="N,N,...",
    callback=lambda context, option, text: None if text is None else [parse_value(word) for word in text.split(",")],
    help="The values of individuals.size to try, as in 100,1000,1e4. A life table's size multiplies its head counts.",
)


def vary(help: str, values: str = "a,b,c or LOW:HIGH[:POINTS[:log]]") -> _Decorator:
    return click.option(
        "--vary",
        multiple=True,
        metavar="KEY=VALUES",
        callback=lambda context, option, texts: _pairs("--vary", texts, _values),
        help=f"{help} VALUES is {values}.",
    )
