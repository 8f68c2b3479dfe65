"""Each check reports findings, and one false-alarm rate judges them all."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from deterministic._runtime.jit import Array

FALSE_ALARM = 0.01  # A correct program fails the whole suite with at most this chance.
MOST_TESTS = 300  # Each statistical finding gets an equal share of the false-alarm rate (Bonferroni).
THRESHOLD = FALSE_ALARM / MOST_TESTS


class Finding(NamedTuple):
    case: str
    measured: str
    p_value: float | None = None  # The p-value is None where no chance is involved.
    holds: bool = True  # This says whether any condition besides the test is met.
    known_limit: bool = False  # This is true if the manual says that the check fails.

    @property
    def passed(self) -> bool:
        return bool(self.holds and (self.p_value is None or self.p_value >= THRESHOLD))

    @property
    def verdict(self) -> str:
        return "pass" if self.passed else "known limit" if self.known_limit else "FAIL"


def jointly(p_values: Iterable[float]) -> float:
    """Combine several p-values into one, by Bonferroni's rule. A test that could not be made fails."""
    values = [0.0 if math.isnan(p) else p for p in p_values]
    return min(1.0, len(values) * min(values))


def two_sided(score: float, samples: float = math.inf) -> float:
    return float(2 * stats.t.sf(abs(score), min(samples, 1e9) - 1))


def mean_is(values: Array, expected: float) -> float:
    return two_sided((values.mean() - expected) / stats.sem(values), len(values))


def within_interval(facts: Mapping[str, float], name: str, expected: float) -> float:
    """Return the p-value of `expected` under the 95% interval that a run reports, which tests its width too."""
    error = (facts[f"{name}_high"] - facts[f"{name}_low"]) / (2 * stats.norm.ppf(0.975))
    return two_sided((facts[name] - expected) / error)


def alike(first: Sequence[Array], second: Sequence[Array]) -> float:
    """Return one p-value for whether pairs of samples agree in mean, in spread and in distribution."""
    p_values = []
    for a, b in zip(first, second, strict=True):
        centre = np.median(np.concatenate([a, b]))
        if np.ptp(np.concatenate([a, b])) > 0:
            p_values.append(stats.ttest_ind(a, b, equal_var=False).pvalue)
            p_values.append(stats.ttest_ind(abs(a - centre), abs(b - centre), equal_var=False).pvalue)
            p_values.append(stats.ks_2samp(a, b, method="asymp").pvalue)
    return jointly(p_values)


def fits(observed: Array, chances: Array) -> float:
    """Return the chi-square p-value, with the cells that expect fewer than 20 pooled into the smallest other cell."""
    expected = chances / chances.sum() * observed.sum()
    large = expected >= 20
    cells = np.stack([observed[large], expected[large]]).astype(float)
    cells[:, cells[1].argmin()] += observed[~large].sum(), expected[~large].sum()
    return float(stats.chisquare(*cells).pvalue)
