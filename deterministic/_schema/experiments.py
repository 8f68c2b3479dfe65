"""A life table may add these sections: `[routes]`, `[release]` and `[inbreeding]`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from deterministic._runtime.errors import BadValue, suggest
from deterministic._schema.sections import Named, Section, build_section, entries
from deterministic._schema.tables import leaves, life_value
from deterministic._schema.values import LARGEST, Chance, checked, counted, number, whole

MAX_RELEASES = 200


def _check_deme(deme: Any, demes: tuple[str, ...], value: Any, below: str) -> None:
    if deme not in demes:
        advice = suggest(str(deme), demes) if demes else 'Name them beside the model, as demes = ["coast", "inland"].'
        raise BadValue(value, f"{deme!r} is not a deme. {advice}", below)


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


def _arrivals(value: Any, info: ValidationInfo) -> Any:
    checked_value = life_value(value, demes := info.context or ())
    for below, count, _ in leaves("", value, demes):
        counted(count, below)
    return checked_value


class Release(Section):
    animals: Annotated[Any, PlainValidator(_arrivals)] = Field(
        description="how many arrive after each year's step, times size; may be a table by sex"
    )
    age: Annotated[int, whole(1, 10**6)] = Field(1, description="at their first census")
    deme: Annotated[
        Any, Field(description="where they arrive, if there are demes and `animals` is no table by deme")
    ] = None
    p: Annotated[Any, number(0, 1)] = Field(None, description="chance that an allele of theirs is A; default initial.p")


class Releases(Named):
    @model_validator(mode="before")
    @classmethod
    def _releases(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if len(given) > MAX_RELEASES:
            raise BadValue(list(given), f"these are {len(given):,}, past the limit of {MAX_RELEASES}. Use fewer.")
        demes, releases = info.context or (), {}
        for name, table in given.items():
            if not isinstance(table, Mapping) or name in Release.model_fields:
                raise BadValue(
                    table, "each release has a name, as in [release.rescue], and its keys below.", f".{name}"
                )
            releases[name] = entries(build_section(f"release.{name}", table, {f"release.{name}": Release}, demes))
            if "deme" in table:
                _check_deme(table["deme"], demes, table["deme"], f".{name}.deme")
        return releases


class Inbreeding(Section):
    lethal_equivalents: Annotated[float, number(0, 100)] = Field(description="for a diploid, in the survival of pups")
    lethal_share: Chance = Field(0.5, description="the share of them that are recessive lethals, which can be purged")
