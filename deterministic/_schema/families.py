"""A life table may add `[pairing]`, which chooses the breeders, and `[markers]`, which adds neutral loci."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from deterministic._runtime.errors import InputError, refusal
from deterministic._schema.sections import Section
from deterministic._schema.tables import LifeValue
from deterministic._schema.values import Chance, number, whole

MOST_LOCI = 1000
LONGEST_ALLELE = 999  # A Genepop file has three digits for an allele.
LASTING_PAIRS = "lasting-pairs"
# These keys also name their values, which no formula can spell.
PAIRING_FIRST, LASTS_WHILE = "pairing.first", "pairing.lasts_while"
MARKER_COLUMNS = ("marker_he", "marker_ho", "marker_alleles", "marker_fst")


class Pairing(Section):
    first: LifeValue = Field(None, description="those with the highest value breed and pair first; default at random")
    lasts_while: LifeValue = Field(None, description="a lasting pair ends at a census where this is 0 for either")
    max_kinship: Annotated[Any, number(0, 1)] = Field(None, description="a female takes no new mate of higher kinship")


class Markers(Section):
    loci: Annotated[Any, whole(1, MOST_LOCI)] = Field(None, description="unlinked neutral loci; give this or file")
    alleles: Annotated[Any, whole(1, LONGEST_ALLELE)] = Field(
        None, description="founders draw from so many neighbouring lengths; by default every copy is unique"
    )
    file: str | None = Field(None, description="a Genepop file, whose allele frequencies the founders draw from")
    mutation: Chance = Field(0.0, description="chance that a copy grows or shrinks by one step as it is passed on")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.file is None and self.loci is None:
            raise InputError("[markers] has neither loci nor file. Give the number of loci, or a Genepop file.")
        for key in ("loci", "alleles") if self.file is not None else ():
            if getattr(self, key) is not None:
                raise refusal(f"markers.{key}", getattr(self, key), "markers.file gives them too. Remove one.")
        if self.mutation and self.file is None and self.alleles is None:
            advice = "unique alleles have no length to change. Give markers.alleles or markers.file too."
            raise refusal("markers.mutation", self.mutation, advice)
        return self
