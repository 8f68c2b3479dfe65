"""These classes check the main sections of a scenario with `model = "life-table"`."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from deterministic._runtime.errors import BadValue, InputError, refusal, suggest
from deterministic._schema.initial import Mutants
from deterministic._schema.sections import Section
from deterministic._schema.studbook import COLUMNS
from deterministic._schema.tables import LifeValue, NumberOfAnimals, life_value
from deterministic._schema.values import number_or_formula, whole

MOST_AGES = 200
_Age = Annotated[Any, whole(1, MOST_AGES)]


class Life(Section):
    max_age: _Age = Field(None, description="animals of this age breed, then die; give this or oldest_class")
    oldest_class: _Age = Field(None, description="animals of this age and older share the same rates")
    breeding: LifeValue = Field(1.0, description="chance that a female breeds")
    siring: LifeValue = Field(
        "breeding", description="a male's weight as a father; under monogamy, the chance that he is available"
    )
    male_pool: LifeValue = Field(1.0, description="chance that a male is among this year's possible fathers")
    max_litters: NumberOfAnimals = Field(None, description="the most females of a deme that can breed, times size")
    litter_size: LifeValue = Field(None, description="mean pups at birth; required, unless a table of litters gives it")
    male_share: LifeValue = Field(0.5, description="a mother's chance that a pup is male")
    survival: LifeValue = Field(description="chance to reach the next census, from age 0")
    harvest: LifeValue = Field(0.0, description="chance that a survivor is harvested, from age 0")
    dispersal: LifeValue = Field(0.0, description="chance that an animal moves to another deme, from age 0")
    dispersal_survival: LifeValue = Field(1.0, description="chance to survive dispersal, by the deme that is left")

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if (self.max_age is None) == (self.oldest_class is None):
            raise InputError(
                f"[life] has {'neither max_age nor' if self.max_age is None else 'both max_age and'} oldest_class. "
                "Give one: max_age if those of that age breed and then die, or oldest_class if older ones share its "
                "rates."
            )
        return self


LIFE_VALUES = tuple(name for name in Life.model_fields if name not in ("max_age", "oldest_class"))
RATES = tuple(name for name in LIFE_VALUES if name != "max_litters")  # Each of these has a value for each animal.
# A user may give the name of any other value of [life] to a parameter, a variable or a deme, which then hides it.
RESERVED_RATES = ("breeding", "siring", "litter_size", "male_share", "survival", "harvest", "dispersal")
# Each field after `survival` is a chance in a later step, by the survivor's class and from age 0.
SURVIVOR_RATES = RATES[RATES.index("survival") + 1 :]
OPTIONAL_RATES = {name: Life.model_fields[name].default for name in ("male_pool", *SURVIVOR_RATES)}  # with defaults


def _head_counts(value: Any, info: ValidationInfo) -> Any:
    return life_value(value, info.context or (), head_counts=True)


def _headings(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping) or not all(isinstance(heading, str) for heading in value.values()):
        raise BadValue(value, 'use a table of headings in quotes, such as { born = "yob" }.')
    for name, heading in value.items():
        if str(name).lower() not in COLUMNS:
            raise BadValue(heading, f"a studbook has no such column. {suggest(str(name), COLUMNS)}", f".{name}")
    return {name.lower(): heading for name, heading in value.items()}


class HeadCounts(Section):
    animals: Annotated[Any, PlainValidator(_head_counts)] = Field(
        None, description="a head count just before breeding, or a table of them by age, sex, genotype and deme"
    )
    p: Annotated[Any, number_or_formula(0, 1)] = Field(
        0.5, description="frequency of allele A, among founders whose genotype is not given"
    )
    mutants: Mutants = None
    studbook: str | None = Field(None, description="a CSV, TSV or xlsx file whose living animals replace `animals`")
    year: Annotated[Any, whole(-(10**6), 10**6)] = Field(None, description="the calendar year of the first census")
    columns: Annotated[Any, PlainValidator(_headings)] = Field(
        None, description='the studbook\'s headings, where they differ, as in { born = "yob" }'
    )
    fit: str | None = Field(None, description="the folder of a fit, whose last year a forecast begins in; see --from")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.studbook is None and self.animals is None:
            advice = f"give it ({HeadCounts.model_fields['animals'].description}), or initial.studbook."
            raise refusal("initial.animals", None, advice)
        if self.studbook is not None and self.animals is not None:
            raise refusal("initial.animals", self.animals, "initial.studbook gives the founders too. Remove one.")
        if self.studbook is not None and self.mutants is not None:
            raise refusal("initial.mutants", self.mutants, "a studbook gives its own genotypes. Remove one of the two.")
        if self.studbook is not None and self.year is None:
            raise refusal("initial.year", None, "a studbook needs the calendar year of the first census. Give it.")
        return self
