"""This module defines the section [run], and lists the sections that each model's scenario has."""

from collections.abc import Container
from typing import Annotated, Any

from pydantic import Field, StrictBool

from deterministic._models.registry import MODELS
from deterministic._schema.sections import Section
from deterministic._schema.values import Threshold, choice, number, whole


class Run(Section):
    years: Annotated[int, whole(1, 10**7)] = Field(100, description="years, generations or units of model time")
    replicates: Annotated[int, whole(1, 10**7)] = Field(100, description="independent populations")
    seed: Annotated[Any, whole(0, 2**63 - 1)] = Field(
        None, description="the random seed; if absent, one is drawn and recorded"
    )
    engine: Annotated[str, choice("agents", "counts")] = Field(
        "agents", description="agents follows each animal; counts draws the same year on class counts"
    )
    record_every: Annotated[int, whole(1, 10**7)] = Field(1, description="years between rows; the last is always kept")
    workers: Annotated[Any, whole(1, 1024)] = Field(None, description="threads; default all cores")
    pedigree: StrictBool = Field(False, description="also write every animal and litter")
    extinction: Annotated[str, choice("no-animals", "one-sex")] = Field(
        "no-animals", description="with one-sex, a life table's population counts as extinct once it lacks a sex"
    )
    quasi_extinction: Threshold = Field(
        None, description="also report when a replicate first has fewer animals than this, at any size"
    )
    trait_grid: Annotated[Any, number(1e-9, 1e6)] = Field(
        None, description="spacing of the deterministic model's trait grid; by default it suits the scenario"
    )


def section_classes(model: str, given: Container[str] = ()) -> dict[str, type[Section]]:
    """Return the classes of a model's sections by name, in the order in which they are written.

    An optional section is included only if it is among those `given`.
    """
    classes = dict(MODELS[model].sections)
    individuals = classes.pop("individuals")
    for extra, more in MODELS[model].extras.items():
        classes |= more if extra in given else {}
    return classes | {"individuals": individuals, "run": Run}
