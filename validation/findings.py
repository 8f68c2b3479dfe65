"""What a check reports, and the one false-alarm rate that judges them all."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from deterministic._runtime.jit import Array

FALSE_ALARM = 0.01  # the most often that a correct program fails the whole suite
MOST_TESTS = 300  # Bonferroni: each statistical finding gets an equal share
THRESHOLD = FALSE_ALARM / MOST_TESTS


class Finding(NamedTuple):
    case: str
    measured: str
    p_value: float | None = None  # None where no chance is involved
    holds: bool = True  # any condition besides the test
    known_limit: bool = False  # whether the manual says that it fails

    @property
    def passed(self) -> bool:
        return bool(self.holds and (self.p_value is None or self.p_value >= THRESHOLD))

    @property
    def verdict(self) -> str:
        return "pass" if self.passed else "known limit" if self.known_limit else "FAIL"


def jointly(p_values: Iterable[float]) -> float:
    """One p-value for several tests, by Bonferroni. A test that could not be made fails."""
    values = [0.0 if math.isnan(p) else p for p in p_values]
    return min(1.0, len(values) * min(values))


def two_sided(score: float, samples: float = math.inf) -> float:
    return float(2 * stats.t.sf(abs(score), min(samples, 1e9) - 1))


def mean_is(values: Array, expected: float) -> float:
    return two_sided((values.mean() - expected) / stats.sem(values), len(values))


def within_interval(facts: Mapping[str, float], name: str, expected: float) -> float:
    """By the 95% interval that a run reports, so that its width is on trial too."""
    error = (facts[f"{name}_high"] - facts[f"{name}_low"]) / (2 * stats.norm.ppf(0.975))
    return two_sided((facts[name] - expected) / error)


def alike(first: Sequence[Array], second: Sequence[Array]) -> float:
    """Whether pairs of samples agree in mean, in spread, and in distribution."""
    p_values = []
    for a, b in zip(first, second, strict=True):
        centre = np.median(np.concatenate([a, b]))
        if np.ptp(np.concatenate([a, b])) > 0:
            p_values.append(stats.ttest_ind(a, b, equal_var=False).pvalue)
            p_values.append(stats.ttest_ind(abs(a - centre), abs(b - centre), equal_var=False).pvalue)
            p_values.append(stats.ks_2samp(a, b, method="asymp").pvalue)
    return jointly(p_values)


def fits(observed: Array, chances: Array) -> float:
    """Chi-square, with the cells that expect fewer than 20 pooled into the smallest of the rest."""
    expected = chances / chances.sum() * observed.sum()
    large = expected >= 20
    cells = np.stack([observed[large], expected[large]]).astype(float)
    cells[:, cells[1].argmin()] += observed[~large].sum(), expected[~large].sum()
    return float(stats.chisquare(*cells).pvalue)
