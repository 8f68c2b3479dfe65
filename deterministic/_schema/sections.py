"""This module builds a checked section of a scenario, and turns a failed check into one message."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from deterministic._runtime.errors import BadValue, InputError, refusal, suggest


class Section(BaseModel):
    """A section is one checked, frozen table of a scenario."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Named(Section):
    """The keys of such a section are names that the user chooses."""

    model_config = ConfigDict(extra="allow")


def entries(section: Any) -> dict[str, Any]:
    """Return a section's keys and values as a dictionary, without those that are None."""
    return {key: value for key, value in section or () if value is not None}


def section_advice(key: str, classes: Mapping[str, type[Section]]) -> str | None:
    """Return advice on which section `key` belongs in, or None if no section has it."""
    homes = [name for name, section in classes.items() if key in section.model_fields]
    return f"It belongs in [{homes[0]}], as {homes[0]}.{key}." if homes else None


def build_section(name: str, given: Any, classes: Mapping[str, type[Section]], demes: tuple[str, ...] = ()) -> Any:
    if not isinstance(given, Mapping):
        raise refusal(name, given, f"use a table, headed [{name}].")
    fields = classes[name].model_fields
    for key, value in given.items():
        if key not in fields and not issubclass(classes[name], Named):
            raise refusal(
                f"{name}.{key}", value, f"not a key here. {section_advice(key, classes) or suggest(key, fields)}"
            )
    try:
        return classes[name].model_validate(given, context=demes)
    except ValidationError as failure:
        error = failure.errors()[0]
    key = ".".join(map(str, [name, *error["loc"]]))
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        raise cause
    if isinstance(cause, BadValue):
        raise refusal(key + cause.below, cause.value, cause.advice)
    if error["type"] == "missing":
        raise refusal(key, None, f"give it ({fields[str(error['loc'][0])].description}).")
    raise refusal(key, error["input"], "use true or false." if error["type"] == "bool_type" else "use text in quotes.")
