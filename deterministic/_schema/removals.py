"""A life table may add `[quota]` and `[ceiling]`, whose tables each remove an exact number of animals."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, StrictBool, ValidationInfo, model_validator

from deterministic._schema.experiments import named_tables
from deterministic._schema.sections import Named, Section
from deterministic._schema.tables import LifeValue, NumberOfAnimals

_Among = Annotated[LifeValue, Field(description="only animals for which this is not 0 count; default all")]
_First = Annotated[LifeValue, Field(description="those with the highest value go first; default at random")]


class Quota(Section):
    animals: NumberOfAnimals = Field(description="how many are taken from the whole population each year, times size")
    among: _Among = None
    first: _First = None
    to: Any = Field(None, description="a deme to which they are moved; without it they are killed")


class Ceiling(Section):
    animals: NumberOfAnimals = Field(description="the most that may be left in each deme, times size")
    among: _Among = None
    first: _First = None
    exact: StrictBool = Field(True, description="false removes a binomial number, which is the surplus on average")


class Quotas(Named):
    @model_validator(mode="before")
    @classmethod
    def _quotas(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return named_tables("quota", Quota, given, info.context or (), example="hunt")


class Ceilings(Named):
    @model_validator(mode="before")
    @classmethod
    def _ceilings(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return named_tables("ceiling", Ceiling, given, info.context or (), example="ground")
