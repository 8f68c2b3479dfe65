"""A life table's `[observed]` holds the series that `fit` explains, each with its law of observation."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from deterministic._formulas.syntax import NAME, constant
from deterministic._runtime.errors import BadValue
from deterministic._schema.environment import Series, one_column
from deterministic._schema.sections import Named, build_section, entries
from deterministic._schema.tables import life_value
from deterministic._schema.values import LARGEST, checked, choice

MOST_OBSERVED = 50
# Each law has the key that it needs besides `expect`.
LAWS = {"poisson": None, "negative-binomial": "shape", "normal": "sd", "lognormal": "sd", "binomial": "trials"}
COUNTING_LAWS = ("poisson", "negative-binomial", "binomial")


def _formula(value: Any) -> Any:
    if isinstance(value, Mapping):
        raise BadValue(value, 'use a formula of the whole population, such as "0.5 * count(female)".')
    return life_value(value, ())


def _positive_formula(value: Any) -> Any:
    value = _formula(value)
    for entry in value if isinstance(value, list) else [value]:
        if (fixed := constant(entry) if isinstance(entry, str) else entry) is not None:
            checked(fixed, 0, LARGEST, above=True)
    return value


_Spread = Annotated[Any, PlainValidator(_positive_formula)]


class ObservedSeries(Series):
    expect: Annotated[Any, PlainValidator(_formula)] = Field(
        description="a formula of the year's census: the mean, a lognormal's median, or a binomial's chance"
    )
    law: Annotated[str, choice(*LAWS)] = Field(description="poisson, negative-binomial, normal, lognormal or binomial")
    shape: _Spread = Field(None, description="the shape of a negative binomial, whose variance is m + m^2 / shape")
    sd: _Spread = Field(None, description="the standard deviation of a normal law, or of a lognormal's logarithm")
    trials: Annotated[Any, PlainValidator(one_column)] = Field(
        None, description="the heading or the place of the column with a binomial's trials"
    )

    @model_validator(mode="after")
    def _keys_suit_the_law(self) -> Self:
        for key in ("shape", "sd", "trials"):
            if getattr(self, key) is None and key == LAWS[self.law]:
                needed = type(self).model_fields[key].description
                raise BadValue(None, f"law = {self.law!r} needs it ({needed}).", f".{key}")
            if getattr(self, key) is not None and key != LAWS[self.law]:
                laws = " or ".join(law for law, needed in LAWS.items() if needed == key)
                advice = f"law = {self.law!r} takes no {key}. Remove it, or use the law {laws}."
                raise BadValue(getattr(self, key), advice, f".{key}")
        return self


class Observed(Named):
    @model_validator(mode="before")
    @classmethod
    def _series(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        if len(given) > MOST_OBSERVED:
            raise BadValue(list(given), f"these are {len(given):,} series, past the limit of {MOST_OBSERVED}.")
        for name, keys in given.items():
            if name in ObservedSeries.model_fields and not isinstance(keys, Mapping):
                raise BadValue(keys, "give the series a name, with a heading such as [observed.counts].", f".{name}")
            if not re.fullmatch(NAME, name):
                raise BadValue(keys, "a name is a letter, then letters, digits or _. Rename it.", f".{name}")
        return {
            name: entries(build_section(f"observed.{name}", keys, {f"observed.{name}": ObservedSeries}))
            for name, keys in given.items()
        }
