"""These classes describe the `[initial]` section of each model."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from deterministic._runtime.errors import BadValue
from deterministic._schema.sections import Section
from deterministic._schema.values import LARGEST, Amount, Trait, checked, number, whole

MAX_CLONES = 16
_Adults = Annotated[Amount, Field(description="density of adults")]
Mutants = Annotated[
    Any, whole(0, 10**15), Field(description="so many founders are Aa and the rest aa, at any size; it overrides p")
]
_Spread = Annotated[float, number(0, 1e6), Field(description="founders' traits lie evenly within this of their mean")]


_Frequency = Annotated[Any, number(0, 1), Field(description="frequency of allele A among adults; give it or mutants")]


class _HasAlleles(Section):
    @model_validator(mode="after")
    def _has_genotypes(self) -> Self:
        if self.p is None and self.mutants is None:  # type: ignore[attr-defined]
            raise BadValue(None, "give it (frequency of allele A among adults), or initial.mutants.", ".p")
        return self


class Alleles(_HasAlleles):
    p: _Frequency = None
    mutants: Mutants = None


class OneAge(_HasAlleles):
    adults: _Adults
    p: _Frequency = None
    mutants: Mutants = None


class OneAgeWithPrey(OneAge):
    prey: Amount = Field(description="density of prey, as a share of their capacity")


class TwoAges(OneAge):
    juveniles: Amount = Field(description="density of juveniles")
    p_juveniles: Annotated[Any, number(0, 1)] = Field(None, description="frequency of A among juveniles; default p")


class TwoAgesWithPrey(TwoAges):
    prey: Annotated[Any, number(0)] = Field(None, description="density of prey; not used with a [prey] series")


class TwoAgesWithTraits(TwoAgesWithPrey):
    prey_trait: Annotated[Any, number(-1e6, 1e6)] = Field(None, description="mean prey trait; default the optimum")
    predator_trait: Annotated[Any, number(-1e6, 1e6)] = Field(None, description="mean fox trait; default the optimum")
    trait_spread: _Spread = 0.0


def _clones(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping) or not 1 <= len(value) <= MAX_CLONES:
        raise BadValue(value, f"use a table of 1 to {MAX_CLONES} clones, such as {{ slow = 0.1, fast = 0.1 }}.")
    if not all(re.fullmatch(r"\w[\w -]*", name) for name in value) or len({n.lower() for n in value}) < len(value):
        raise BadValue(value, "name clones with letters, digits, spaces and hyphens, differing in more than case.")
    return {name: checked(density, 0, LARGEST, below=f".{name}") for name, density in value.items()}


class Clones(Section):
    adults: Annotated[Any, PlainValidator(_clones)] = Field(description="density of each clone, as a table by name")


class Community(Section):
    prey: Amount = Field(description="number of prey at size 1")
    predators: Amount = Field(description="number of predators at size 1")
    prey_trait: Trait = Field(description="mean prey trait (x0)")
    predator_trait: Trait = Field(description="mean predator trait (y0)")
    trait_spread: _Spread = 0.006
