"""Checks that span the sections of a scenario."""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from deterministic._errors import InputError, ScenarioWarning
from deterministic._inputs.litters import listed_shape
from ibm._scenario.sections import refusal

if TYPE_CHECKING:
    from ibm._scenario.scenario import Scenario

LONGEST_PERIOD = 100_000


def _check_prey(scenario: "Scenario") -> None:
    if scenario.prey is None and scenario.model == "fox":
        for section, key in (("parameters", "prey_growth"), ("parameters", "predation"), ("initial", "prey")):
            if getattr(getattr(scenario, section), key) is None:
                raise refusal(f"{section}.{key}", None, "give it, or a measured series in [prey].")


def _check_clones(scenario: "Scenario") -> None:
    for name, value in scenario.parameters:
        if isinstance(value, Mapping) and set(value) != set(scenario._kinds):
            raise refusal(
                f"parameters.{name}", value, f"name the clones of initial.adults: {', '.join(scenario._kinds)}."
            )


def _highest_fitness(scenario: "Scenario") -> Any:
    """The most that each genotype's fitness can be, in each year of the period."""
    given, law = scenario._schedule, scenario._form.law
    if scenario.model == "fox":
        return given["litter_size"] * given["pup_survival"] / 2
    if law in ("ricker", "logistic"):
        return np.exp(given["rate"]) if law == "ricker" else 1 + given["rate"]
    return next(given[name] for name in ("growth", "fitness", "fecundity") if name in given)


def _check_litter_law(scenario: "Scenario") -> None:
    law, sd, size = scenario.individuals.litter, scenario.individuals.litter_sd, scenario.parameters.litter_size
    if law in ("normal", "negative-binomial") and sd is None:
        raise refusal("individuals.litter_sd", None, f"give it for a {law} litter.")
    if law == "poisson":
        return
    if size is None:
        raise refusal("parameters.litter_size", None, f"give it for a {law} litter; without it litters are Poisson.")
    means = scenario._schedule["litter_size"]
    if law == "negative-binomial":
        if sd**2 <= means.max() * (1 + 1e-9):
            advice = f"a negative-binomial litter of mean {means.max():g} needs more than {means.max() ** 0.5:.4g}."
            raise refusal("individuals.litter_sd", sd, advice)
        return
    possible = np.flatnonzero(np.isfinite(listed_shape(scenario.individuals)))
    if means.min() < possible[0] or means.max() > possible[-1]:
        raise refusal(
            "parameters.litter_size", size, f"this litter law needs a mean from {possible[0]} to {possible[-1]}."
        )


def _check_pup_survival(scenario: "Scenario") -> None:
    needed = 2 * _highest_fitness(scenario)
    if scenario.individuals.selection == "offspring":
        needed = np.broadcast_to(needed.max(axis=1, keepdims=True), needed.shape)
    chances = needed / scenario._schedule["litter_size"]
    if chances.max() > 1 + 1e-12:
        enough = math.ceil(needed[chances > 1].max() * 1000 - 1e-6) / 1000
        raise refusal(
            "parameters.litter_size",
            scenario.parameters.litter_size,
            f"a pup would survive with a chance of up to {chances.max():.3g}. A litter size of {enough:g} would do.",
        )


def counts_obstacle(scenario: "Scenario") -> str | None:
    """The setting, if any, that the counts engine cannot draw exactly."""
    if scenario._has_traits:
        return "[traits]" if scenario.traits else "model = 'coevolution'"
    if scenario._form.mating == "monogamy" and scenario._form.selection == "parents":
        return "individuals.mating = 'monogamy' with individuals.selection = 'parents'"
    return "run.pedigree" if scenario.run.pedigree else None


def _trait_value(scenario: "Scenario", name: str) -> Any:
    return getattr(scenario.traits, name) if scenario.traits else scenario._schedule[name][:, 0]


