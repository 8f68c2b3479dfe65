"""These functions give a life table its uncertain values and the formulas of its observations, and check both."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from deterministic._formulas.syntax import SUMS, parse
from deterministic._life_table.drawn_numbers import drawn_numbers, formula_values, whole_head_counts
from deterministic._life_table.names import names_used
from deterministic._life_table.priors import FIT, Prior, draw_values
from deterministic._life_table.table import LifeTable
from deterministic._runtime.errors import BadValue, refusal, suggest
from deterministic._schema.environment import check_moments
from deterministic._schema.fitted import VALUE
from deterministic._schema.population import Population, once
from deterministic._schema.sections import entries
from deterministic._schema.tables import leaves
from deterministic._schema.values import LARGEST, checked

_TRIAL_DRAWS = 2000  # So many draws show whether a formula leaves its range.


def _prior(population: Population, name: str, given: Any) -> Prior:
    if not isinstance(given, Mapping):
        return Prior("fixed", (given,))
    if population._fitted and (posterior := population._fitted.named(VALUE).get(name)) is not None:
        return Prior("table", tuple(posterior.tolist()), FIT) if np.ptp(posterior) else Prior("fixed", (posterior[0],))
    if "file" in given:
        table, values = population._draws[name]
        return Prior("table", values, table)
    if "low" in given:
        return Prior("log-even" if given["log"] else "even", (given["low"], given["high"]))
    return Prior(given["law"], (given["mean"], given["sd"]))


@once
def priors_of(population: Population) -> dict[str, Prior]:
    """Return the law of each uncertain name. In a forecast that is the posterior, for each name that was fitted."""
    return {name: _prior(population, name, given) for name, given in entries(population.uncertain).items()}


def drawn_names(population: Population) -> list[str]:
    """Return the uncertain names that are not fixed."""
    return [name for name, prior in priors_of(population).items() if prior.law != "fixed"]


def at_medians(population: Population, key: str, value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
    """Return a number as it is, or the value of a formula of uncertain values at their medians."""
    if not isinstance(value, str):
        return float(value)
    medians = {name: np.array(prior.median) for name, prior in priors_of(population).items()}
    for term in parse(value):
        if term.kind in SUMS or (term.kind == "name" and term.text not in medians):
            known = f" {suggest(term.text, medians)}" if medians else ""
            advice = f"use a number, or a formula of the names in [uncertain], which lacks {term.text or term.kind}."
            raise refusal(key, value, advice + known)
    number = float(formula_values(key, value, medians))
    try:
        return checked(number, low, high)
    except BadValue:
        advice = f"at the medians of the uncertain values it is {number:g}, and not from {low:g} to {high:g}."
        raise refusal(key, value, advice) from None


def head_count_at_medians(population: Population, key: str, value: Any) -> float:
    amount = at_medians(population, key, value, 0.0)
    return float(whole_head_counts(amount, population.individuals.size)) if isinstance(value, str) else amount


def initial_p(population: Population) -> float:
    return at_medians(population, "initial.p", population.initial.p, 0.0, 1.0)


def moments_at_medians(population: Population, name: str, variable: Mapping[str, Any]) -> tuple[float, float]:
    """Return the mean and the sd of a random variable of the environment, or its chance and 0."""
    key = f"environment.{name}"
    if "chance" in variable:
        return at_medians(population, f"{key}.chance", variable["chance"], 0.0, 1.0), 0.0
    mean = at_medians(population, f"{key}.mean", variable["mean"])
    sd = at_medians(population, f"{key}.sd", variable["sd"], 0.0)
    try:
        check_moments(variable["law"], mean, sd)
    except BadValue as error:
        advice = f"at the medians of the uncertain values it is {error.value:g}, and {error.advice}"
        raise refusal(key + error.below, variable[error.below[1:]], advice) from None
    return mean, sd


def founders_formulas(population: Population) -> dict[str, str]:
    """Return, by key, the formulas that give the founders' head counts and p."""
    counts = leaves("initial.animals", population.initial.animals, population.demes)
    values = {key: count for key, count, _ in counts} | {"initial.p": population.initial.p}
    return {key: value for key, value in values.items() if isinstance(value, str)}


def observed_values(population: Population) -> dict[str, Any]:
    """Return, by key, each observed series' `expect`, and its `shape` or `sd`."""
    return {
        f"observed.{name}.{key}": series[key]
        for name, series in entries(population.observed).items()
        for key in ("expect", "shape", "sd")
        if key in series
    }


def _names_in(formulas: list[str]) -> set[str]:
    return {term.text for text in formulas for term in parse(text) if term.kind == "name"}


def names_that_move_animals(population: Population, life: LifeTable) -> list[str]:
    """Return the drawn names on which the animals depend, and not only their observation."""
    keys = {life.keys[slot] for slot in life.slots_in_rates()}
    return [
        name
        for name in drawn_names(population)
        if f"uncertain.{name}" in keys or name in _names_in(life.formulas_of_draws)
    ]


def names_in_formulas(life: LifeTable) -> set[str]:
    """Return the names that any formula uses, also one for the founders or for a law of the weather."""
    return names_used(life.structure) | _names_in(life.formulas_of_draws)


def unused_priors(population: Population, life: LifeTable) -> list[str]:
    """Return the uncertain names that are drawn, though no formula uses them."""
    return [name for name in drawn_names(population) if name not in names_in_formulas(life)]


def refuse_unused_priors(population: Population, life: LifeTable) -> None:
    for name in unused_priors(population, life):
        advice = "no formula names it, so it changes nothing. Use it in a formula, or remove it."
        raise refusal(f"uncertain.{name}", entries(population.uncertain)[name], advice)


def _refuse_shared_p(population: Population) -> None:
    """Raise `InputError` if something takes an uncertain `initial.p` that all replicates must share."""
    if isinstance(p := population.initial.p, str):
        if population._studbook:
            raise refusal("initial.p", p, "a studbook's genotypes need a number here.")
        for name in (name for name, release in entries(population.release).items() if "p" not in release):
            raise refusal(f"release.{name}.p", None, "give it, since initial.p, its default, is uncertain.")


def check_uncertain(population: Population, life: LifeTable) -> Iterator[str]:
    """Yield warnings about the uncertain values. Raise `InputError` if a formula of them can fail to be a number."""
    _refuse_shared_p(population)
    if not population._fitted:
        yield from (f"uncertain.{name} has no effect: no formula names it." for name in unused_priors(population, life))
    if life.formulas_of_draws:
        cuts: dict[str, float] = {}
        draws = draw_values(life.priors, 0, range(_TRIAL_DRAWS))
        drawn_numbers(replace(life, numbers=life.numbers[:1]), draws, _TRIAL_DRAWS, cuts.__setitem__)
        for key, share in cuts.items():
            yield f"{key} leaves its range in about {100 * share:.2g}% of draws, and is then cut to it."
