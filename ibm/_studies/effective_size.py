"""The effective size, measured on an unlinked neutral marker that descends through the same pedigree."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from deterministic._inputs.litters import excess_dispersion
from deterministic._maps.equations import hardy_weinberg
from ibm._engines.founders import founding_numbers
from ibm._engines.plan import Plan
from ibm._engines.spread import collect
from ibm._kernels import layout as L
from ibm._scenario.scenario import Scenario
from ibm._studies.intervals import Z95

_COLUMNS = ("census_size", "effective_size", "effective_size_low", "effective_size_high", "effective_size_theory")


class Theory(NamedTuple):
    generation_time: float
    ratio: float  # of the effective size to the number of adults


def theory(scenario: Scenario, adults: float = math.inf) -> Theory:
    """Hill's (1972) formula, which with one age class is Crow and Denniston's (1988).

    It assumes steady numbers and no selection; rates that differ by year or genotype enter by their starting mean.
    """
    if scenario.model == "wright-fisher":
        return Theory(1.0, 1.0)
    shares, given = hardy_weinberg(scenario.initial.p), scenario._schedule
    survival = float(given["adult_survival"].mean(axis=0) @ shares) if scenario._form.two_ages else 0.0
    if survival > 1 - 1e-9:
        return Theory(math.nan, math.nan)
    litters = given["litter_size"].mean(axis=0) if "litter_size" in given else np.ones(3)
    dispersion = np.dot([excess_dispersion(scenario.individuals, mean) for mean in litters], shares)
    generation = 2 + survival / (1 - survival) if scenario._form.two_ages else 1.0
    own = 2 + 4 * (1 - survival) * dispersion + 4 * survival  # variance of lifetime recruits, with one mate a year
    # Variance in mates a year, summed over the sexes: Poisson for males, or the chance that one's sex is in surplus.
    mates = 1.0 if scenario._form.mating == "polygyny" else 2 * math.sqrt(2 / (math.pi * adults))
    return Theory(generation, 8 * (1 - survival) * generation / (4 + 2 * own + 4 * (1 - survival) * mates))


def _size_from(loss: float, generations: float) -> float:
    """The size at which heterozygosity loses this share over so many generations."""
    if loss >= 1:
        return math.nan
    return math.inf if loss <= 0 else -0.5 / math.expm1(math.log1p(-loss) / generations)


def effective_size(scenario: Scenario) -> dict[str, float]:
    """From the marker's loss of heterozygosity between two years, in the replicates that are still alive.

    The first few generations are left out, while the founders' even spread wears off, and the window ends when about
    40% should be lost. The census size is the harmonic mean of the adults over it.
    """
    expected, run = theory(scenario), scenario.run
    if math.isnan(expected.ratio):
        return dict.fromkeys(_COLUMNS, math.nan)
    settling = 0 if scenario.model == "wright-fisher" else math.ceil(4 * expected.generation_time)
    span = max(4.0, expected.ratio * founding_numbers(scenario)[0]) * expected.generation_time
    end = min(run.years, settling + math.ceil(span))
    every = next(k for k in range(math.ceil(end / 100), end + 2) if math.gcd(k, 6 * scenario._period) == 1)
    start = min(-(-settling // every), end // 2 // every) * every
    marked = scenario._with({"run.years": end, "run.record_every": every})
    plan = Plan(marked, stop=L.WHEN_EXTINCT, record_from=start, marker=True)
    ((rows, _),) = collect([plan], lambda piece: piece[["replicate", "year", "adults", "marker"]])
    alive = rows[rows["replicate"].isin(rows["replicate"][(rows["year"] == end) & rows["marker"].notna()])]
    if alive["replicate"].nunique() < 2:
        return dict.fromkeys(_COLUMNS, math.nan)
    # 1 - 2H, which keeps its digits where drift is slight
    before, after = ((2 * alive["marker"][alive["year"] == year].to_numpy() - 1) ** 2 for year in (start, end))
    kept = 1 - before.mean()
    loss = (after - before).mean() / kept if kept > 0 else math.nan
    margin = Z95 * pd.Series(after - before - loss * (1 - before)).sem() / kept if kept > 0 else math.nan
    sizes = [
        _size_from(value, (end - start) / expected.generation_time) for value in (loss, loss + margin, loss - margin)
    ]
    census = 1 / (1 / alive["adults"][(alive["year"] < end) & (alive["adults"] > 0)]).mean()
    return dict(zip(_COLUMNS, (census, *sizes, census * theory(scenario, census).ratio)))
