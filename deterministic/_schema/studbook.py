"""These records hold a studbook and a Genepop file, as they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from deterministic._runtime.errors import InputError

REQUIRED_COLUMNS = ("id", "dam", "sire", "sex", "born")
COLUMNS = (*REQUIRED_COLUMNS, "died", "deme", "genotype", "trait")


class Entry(NamedTuple):
    """This is one animal's row of a studbook. What the book does not give is None."""

    id: str
    dam: str | None
    sire: str | None
    sex: int | None  # an index into `SEXES`
    born: int | None
    died: int | None
    deme: str | None
    genotype: int | None  # the copies of A
    trait: float | None


@dataclass(frozen=True)
class Studbook:
    entries: tuple[Entry, ...]
    lines: tuple[int, ...] = field(compare=False)  # each entry's line in the file
    source: str = field(compare=False)  # the file, as messages name it
    birthdays: Mapping[str, str] = field(compare=False)  # by id, any date of birth that is written as 2021-05-31
    unused_headings: tuple[str, ...] = field(compare=False)

    @cached_property
    def filled_columns(self) -> list[str]:
        """The required columns, and the others that have a value in some row."""
        filled = (any(value is not None for value in values) for values in zip(*self.entries))
        return [name for name, has_value in zip(COLUMNS, filled) if has_value or name in REQUIRED_COLUMNS]

    def error(self, index: int, advice: str) -> InputError:
        """Return the error for a fault in one entry. The `advice` follows the animal's id."""
        place = f"{self.source}, line {self.lines[index]:,}"
        return InputError(f"initial.studbook: {place}: the animal {self.entries[index].id!r} {advice}")


@dataclass(frozen=True)
class Genepop:
    text: str
    loci: tuple[str, ...]
    copies: tuple[tuple[tuple[int, ...], ...], ...] = field(compare=False)  # [population][locus]: the alleles seen
    animals: int = field(compare=False)
    missing: int = field(compare=False)  # the genotypes that lack an allele or both
    source: str = field(compare=False)
