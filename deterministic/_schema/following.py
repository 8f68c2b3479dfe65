"""This module checks `follows`, by which one random variable of the environment moves together with others."""

import graphlib
import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from deterministic._runtime.errors import BadValue, suggest
from deterministic._schema.values import checked

_ROUNDING = 1e-9


def _weights(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise BadValue(value, "give a weight for each variable that it follows, as in { rain = 0.6 }.")
    weights = {str(name): checked(weight, -1, 1, below=f".{name}") for name, weight in value.items()}
    if (squares := sum(weight**2 for weight in weights.values())) > 1 + _ROUNDING:
        raise BadValue(value, f"the squares of the weights add up to {squares:.10g}, and 1 is the most. Lower them.")
    return weights


Follows = Annotated[
    Any,
    PlainValidator(_weights),
    Field(description="weights of the variables that it moves with; one weight alone is their scores' correlation"),
]


def own_weight(weights: Any) -> float:
    """Return the weight of a variable's own score, which with these `weights` of others makes the variance 1."""
    rest = 1 - sum(weight**2 for weight in weights)
    return math.sqrt(rest) if rest > _ROUNDING else 0.0


def _check_leaders(name: str, variables: Mapping[str, Any], has_demes: bool) -> None:
    with_scores = [other for other, keys in variables.items() if "mean" in keys or "chance" in keys]
    for leader, weight in variables[name].get("follows", {}).items():
        below = f".{name}.follows.{leader}"
        if leader not in with_scores:
            advice = f"{leader!r} is not a variable with a mean and sd, or a chance. {suggest(leader, with_scores)}"
            raise BadValue(weight, advice, below)
        if has_demes and variables[leader]["local"] and not variables[name]["local"]:
            raise BadValue(weight, f"{leader} differs between demes. Give {name} local = true too.", below)


def check_following(variables: Mapping[str, Any], has_demes: bool) -> None:
    """Raise `BadValue` if a variable follows one that it cannot, or in a circle, or two that are correlated."""
    leaders = {name: keys.get("follows", {}) for name, keys in variables.items()}
    for name in variables:
        _check_leaders(name, variables, has_demes)
    try:
        order = list(graphlib.TopologicalSorter(leaders).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        advice = f"this is a circle: {' follows '.join(circle)}. Let one of them follow none of the others."
        raise BadValue(leaders[circle[0]], advice, f".{circle[0]}.follows") from None
    parts: dict[str, dict[str, float]] = {}  # Each score is this weighted sum of independent scores.
    for name in order:
        for first, second in itertools.combinations(leaders[name], 2):
            correlation = sum(weight * parts[second].get(part, 0.0) for part, weight in parts[first].items())
            if abs(correlation) > _ROUNDING:
                advice = (
                    f"{first} and {second} move together. Follow only variables that are independent of each other."
                )
                raise BadValue(leaders[name], advice, f".{name}.follows")
        parts[name] = {name: own_weight(leaders[name].values())}
        for leader, weight in leaders[name].items():
            for part, share in parts[leader].items():
                parts[name][part] = parts[name].get(part, 0.0) + weight * share
