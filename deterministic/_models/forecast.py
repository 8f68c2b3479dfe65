"""A forecast's founders are the animals of its fit's last year. Those of the life table are their posterior mean."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from deterministic._life_table.structure import Classes
from deterministic._life_table.table import Founders
from deterministic._models.uncertain import initial_p
from deterministic._runtime.errors import InputError, refusal
from deterministic._schema.fitted import ANIMALS, STATE, Fitted
from deterministic._schema.population import Population
from deterministic._schema.tables import SEXES


def class_names(classes: Classes, with_genotypes: bool) -> list[str]:
    """Return the names by which a fit saves its classes, such as north.2+.female.Aa."""
    ages = [f"{age}{'+' * (classes.open_ended and age == classes.ages)}" for age in range(1, classes.ages + 1)]
    axes = classes.deme_names, ages, SEXES, classes.kinds * with_genotypes
    return list(map(".".join, itertools.product(*filter(None, axes))))


def _classes_in_words(names: list[str]) -> str:
    """Return the demes and the oldest age of these class names."""
    places = [name.partition(".female")[0].rpartition(".") for name in names if ".female" in name]
    demes, oldest = list(dict.fromkeys(deme for deme, _, _ in places if deme)), places[-1][2] if places else "?"
    age = f"oldest_class = {oldest[:-1]}" if oldest.endswith("+") else f"max_age = {oldest}"
    return age + (f" and the demes {', '.join(demes)}" if demes else " and no demes")


def fitted_censuses(fitted: Fitted, classes: Classes) -> Any:
    """Return the censuses [draw, deme, age, sex, genotype]. The last axis has one entry if the fit had no genotypes."""
    columns = fitted.named(ANIMALS)
    for with_genotypes in (True, False):
        if set(names := class_names(classes, with_genotypes)) == set(columns):
            return np.column_stack([columns[name] for name in names]).reshape(fitted.draws, *classes.shape[:3], -1)
    raise InputError(
        f"The fit has {_classes_in_words(list(columns))}, and this scenario has {_classes_in_words(names)}. A forecast "
        "must keep the fit's classes. Restore them, or fit this scenario."
    )


def _refuse_other_beginning(population: Population, fitted: Fitted) -> None:
    origin, size = int(fitted.columns["calendar_year"][0]) - fitted.year, float(fitted.columns["size"][0])
    if population.initial.year != origin:
        raise refusal(
            "initial.year", population.initial.year, f"the fit began in {origin}, and `year` counts on from it."
        )
    if population.individuals.size != size:
        advice = f"a forecast begins with the fit's own animals, so it must keep the fit's size, {size:g}."
        raise refusal("individuals.size", population.individuals.size, advice)
    if population._studbook:
        raise InputError("initial.studbook gives the founders, and so does the fit. Use only one of them.")


def forecast_founders(population: Population, fitted: Fitted, classes: Classes) -> Iterator[Founders]:
    """Yield the mean number of animals in each class. Raise `InputError` if the scenario cannot go on from the fit."""
    _refuse_other_beginning(population, fitted)
    means, p = fitted_censuses(fitted, classes).mean(axis=0) / population.individuals.size, initial_p(population)
    for deme, age, sex, kind in np.argwhere(means).tolist() or [[0, 0, 0, 0]]:
        amount, genotype = float(means[deme, age, sex, kind]), kind if means.shape[-1] > 1 else None
        yield Founders("initial.fit", amount, [age + 1], [sex], genotype, p, demes=[deme])


def mean_states(population: Population) -> dict[str, float]:
    """Return, by column, the posterior mean of each state of the environment that a forecast takes from its fit."""
    states = population._fitted.named(STATE) if population._fitted else {}
    return {column: float(values.mean()) for column, values in states.items()}
