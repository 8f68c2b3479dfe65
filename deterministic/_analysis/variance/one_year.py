"""This module carries the mean and the covariance of one year through the year's steps.

States are the life table's: a census by class, and then the environment. Covariances are those at size 1, and fall as 1
/ size.
"""

import numpy as np

from deterministic._analysis.variance.birth_variance import YearNoise, noise_of_pups
from deterministic._life_table import programs
from deterministic._life_table.rates import Rates
from deterministic._life_table.steps.step import Conditions
from deterministic._life_table.steps.year import steps_of
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array


def expected(life: LifeTable, states: Array, years: Array, weather: Array | None = None) -> Array:
    """Return the mean of the next state, for `states` [case, entry] in these `years`."""
    return programs.mean_year(life.structure)(*life.inputs(states, years, weather))[0][:, : life.structure.entries]


def _through_steps(life: LifeTable, inputs: tuple[Array, Array, Array]) -> YearNoise:
    """Return the noise of the animals and the harvest after the year's last step, with the entries of `Animals`."""
    cases, demes = len(inputs[0]), life.classes.demes
    census = life.census(inputs[0])
    rates = Rates(*map(np.nan_to_num, life.rates_from(*inputs)))
    pups = noise_of_pups(life, np.concatenate(census), rates.deme_by_deme())
    year = Conditions(life.structure, census, rates, life.numbers[0], None, pups.covariance.reshape(cases, demes, 6, 6))
    means = programs.stages(life.structure)(*inputs)
    entries, has_kink = means[0].shape[-1], np.zeros(cases, bool)
    covariance, effects = np.zeros((entries, cases, entries)), np.zeros((2, demes, cases, entries))
    for effect, of_pups in zip(effects, (pups.litter, pups.surplus_covariance)):
        for deme in range(demes):
            year.unflattened(effect[deme]).by_class[:, deme, 0] = of_pups.reshape(cases, demes, 2, 3)[:, deme]
    for step, before, after in zip(steps_of(life.structure), means, means[1:]):
        covariance, effects = step.covariance(covariance, before, after, year), step.carry(effects, before, year)
        has_kink |= step.has_kink(before, year)
    litter, surplus = effects.swapaxes(1, 2)
    return YearNoise(covariance.swapaxes(0, 1), litter, pups.surplus_variance.reshape(cases, demes), surplus, has_kink)


def noise_of(life: LifeTable, states: Array, years: Array, after: Array, weather: Array | None = None) -> YearNoise:
    """Return the noise of the next state, whose mean is `after`, for `states` [case, entry] in these `years`."""
    (cases, length), classes = states.shape, life.classes
    counted = [life.individuals.size / state.units if state.units else 0.0 for state in life.states.values()]
    if classes.sexes == 1:  # Clones leave Poisson numbers of young, and a Wright-Fisher generation is multinomial.
        covariance = (after * np.array([*[1.0] * classes.number, *counted]))[:, None] * np.eye(length)
        covariance -= (life.structure.mating == "wright-fisher") * after[:, :, None] * after[:, None, :]
        return YearNoise(covariance, np.zeros((cases, 1, length)), np.zeros((cases, 1)), np.zeros((cases, 1, length)))
    noise = _through_steps(life, life.inputs(states, years, weather))
    in_census = np.arange(noise.litter.shape[-1] - 1).reshape(classes.demes, 1 + classes.ages, -1)[:, 1:].ravel()
    sources, targets = ([*entries, *[-1] * life.structure.harvests] for entries in (in_census, range(classes.number)))
    covariance = (after * np.array([*[0.0] * classes.number, *counted]))[:, None] * np.eye(length)
    covariance[:, *np.ix_(targets, targets)] = noise.covariance[:, *np.ix_(sources, sources)]
    litter, surplus = np.zeros((2, cases, classes.demes, length))
    litter[..., targets], surplus[..., targets] = noise.litter[..., sources], noise.surplus_covariance[..., sources]
    return YearNoise(covariance, litter, noise.surplus_variance, surplus, noise.has_kink)