def _resources_at_start(scenario: "Scenario") -> tuple[float, float]:
    """How many resource widths the founding prey are from the optimum, and how many prey can live there."""
    optimum, width = (np.ravel(_trait_value(scenario, name))[0] for name in ("optimum", "resource_width"))
    widths = abs(scenario.initial.prey_trait - optimum) / width
    best = math.exp(-(max(0.0, widths - scenario.initial.trait_spread / width) ** 2) / 2)
    if scenario.traits:
        return widths, scenario.individuals.prey_size * best
    return widths, scenario.individuals.size * scenario._schedule["capacity"][0, 0] * best


def _check_traits(scenario: "Scenario") -> None:
    if scenario.traits and scenario.prey:
        raise InputError("[traits] needs individual prey, and [prey] replaces them with a series. Keep one of the two.")
    if scenario._form.mating == "monogamy":
        raise refusal(
            "individuals.mating", "monogamy", "with [traits], mates are drawn with replacement. Use polygyny."
        )
    if scenario.model == "coevolution" and scenario.run.pedigree:
        raise refusal("run.pedigree", True, "the coevolution model keeps no pedigree. Use false.")
    widths, room = _resources_at_start(scenario)
    if room < 1e-250:
        advice = f"resources are nil {widths:.0f} resource widths from the optimum. Start within about 3."
        raise refusal("initial.prey_trait", scenario.initial.prey_trait, advice)


def check(scenario: "Scenario") -> None:
    """Raise `InputError` if the sections do not fit together."""
    _check_prey(scenario)
    _check_clones(scenario)
    if scenario._period > LONGEST_PERIOD:
        raise InputError(
            f"The lists in [parameters] repeat together only after {scenario._period:,} years. "
            f"Use lengths that do so within {LONGEST_PERIOD:,}."
        )
    if scenario._form.selection:
        _check_litter_law(scenario)
        if scenario.parameters.litter_size is not None:
            _check_pup_survival(scenario)
    if scenario._has_traits:
        _check_traits(scenario)
    if scenario.run.engine == "counts" and (obstacle := counts_obstacle(scenario)):
        raise refusal("run.engine", "counts", f"it cannot do {obstacle} exactly. Use agents.")


def table_mean(table: Mapping[str, float]) -> float:
    return sum(int(size) * count for size, count in table.items()) / sum(table.values())


def warn_of_doubts(scenario: "Scenario") -> None:
    """Warn of settings that run, but may surprise."""
    doubts = []
    if scenario._has_traits:
        reach, step = (_trait_value(scenario, name) for name in ("mating_range", "mutation_step"))
        if np.any(reach < 3 * step * (1 - 1e-12)):
            doubts.append(
                f"mating_range = {np.min(reach):g} is below 3 x mutation_step = {3 * np.max(step):g}, "
                "so one mutation can isolate an animal. Bukin advises a much wider range."
            )
        widths, room = _resources_at_start(scenario)
        if room < 1:
            doubts.append(
                f"initial.prey_trait = {scenario.initial.prey_trait:g} is {widths:.0f} resource widths from the "
                "optimum, where resources are nil: the prey die at once. Start within about 3."
            )
    law = getattr(scenario.individuals, "litter", "poisson")
    if isinstance(law, Mapping) and not np.allclose(scenario._schedule["litter_size"], table_mean(law), rtol=0.01):
        doubts.append(
            f"individuals.litter has mean {table_mean(law):.4g}; it is tilted to match parameters.litter_size."
        )
    if law not in ("normal", "negative-binomial") and getattr(scenario.individuals, "litter_sd", None):
        doubts.append("individuals.litter_sd is ignored: only normal and negative-binomial litters use it.")
    if scenario.prey and (scenario.parameters.prey_growth, scenario.parameters.predation) != (None, None):
        doubts.append("parameters.prey_growth and parameters.predation are ignored: [prey] gives the prey.")
    for doubt in doubts:
        warnings.warn(doubt, ScenarioWarning, stacklevel=4)
