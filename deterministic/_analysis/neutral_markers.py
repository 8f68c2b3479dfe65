"""This module works out the F_ST of neutral markers in the limit, where they do not drift.

Demes can still differ there, because their founders and released animals may carry different alleles. So we follow the
share of each class's copies that comes from each *source*, which is one set of the founders' allele frequencies.

A mutation makes an allele one step longer or shorter. That only damps each wave in the Fourier series of the allele
frequencies by length, so with mutation each source is followed once for each wave.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deterministic._formulas.arithmetic import ratio
from deterministic._life_table import programs
from deterministic._life_table.births import gametes, zygotes
from deterministic._life_table.rates import Rates
from deterministic._life_table.steps.breeding import Breeding
from deterministic._life_table.steps.release import Release
from deterministic._life_table.steps.removal import RemovalStep
from deterministic._life_table.steps.step import Animals, Conditions
from deterministic._life_table.steps.year import steps_of
from deterministic._life_table.structure import FEMALE, MALE
from deterministic._maps.limit import Limit
from deterministic._runtime.jit import Array

MOST_YEARS = 5000  # The markers are followed for no longer than this.
_ROUNDING = 1e-9  # Below this heterozygosity, F_ST would be a ratio of rounding errors.


def _waves(sources: Array, mutation: float, years: int) -> tuple[Array, Array]:
    """Return what is left of each wave after one transmission, and how alike the `sources` [source, locus, length] are.

    That likeness [source, source, wave] adds up over the waves to the chance that two copies are the same allele.
    """
    if not mutation:
        return np.ones(1), np.einsum("sla,tla->st", sources, sources)[..., None] / sources.shape[1]
    # A lineage passes on at most once a year, so hardly any copy gets further than this from its founder's length.
    reach = math.ceil(7 * math.sqrt(mutation * years)) + 7
    lengths = sources.shape[2] + 2 * reach | 1
    waves = np.fft.rfft(sources, lengths)
    likeness = np.einsum("slw,tlw->stw", waves, waves.conj()).real / (sources.shape[1] * lengths)
    likeness[..., 1:] *= 2  # Each of these waves stands for its mirror image too.
    return 1 - mutation + mutation * np.cos(2 * np.pi * np.fft.rfftfreq(lengths)), likeness


def _inherited(marked: Array, animals: Array, year: Conditions) -> Array:
    """Return the marked share [..., deme, sex, kind] of the pups' copies, which come half from each parent."""
    rates, slot = year.rates, year.structure.mutation
    passed = np.array(gametes(np.eye(3), year.numbers[slot.index] if slot else 0.0))
    mendel = np.array(zygotes(passed[:, :, None], passed[:, None]))  # [pup's kind, mother's kind, father's kind]
    reared = ((rates.breeding * rates.litter_size)[..., None] * rates.sex_shares())[..., None] * rates.pup_survival

    def pups(females: Array, males: Array) -> Array:
        by_mother = np.einsum("...dam,damsk->...dmsk", females[..., 1:, FEMALE, :], reared)
        fathers = (males[..., 1:, MALE, :] * rates.mean_siring()).sum(axis=-2)
        return (by_mother * np.einsum("...df,kmf->...dmk", fathers, mendel)[..., None, :]).sum(axis=-3)

    return ratio((pups(marked, animals) + pups(animals, marked)) / 2, pups(animals, animals))


def _removed(marked: Array, before: Array, after: Array, to: int | None) -> Array:
    """Return the `marked` animals after a quota or a ceiling, which may move those that it takes `to` a deme."""
    kept = marked * np.minimum(1.0, ratio(after, before))
    if to is not None:
        kept[..., to, :, :, :] += (marked - kept).sum(axis=-4)
    return kept


def _next_year(marked: Array, stages: list[Array], year: Conditions, of_source: Array, damping: Array) -> Array:
    """Take the `marked` animals through a year in which all animals are the `stages` before and after each step."""
    for step, before, after in zip(steps_of(year.structure), stages, stages[1:]):
        if isinstance(step, Breeding):
            shares = _inherited(marked, before, year)
            marked[..., 0, :, :] = after[:, 0] * shares * damping[:, None, None, None]
        elif isinstance(step, Release):
            marked = marked + of_source * (after - before)
        elif isinstance(step, RemovalStep):
            marked = _removed(marked, before, after, year.structure.removals[step.index].to)
        else:
            marked = step.mean(Animals(marked, 0.0), year).by_class
    return marked


def _marked_by_deme(limit: Limit, of_source: Array, damping: Array, years: int) -> Iterator[tuple[Array, Array]]:
    """Yield for each year the animals of each deme, and how many of them count as from each [source, wave, deme]."""
    life, marked = replace(limit.life, numbers=limit.table), None
    for when, coordinates in limit.states(years):
        inputs = life.inputs(limit.to_life(coordinates), when, life.measured_weather(when))
        rates, stages = Rates(*map(np.nan_to_num, life.rates_from(*inputs))), programs.stages(life.structure)(*inputs)
        for row in range(len(when)):
            year = Conditions(life.structure, None, Rates(*(rate[row] for rate in rates)), life.numbers[0])
            animals = [year.unflattened(stage[row]).by_class for stage in stages]
            marked = of_source * animals[0] if marked is None else marked
            yield animals[0].sum(axis=(1, 2, 3)), marked.sum(axis=(3, 4, 5))
            marked = _next_year(marked, animals, year, of_source, damping)


def marker_fst(limit: Limit, frequencies: Array, mutation: float, years: int) -> Array:
    """Return 1 - H_S / H_T in each year from 0, for founders with these allele `frequencies` [deme, locus, length].

    It is not a number where no animal is left or no locus varies, after the limit ends, and after `MOST_YEARS`.
    """
    sources, source_of_deme = np.unique(frequencies, axis=0, return_inverse=True)
    followed, fst = min(years, MOST_YEARS), np.full(years + 1, np.nan)
    damping, likeness = _waves(sources, mutation, followed)
    of_source = (np.arange(len(sources))[:, None] == source_of_deme.ravel())[:, None] * np.ones((len(damping), 1))
    by_year = _marked_by_deme(limit, of_source[..., None, None, None], damping, followed)
    for year, (animals, marked) in enumerate(by_year):
        shares = ratio(np.dstack([marked, marked.sum(axis=2)]), np.append(animals, animals.sum()))
        *within, whole = 1 - np.einsum("swd,stw,twd->d", shares, likeness, shares)
        if animals.sum() > 0 and whole > _ROUNDING:
            fst[year] = max(0.0, 1 - np.average(within, weights=animals) / whole)
    return np.where(fst < _ROUNDING, 0.0, fst)
