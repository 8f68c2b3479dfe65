"""A life table's `[environment]` holds these variables: random weather, events, measured series and states."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, StrictBool, ValidationInfo, model_validator

from deterministic._runtime.errors import BadValue, just_within
from deterministic._schema.following import Follows, check_following
from deterministic._schema.names import check_names
from deterministic._schema.sections import Named, Section, build_section, entries
from deterministic._schema.tables import LifeValue
from deterministic._schema.values import LARGEST, Amount, choice, number, number_or_formula, unboxed, whole

MAX_VARIABLES = 200
# Each variable gets a column in the result tables, so it may not take the name of one of these columns.
_RESERVED_COLUMNS = re.compile(
    r"replicate|year|animals|adults|juveniles|females|males|harvested|inbreeding|heterozygosity|marker|orbit|period"
    r"|attractor|genetics|stability|continuum|p|fst|(ever_|quasi_)?extinct|modulus.*"
    r"|(age|copies|class|p|animals|limit|clone|eigenvalue|occupancy)_.*"
)
_Year = Annotated[Any, whole(-(10**6), 10**7)]
_Local = Annotated[StrictBool, Field(description="gives each deme its own value")]


def _is_column_number(value: Any) -> bool:
    return type(value) is int and value > 0


def _value_columns(value: Any) -> Any:
    value = unboxed(value)
    listed = list(map(unboxed, value)) if isinstance(value, list | tuple) else [value]
    if not listed or not (all(map(_is_column_number, listed)) or all(isinstance(column, str) for column in listed)):
        raise BadValue(value, "use a heading in quotes, a column's place counted from 1, or a list of either kind.")
    return listed if isinstance(value, list | tuple) else value


def _year_column(value: Any) -> Any:
    if value is False or isinstance(value, str) or _is_column_number(value):
        return value
    raise BadValue(value, "use a heading in quotes, a column's place counted from 1, or false.")


def one_column(value: Any) -> Any:
    if isinstance(value, str) or _is_column_number(value):
        return value
    raise BadValue(value, "use a heading in quotes, or a column's place counted from 1.")


def _row_filter(value: Any) -> dict[str, Any]:
    def is_filter_value(wanted: Any) -> bool:
        listed = wanted if isinstance(wanted, list) else [wanted]
        return bool(listed) and all(isinstance(entry, str | int | float) for entry in listed)

    if not isinstance(value, Mapping) or not all(map(is_filter_value, value.values())):
        raise BadValue(value, 'use a table such as { species = "brown", period = ["P1", "P2"] }.')
    return {str(name): wanted for name, wanted in value.items()}


class Series(Section):
    file: str = Field(description="a CSV, TSV, space-separated or xlsx file, relative to the scenario")
    column: Annotated[Any, PlainValidator(_value_columns)] = Field(
        description="the heading of the column of values, its place counted from 1, or a list of columns to combine"
    )
    year_column: Annotated[Any, PlainValidator(_year_column)] = Field(
        None,
        description="the heading or place of the column of years, or false to count rows as years; found by default",
    )
    where: Annotated[Any, PlainValidator(_row_filter)] = Field(
        None, description="picks rows: a table of headings, each with a value or a list of them"
    )
    combine: Annotated[Any, choice("mean", "sum", "max")] = Field(
        None, description="joins several values of a year: mean, sum or max"
    )
    next_year_from: Annotated[Any, whole(2, 12)] = Field(
        None, description="this month and later ones count with the next year: 12 joins December to the next January"
    )
    month_column: Annotated[Any, PlainValidator(one_column)] = Field(
        None, description="the heading or the place of the months or dates for next_year_from; default: headed Month"
    )
    decimal: Annotated[Any, choice(".", ",")] = Field(
        None, description="the decimal mark; by default it is inferred from the cells"
    )
    sheet: str | None = Field(None, description="the sheet of a workbook; default: the one with the column")
    first_year: _Year = Field(None, description="the first year to read; default: the first in the file")
    last_year: _Year = Field(None, description="the last year to read; default: the last in the file")
    scale: Annotated[float, number(0, above=True)] = Field(1.0, description="multiplies every value")

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if isinstance(self.column, list) and len(self.column) > 1 and not self.combine:
            raise BadValue(None, 'say how to join the columns: "mean", "sum" or "max".', ".combine")
        if self.month_column is not None and self.next_year_from is None:
            advice = "it serves only next_year_from. Set that, or remove this; `where` picks months."
            raise BadValue(self.month_column, advice, ".month_column")
        return self


class MeasuredVariable(Series):
    order: Annotated[str, choice("cycle", "random", "calendar")] = Field(
        "cycle",
        description="cycle: the years follow one another, and repeat; random: each year is any one of them; "
        "calendar, the default with initial.year: each year has its own value",
    )
    fill: Annotated[Any, choice("mean", "random")] = Field(
        None, description="by the calendar, what a year without a value takes: the mean, or a random year's value"
    )
    together: StrictBool | None = Field(
        None, description="in random order, takes the same year as the file's other such series"
    )
    local: _Local = False

    @model_validator(mode="after")
    def _keys_suit_the_order(self) -> Self:
        if self.together and self.order == "cycle":
            raise BadValue(True, 'it serves only order = "random". Set that, or remove this.', ".together")
        if self.fill and self.order != "calendar":
            advice = "it serves only a series that follows the calendar. Give initial.year, or remove this."
            raise BadValue(self.fill, advice, ".fill")
        return self


class StateVariable(Section):
    start: Amount = Field(description="its value in year 0")
    next: LifeValue = Field(description="a formula for its value a year later, which is cut at 0")
    size: Annotated[Any, number(0, above=True)] = Field(
        None, description="makes it a Poisson count, in which the value 1 is this many times individuals.size"
    )
    local: _Local = False


def check_moments(law: str, mean: float, sd: float) -> None:
    """Raise `BadValue` unless some law of this kind has that mean and standard deviation."""
    if law == "lognormal" and mean < 1 / LARGEST:
        raise BadValue(mean, "a lognormal law has a mean above 0. Give the mean itself, not its log.", ".mean")
    if law in ("beta", "binomial") and not 0 < mean < 1:
        raise BadValue(mean, f"a {law} law has a mean between 0 and 1.", ".mean")
    if law == "binomial" and 2 * mean * (1 - mean) <= sd**2:
        widest = math.sqrt(mean * (1 - mean))
        raise BadValue(sd, f"that leaves no trial. A single trial has an sd of {widest:.3g}.", ".sd")
    if law == "beta" and sd >= (max_sd := math.sqrt(mean * (1 - mean))) * (1 - 1e-9):
        advice = f"no beta law of mean {mean:g} has it. Use an sd of at most {just_within(max_sd, above=False)}."
        raise BadValue(sd, advice, ".sd")


class RandomVariable(Section):
    mean: Annotated[Any, number_or_formula(-LARGEST)] = Field(description="the mean of its yearly values")
    sd: Annotated[Any, number_or_formula(0)] = Field(description="its standard deviation among years")
    law: Annotated[str, choice("normal", "lognormal", "beta", "binomial")] = Field(
        "normal", description="normal, lognormal, beta or binomial"
    )
    autocorrelation: Annotated[float, number(-1, 1)] = Field(
        0.0, description="the correlation of its normal score with last year's"
    )
    follows: Follows = None
    local: _Local = False

    @model_validator(mode="after")
    def _moments_fit_the_law(self) -> Self:
        if not isinstance(self.mean, str) and not isinstance(self.sd, str):
            check_moments(self.law, self.mean, self.sd)
        return self


class EventVariable(Section):
    chance: Annotated[Any, number_or_formula(0, 1)] = Field(description="the yearly chance that it is 1 and not 0")
    follows: Follows = None
    local: _Local = False


_KINDS: dict[tuple[str, ...], type[Section]] = {
    ("start", "next"): StateVariable,
    ("file", "column"): MeasuredVariable,
    ("mean", "sd"): RandomVariable,
    ("chance",): EventVariable,
}


def is_random(variable: Mapping[str, Any]) -> bool:
    """Return whether a variable is weather. A series that follows the calendar is, since it is drawn after its end."""
    return "mean" in variable or "chance" in variable or variable.get("order", "cycle") != "cycle"


def _variable(name: str, given: Any, demes: tuple[str, ...]) -> dict[str, Any]:
    key = f"environment.{name}"
    kinds = [kind for keys, kind in _KINDS.items() if isinstance(given, Mapping) and given.keys() & set(keys)]
    if len(kinds) != 1:
        advice = "give one of: mean and sd; chance; file and column, for a series; start and next, for a state."
        raise BadValue(given, advice, f".{name}")
    return entries(build_section(key, given, {key: kinds[0]}, demes))


def columns_of(name: str, variable: Mapping[str, Any], demes: tuple[str, ...]) -> list[str]:
    """Return a variable's column names: one for each deme if its value differs among demes, and otherwise one."""
    by_deme = demes and variable.get("local") and variable.get("order", "random") == "random"
    return [f"{name}_{deme}" for deme in demes] if by_deme else [name]


class Environment(Named):
    @model_validator(mode="before")
    @classmethod
    def _variables(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        check_names(given, MAX_VARIABLES)
        demes, taken = info.context or (), set()
        variables = {name: _variable(name, value, demes) for name, value in given.items()}
        for name, variable in variables.items():
            for column in map(str.lower, columns_of(name, variable, demes)):
                if _RESERVED_COLUMNS.fullmatch(column) or column in taken:
                    advice = f"the result tables have another column of that name, {column}. Rename it."
                    raise BadValue(given[name], advice, f".{name}")
                taken.add(column)
        check_following(variables, bool(demes))
        return variables
