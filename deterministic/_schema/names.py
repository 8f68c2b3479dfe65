"""This module checks the names that a life table's author gives to parameters, environment variables and demes."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationInfo, model_validator

from deterministic._formulas.syntax import FUNCTIONS, KEYWORDS, NAME
from deterministic._runtime.errors import BadValue, refusal
from deterministic._schema.life import RESERVED_RATES
from deterministic._schema.sections import Named
from deterministic._schema.tables import key_of, life_value

MOST_DEMES = 100
MOST_NAMES = 1000
ANIMAL_ATTRIBUTES = ("age", "female", "male", "copies")
BUILT_IN = (*ANIMAL_ATTRIBUTES, "year", "N")


def check_names(given: Mapping[str, Any], most: int) -> None:
    """Raise `BadValue` if there are more than `most` names, or if one is malformed or reserved in formulas."""
    if len(given) > most:
        raise BadValue(list(given), f"these are {len(given):,} names, past the limit of {most:,}. Use fewer.")
    for name, value in given.items():
        if not re.fullmatch(NAME, name):
            raise BadValue(value, "a name is a letter, then letters, digits or _. Rename it.", f".{name}")
        if name in (*RESERVED_RATES, *BUILT_IN, *FUNCTIONS, *KEYWORDS, "mother"):
            home = ", or move it to [life]" * (name in RESERVED_RATES)
            raise BadValue(value, f"{name} has a meaning of its own in formulas. Rename it{home}.", f".{name}")


class Parameters(Named):
    @model_validator(mode="before")
    @classmethod
    def _values(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        check_names(given, MOST_NAMES)
        return {name: life_value(value, info.context or (), f".{name}") for name, value in given.items()}


def checked_demes(given: Any) -> tuple[str, ...]:
    """Return the demes' names, after checking that they can serve in formulas, as keys of tables and in headings."""
    if not isinstance(given, list | tuple) or not given or not all(isinstance(name, str) for name in given):
        raise refusal("demes", given, 'list their names, as in demes = ["coast", "inland"].')
    if len(given) > MOST_DEMES:
        raise refusal("demes", given, f"these are {len(given):,}, past the limit of {MOST_DEMES}. Use fewer.")
    lowered = [name.lower() for name in given]
    for n, name in enumerate(given):
        try:
            check_names({name: name}, 1)
        except BadValue as error:
            raise refusal(f"demes[{n}]", name, error.advice.replace(", or move it to [life]", "")) from None
        if key_of(name):
            raise refusal(f"demes[{n}]", name, "tables use this key for a sex or a genotype. Rename it.")
        stem = re.fullmatch(r"(.*)_(low|high|difference)", lowered[n])
        if lowered[n] in (*lowered[:n], "juveniles") or (stem and stem[1] in lowered):
            raise refusal(f"demes[{n}]", name, "its columns would have the headings of others. Rename it.")
    return tuple(given)
