"""This module gathers the constants of a life table that the compiled year needs, besides each year's rates."""

import numpy as np

from deterministic._life_table.programs import engine_rates
from deterministic._life_table.start import hardy_weinberg
from deterministic._life_table.table import LifeTable
from deterministic._schema.litters import listed_shape
from ibm._kernels import layout as L
from ibm._kernels.animals.mendel import inheritance
from ibm._kernels.steps.year import RATES_OF_OPTIONAL_STEPS


def uses_optional_steps(life: LifeTable) -> bool:
    """Return whether the year has any step but breeding, survival and ageing, which the tuned years cannot take."""
    rates = engine_rates(life.structure)
    return any(values for name, values in zip(rates.names, rates.program.outputs) if name in RATES_OF_OPTIONAL_STEPS)


def life_cycle_of(life: LifeTable, marker: bool) -> L.LifeCycle:
    law, classes, individuals = getattr(life.individuals, "litter", "poisson"), life.classes, life.individuals
    litter = L.POISSON if law == "poisson" else L.NEGATIVE_BINOMIAL if law == "negative-binomial" else L.LISTED
    numbers = np.arange(classes.number).reshape(classes.shape)
    mutation = getattr(individuals, "allele_mutation", 0.0)
    releases, demes = life.structure.releases, np.arange(classes.demes)
    released = np.zeros((len(releases), 2, 3))
    for chances, release in zip(released, releases):
        chances[list(release.sexes)] = hardy_weinberg(life.numbers[0, release.p.index])
    layout = engine_rates(life.structure).layout
    removals = [
        (-1 if step.to is None else step.to, step.exact, formula)
        for step, formula in zip(life.structure.removals, layout.removal_groups.formulas)
    ]
    return L.LifeCycle(
        mating=L.MATINGS.index(life.structure.mating),
        mutation=mutation,
        inheritance=inheritance(mutation, marker),
        litter=litter,
        litter_variance=individuals.litter_sd**2 if litter == L.NEGATIVE_BINOMIAL else 0.0,
        litter_shape=listed_shape(individuals) if litter == L.LISTED else np.empty(0),
        brood=layout.broods,
        older=np.concatenate([numbers[:, [*range(1, classes.ages), -1]], numbers[:, 0]], axis=None),
        deme=np.concatenate([demes.repeat(numbers[0].size), demes.repeat(numbers[0, 0].size)]),
        routes=life.routes.cumsum(axis=1),
        release_class=np.array([numbers[release.deme, release.age - 1, 0, 0] for release in releases], np.int64),
        release_sums=released.reshape(-1, L.ONE_AGE).cumsum(axis=1),
        size=float(individuals.size),
        removals=np.array(removals, L.REMOVAL),
        removal_groups=layout.removal_groups.of_class,
        group_starts=layout.removal_groups.starts,
        harvests=life.structure.harvests,
    )
