"""A life table's `[uncertain]` names the values that are not known, and gives each one a prior."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, StrictBool, model_validator

from deterministic._runtime.errors import BadValue
from deterministic._schema.environment import check_moments, one_column
from deterministic._schema.names import check_names
from deterministic._schema.sections import Named, Section, build_section, entries
from deterministic._schema.values import LARGEST, checked, choice, number, unboxed

MOST_UNCERTAIN = 100
# Each name gets a column in the table `replicates`, so it may not be that of another column there.
_RESERVED_COLUMNS = re.compile(r"replicate|fate|survivor|cut_years|(fixation|(quasi_)?extinction)_year", re.IGNORECASE)
_Number = Annotated[float, number(-LARGEST)]


class EvenPrior(Section):
    low: _Number = Field(description="the lower bound")
    high: _Number = Field(description="the upper bound")
    log: StrictBool = Field(False, description="makes the prior log-uniform")

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.high <= self.low:
            advice = f"it must be above low = {self.low:g}. For a known value, give one number in place of the table."
            raise BadValue(self.high, advice, ".high")
        if self.log and self.low <= 0:
            raise BadValue(self.low, "with log = true it must be above 0. Give the bound itself, not its log.", ".low")
        return self


class MomentPrior(Section):
    mean: _Number = Field(description="the mean of the value itself, even under a lognormal law")
    sd: Annotated[float, number(0, above=True)] = Field(description="its standard deviation")
    law: Annotated[str, choice("normal", "lognormal", "beta")] = Field(
        "normal", description="normal, lognormal or beta"
    )

    @model_validator(mode="after")
    def _moments_fit_the_law(self) -> Self:
        check_moments(self.law, self.mean, self.sd)
        return self


class TablePrior(Section):
    file: str = Field(description="a table with a row for each draw; names that read one file share the row")
    column: Annotated[Any, PlainValidator(one_column)] = Field(
        description="the heading of its column, or the place counted from 1"
    )


_KINDS: dict[tuple[str, ...], type[Section]] = {
    ("low", "high"): EvenPrior,
    ("mean", "sd"): MomentPrior,
    ("file", "column"): TablePrior,
}


def _prior(name: str, given: Any) -> Any:
    if _RESERVED_COLUMNS.fullmatch(name):
        raise BadValue(given, "the table of replicates has another column of that name. Rename it.", f".{name}")
    if isinstance(unboxed(given), int | float) or (isinstance(given, str) and given.strip().endswith("%")):
        return checked(unboxed(given), -LARGEST, LARGEST, below=f".{name}")
    kinds = [kind for keys, kind in _KINDS.items() if isinstance(given, Mapping) and given.keys() & set(keys)]
    if len(kinds) != 1:
        advice = "give one of: low and high; mean and sd; file and column, for a table of draws; a number, to fix it."
        raise BadValue(given, advice, f".{name}")
    return entries(build_section(f"uncertain.{name}", given, {f"uncertain.{name}": kinds[0]}))


class Uncertain(Named):
    @model_validator(mode="before")
    @classmethod
    def _priors(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        check_names(given, MOST_UNCERTAIN)
        return {name: _prior(name, value) for name, value in given.items()}
