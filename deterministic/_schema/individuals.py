"""The `[individuals]` section says how many animals there are, and how they breed."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from deterministic._runtime.errors import BadValue
from deterministic._schema.sections import Section
from deterministic._schema.values import LARGEST, Chance, checked, choice, chosen, counted, number, whole

LARGEST_LISTED_LITTER = 100
_Size = Annotated[int, whole(1, 10**13), Field(description="individuals for each unit of density")]
_Mutation = Annotated[Chance, Field(description="chance that an allele changes in a gamete, each way")]


def _litter(value: Any) -> str | dict[str, float]:
    if isinstance(value, list):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        return chosen(value, ("poisson", "normal", "negative-binomial"))
    sizes = [str(size) for size in value]
    valid = all(size.isdecimal() and int(size) <= LARGEST_LISTED_LITTER for size in sizes)
    if not valid or len(set(map(int, sizes))) < len(sizes):
        raise BadValue(value, f"list each litter size (0 to {LARGEST_LISTED_LITTER}) once: {{ 4 = 10, 5 = 32 }}.")
    table = {str(int(size)): checked(count, 0, LARGEST, below=f".{size}") for size, count in value.items()}
    if not any(count for size, count in table.items() if size != "0"):
        raise BadValue(value, "give some litter with pups a frequency above 0.")
    return table


class SizeOnly(Section):
    size: _Size = 1000


class Multiples(Section):
    size: Annotated[int, whole(1, 10**9)] = Field(
        1, description="multiplies founders and resources, and divides the rates of encounter"
    )


class Hermaphrodites(SizeOnly):
    allele_mutation: _Mutation = 0.0


_Litter = Annotated[
    Any,
    PlainValidator(_litter),
    Field(description="poisson, normal, negative-binomial, or a table of frequencies by litter size"),
]
_LitterSd = Annotated[
    Any, number(0.01, 100), Field(description="standard deviation of a normal or negative-binomial litter")
]


class Foxes(SizeOnly):
    prey_size: Annotated[Any, whole(1, 10**15)] = Field(
        None, description="prey for each unit of density; default 1000 x size, or 20 x size with traits"
    )
    selection: Annotated[Any, choice("offspring", "parents", "mother")] = Field(
        None, description="whose genotype decides a pup's survival: offspring, parents or mother; default by model"
    )
    litter: _Litter = "poisson"
    litter_sd: _LitterSd = None
    mating: Annotated[str, choice("polygyny", "monogamy")] = Field(
        "polygyny", description="polygyny draws fathers with replacement, monogamy without"
    )
    allele_mutation: _Mutation = 0.0


def _size_multiplier(value: Any) -> float:
    size = checked(counted(value), 1e-6, 1e13)
    return size if size % 1 else int(size)


class Animals(Section):
    size: Annotated[Any, PlainValidator(_size_multiplier)] = Field(
        1, description="multiplies the founders and divides N, so crowding is the same; it need not be whole"
    )
    litter: _Litter = "poisson"
    litter_sd: _LitterSd = None
    mating: Annotated[str, choice("polygyny", "promiscuous", "monogamy", "lasting-pairs")] = Field(
        "polygyny",
        description="polygyny draws a father for each litter, promiscuous for each pup; monogamy pairs off for a year, "
        "lasting-pairs for life",
    )
    allele_mutation: _Mutation = 0.0
