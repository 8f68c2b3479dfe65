"""The sections of a scenario, and the one message for a section that will not do."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, StrictBool, ValidationError

from deterministic._errors import InputError, suggest
from deterministic._inputs.initial import TwoAgesWithTraits
from deterministic._inputs.parameters import Traits
from deterministic._inputs.population import MODELS
from deterministic._inputs.values import BadValue, Section, choice, number, whole
from ibm._scenario.prey_series import PreySource


class Run(Section):
    years: Annotated[int, whole(1, 10**7)] = Field(100, description="years, generations or units of model time")
    replicates: Annotated[int, whole(1, 10**7)] = Field(100, description="independent populations")
    seed: Annotated[Any, whole(0, 2**63 - 1)] = Field(None, description="drawn and recorded if absent")
    engine: Annotated[str, choice("agents", "counts")] = Field(
        "agents", description="agents follows each animal; counts draws the same year on class counts"
    )
    record_every: Annotated[int, whole(1, 10**7)] = Field(1, description="years between rows; the last is always kept")
    workers: Annotated[Any, whole(1, 1024)] = Field(None, description="threads; default all cores")
    pedigree: StrictBool = Field(False, description="also write every fox and litter")
    trait_grid: Annotated[Any, number(1e-9, 1e6)] = Field(
        None, description="spacing of the limit's trait grid; default an eighth of the narrowest width or step"
    )


def section_classes(model: str, *, traits: bool, prey: bool) -> dict[str, type[Section]]:
    """The sections of a scenario of this model, in the order in which they are written."""
    known = MODELS[model]
    classes = {"parameters": known.parameters, "initial": TwoAgesWithTraits if traits else known.initial}
    classes |= {"traits": Traits} if traits else {}
    classes |= {"prey": PreySource} if prey else {}
    return classes | {"individuals": known.individuals, "run": Run}


def refusal(key: str, value: Any, advice: str) -> InputError:
    shown = repr(value) if len(repr(value)) < 100 else f"{repr(value)[:97]}..."
    return InputError(f"{key} is missing: {advice}" if value is None else f"{key} = {shown}: {advice}")


def home_of(key: str, classes: Mapping[str, type[Section]]) -> str | None:
    """Advice for a key that is known, but in another section."""
    homes = [name for name, section in classes.items() if key in section.model_fields]
    return f"It belongs in [{homes[0]}], as {homes[0]}.{key}." if homes else None


def build_section(name: str, given: Any, classes: Mapping[str, type[Section]]) -> Any:
    if not isinstance(given, Mapping):
        raise refusal(name, given, f"use a table, headed [{name}].")
    fields = classes[name].model_fields
    for key, value in given.items():
        if key not in fields:
            raise refusal(f"{name}.{key}", value, f"not a key here. {home_of(key, classes) or suggest(key, fields)}")
    try:
        return classes[name].model_validate(given)
    except ValidationError as failure:
        error = failure.errors()[0]
    key = ".".join(map(str, [name, *error["loc"]]))
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, BadValue):
        raise refusal(key + cause.below, cause.value, cause.advice)
    if error["type"] == "missing":
        raise refusal(key, None, f"give it ({fields[str(error['loc'][0])].description}).")
    raise refusal(key, error["input"], "use true or false." if error["type"] == "bool_type" else "use text in quotes.")
