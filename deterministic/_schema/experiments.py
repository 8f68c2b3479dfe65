"""A life table may add these sections: `[routes]`, `[release]` and `[inbreeding]`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, model_validator

from deterministic._runtime.errors import BadValue, suggest
from deterministic._schema.sections import Named, Section, build_section, entries
from deterministic._schema.tables import NumberOfAnimals
from deterministic._schema.values import LARGEST, Chance, checked, number, whole

MOST_NAMED_TABLES = 200
MOST_KIN = 4000  # the most animals alive at once whose kinship is kept


def _check_deme(deme: Any, demes: tuple[str, ...], value: Any, below: str) -> None:
    if deme not in demes:
        advice = suggest(str(deme), demes) if demes else 'Name them beside the model, as demes = ["coast", "inland"].'
        raise BadValue(value, f"{deme!r} is not a deme. {advice}", below)


def named_tables(
    section: str, kind: type[Section], given: Mapping[str, Any], demes: tuple[str, ...], example: str
) -> dict[str, Any]:
    """Return the checked tables of a `section` such as [release], each of which has a name and the keys of `kind`."""
    if len(given) > MOST_NAMED_TABLES:
        raise BadValue(list(given), f"these are {len(given):,}, past the limit of {MOST_NAMED_TABLES}. Use fewer.")
    tables = {}
    for name, table in given.items():
        if not isinstance(table, Mapping) or name in kind.model_fields:
            advice = f"each {section} has a name, as in [{section}.{example}], and its keys below."
            raise BadValue(table, advice, f".{name}")
        tables[name] = entries(build_section(f"{section}.{name}", table, {f"{section}.{name}": kind}, demes))
        for key in table.keys() & {"deme", "to"}:
            _check_deme(table[key], demes, table[key], f".{name}.{key}")
    return tables


class Routes(Named):
    @model_validator(mode="before")
    @classmethod
    def _weights(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        demes, routes = info.context or (), {}
        for home, weights in given.items():
            _check_deme(home, demes, weights, f".{home}")
            if not isinstance(weights, Mapping):
                raise BadValue(weights, "give weights by deme, as in { inland = 1, island = 0.2 }.", f".{home}")
            for deme, weight in weights.items():
                _check_deme(deme, demes, weight, f".{home}.{deme}")
                if deme == home:
                    advice = "a route leads to another deme. Remove this; life.dispersal says how many stay."
                    raise BadValue(weight, advice, f".{home}.{deme}")
            routes[home] = {to: checked(weight, 0, LARGEST, below=f".{home}.{to}") for to, weight in weights.items()}
            if not any(routes[home].values()):
                advice = f"give some route a weight above 0. To keep all at home, set life.dispersal to 0 in {home}."
                raise BadValue(weights, advice, f".{home}")
        return routes


class Release(Section):
    animals: NumberOfAnimals = Field(
        description="how many arrive after each year's step, times size; may be a table by sex"
    )
    age: Annotated[int, whole(1, 10**6)] = Field(1, description="their age at their first census")
    deme: Annotated[
        Any, Field(description="where they arrive, if there are demes and `animals` is no table by deme")
    ] = None
    p: Annotated[Any, number(0, 1)] = Field(None, description="chance that an allele of theirs is A; default initial.p")
    trait: Annotated[Any, number(-1e6, 1e6)] = Field(None, description="their mean breeding value; default trait.mean")


class Releases(Named):
    @model_validator(mode="before")
    @classmethod
    def _releases(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return named_tables("release", Release, given, info.context or (), example="rescue")


class Inbreeding(Section):
    lethal_equivalents: Annotated[float, number(0, 100)] = Field(
        description="lethal equivalents of a diploid animal, acting on the survival of pups"
    )
    lethal_share: Chance = Field(0.5, description="the share of them that are recessive lethals, which can be purged")
