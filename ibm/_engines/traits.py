"""This module makes and lengthens the arrays for a life table's trait and prey, and reads its histograms."""

import math
from typing import Any

import numpy as np
import pandas as pd

from deterministic._formulas.machine import machine_code
from deterministic._life_table.programs import engine_rates
from deterministic._life_table.table import LifeTable
from deterministic._life_table.traits import TraitRules
from deterministic._trait_limits.histograms import histogram_bin, histogram_interval, species_names
from ibm._engines.plan import Plan
from ibm._kernels.traits import arrays as T

_HISTOGRAM_ENTRIES = 2**16
_WIDE_GROUPS = (0, 1, 3)  # These groups of a formula have a lane for each animal: all but the common coefficients.


def _animal_formulas(life: LifeTable, rates: Any) -> T.AnimalFormulas:
    layout = engine_rates(life.structure).layout
    records = [
        (machine_code(each.program, T.FORMULA_LANES, _WIDE_GROUPS).address, each.own, each.start, common, width)
        for each in layout.formulas
        for _, width, common in [each.program.inputs]
    ]
    rows, ranges = np.zeros((2, len(records), max((len(each.rows) for each in layout.formulas), default=0)), np.int32)
    for k, each in enumerate(layout.formulas):
        rows[k, : len(each.rows)], ranges[k, : len(each.rows)] = each.rows, each.ranges
    lanes = np.zeros((2 + T.OWN_VALUES + max((record[-1] for record in records), default=0)) * T.FORMULA_LANES)
    return T.AnimalFormulas(
        np.array(records, T.FORMULA), rows, ranges, layout.sums, lanes, rates.coefficients, rates.out_of_range
    )


def _inheritance(rules: TraitRules) -> T.Inheritance:
    variances = rules.genetic_variance, rules.environmental_variance, rules.segregation_variance
    founders, environmental, segregation = map(math.sqrt, variances)
    return T.Inheritance(
        founders, environmental, segregation, rules.erodes, rules.mutation, rules.mutation_step, rules.even_spread
    )


def empty_trait_arrays(plan: Plan, rates: Any) -> T.TraitArrays | None:
    """Return the arrays for any trait or families, with no rows. Formulas read and write the workspace's `rates`."""
    life, rules = plan.life, plan.life.traits or TraitRules(mean=0.0)
    if not life.structure.by_animal:
        return None
    formulas, deme = _animal_formulas(life, rates), plan.setting.life.deme
    reads_rivals = (formulas.records["own"] & (1 << T.RIVALS | 1 << T.RIVALS + T.OF_MOTHER)).any()
    prey = [getattr(rules.prey, name) for name in T.PreyRules._fields] if rules.prey else []
    interval = histogram_interval(plan.schedule.years) * (plan.record_from == 0 and life.traits is not None)
    bin_width = histogram_bin(plan.scenario) if life.traits else 1.0

    def none_yet() -> T.SortedTraits:
        return T.SortedTraits(np.zeros(0), np.zeros(life.classes.demes + 1, np.int64))

    return T.TraitArrays(
        inheritance=_inheritance(rules),
        mating_range=rules.mating_range,
        competition_width=rules.competition_width if reads_rivals else 0.0,
        size=float(life.individuals.size),
        means=np.array([*(release.trait for release in life.structure.releases), rules.mean]),
        deme=deme,
        described=np.indices(life.classes.shape)[1].ravel() + 1 >= rules.described_from_age,
        counts_species=any(getattr(column, "statistic", "") == "species" for column in life.columns),
        formulas=formulas,
        counting=np.arange(len(rates.among), dtype=np.int32),
        values=np.zeros((3, 0)),
        lists=np.zeros((4, 0), np.int32),
        kernel_sums=np.zeros((2, 0)),
        sums_are_fresh=np.zeros(1, bool),
        rivals=none_yet(),
        prey_rules=T.PreyRules(*prey),
        prey=none_yet(),
        young_prey=none_yet(),
        histograms=T.Histograms(bin_width, interval, np.empty((5, _HISTOGRAM_ENTRIES)), np.zeros(1, np.int64)),
    )


def with_rows(traits: T.TraitArrays, rows: int) -> T.TraitArrays:
    """Return the arrays with working space for a table of so many `rows`."""
    has_rivals = bool(traits.competition_width)
    return traits._replace(
        counting=np.arange(max(rows, len(traits.counting)), dtype=np.int32),
        values=np.zeros((3, rows)),
        lists=np.zeros((4, rows), np.int32),
        kernel_sums=np.zeros((2, rows if has_rivals or traits.prey_rules.size else 0)),
        rivals=traits.rivals._replace(values=np.zeros(rows * has_rivals)),
    )


def with_prey(traits: T.TraitArrays, length: int) -> T.TraitArrays:
    """Return the arrays with the same prey, and room for so many in each generation."""
    values = np.zeros(length)
    values[: len(traits.prey.values)] = traits.prey.values
    return traits._replace(
        prey=traits.prey._replace(values=values), young_prey=traits.young_prey._replace(values=np.zeros(length))
    )


def take_histograms(plan: Plan, histograms: T.Histograms) -> pd.DataFrame:
    """Return the rows of `trait_density` that have been recorded since they were last taken."""
    replicate, year, species, trait, count = histograms.bins[:, : histograms.used[0]].copy()
    histograms.used[0] = 0
    columns = {"replicate": replicate.astype(np.int64), "year": year.astype(np.int64)}
    names = np.array(species_names(plan.scenario))[species.astype(int)]
    return pd.DataFrame(columns | {"species": names, "trait": trait, "count": count.astype(np.int64)})
