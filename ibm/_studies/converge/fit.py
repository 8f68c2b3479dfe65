"""These functions fit the error against size, and give the verdict on that fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array

CONFIDENCE = 0.99
SLOWEST = -0.35  # Errors that fall more slowly than size^SLOWEST are not falling as theory promises.
FEWEST_REPLICATES = 10
CONVERGES, DOES_NOT, TOO_FEW = "converges", "does not converge", "too few replicates to tell"
COARSE_GRID = "the trait grid is too coarse to tell"
PAST_HORIZON = "the horizon is past what these sizes can follow"
TOO_RARE, DIES_OUT = "an allele is too rare for these sizes", "the population dies out at these sizes"
ABOVE_THEORY = "theory does not hold at these sizes"
_MOST_BEND = 0.25  # A log error may lie this far from a line that fits, beyond what chance explains.


class Slope(NamedTuple):
    value: float
    error: float
    low: float
    high: float


def rms_and_error(squares: Array) -> tuple[float, float]:
    """Return the root of the replicates' mean squared distances, and the standard error of its log."""
    if len(squares) < 2 or not squares.any():
        return float(np.sqrt(squares.mean())), np.nan
    return float(np.sqrt(squares.mean())), float(squares.std(ddof=1) / (2 * squares.mean() * np.sqrt(len(squares))))


def fit_slope(sizes: Array, rms: Array, errors: Array, replicates: int) -> Slope:
    """Return the least-squares slope on logs. Sizes have different seeds, so their errors add independently."""
    from scipy.stats import t

    centred = np.log(sizes) - np.log(sizes).mean()
    weights = centred / (centred @ centred)
    with np.errstate(all="ignore"):
        value, error = float(weights @ np.log(rms)), float(np.sqrt(weights**2 @ errors**2))
    half = t.ppf((1 + CONFIDENCE) / 2, max(1, replicates - 1)) * error
    return Slope(value, error, value - half, value + half)


def line_fits(sizes: Array, rms: Array, errors: Array) -> bool:
    """Return whether the errors lie near a straight line on logs, so that one slope describes them."""
    if not (np.isfinite(rms) & (rms > 0)).all():
        return False
    line = np.polyval(np.polyfit(np.log(sizes), np.log(rms), 1), np.log(sizes))
    return bool((np.abs(np.log(rms) - line) <= _MOST_BEND + 3 * np.nan_to_num(errors, nan=0.5)).all())


def size_from_which_theory_holds(table: pd.DataFrame, replicates: int) -> float | None:
    """Return the smallest size from which the variance is within twice theory's and outweighs the squared bias."""
    ratios, ceiling = table["variance"] / table["predicted_variance"], 2 * table["variance"]
    holds = ratios.between(0.5, 2) & (table["rms_error"] ** 2 < ceiling) & table["excuse"].isna()
    sizes = table["size"][holds[::-1].cummin()[::-1]]
    return sizes.tolist()[0] if len(sizes) and replicates >= FEWEST_REPLICATES else None


def verdict(sizes: Array, rms: Array, errors: Array, replicates: int) -> str:
    """Return whether the errors fall fast enough. The two largest sizes must pass too, as a bias shows first there."""
    if replicates < FEWEST_REPLICATES:
        return TOO_FEW
    if rms[-1] < 1e-14:
        return CONVERGES
    whole, last = fit_slope(sizes, rms, errors, replicates), fit_slope(sizes[-2:], rms[-2:], errors[-2:], replicates)
    if whole.low > SLOWEST or last.low > SLOWEST:
        return DOES_NOT
    return CONVERGES if whole.high < SLOWEST and last.high < 0 else TOO_FEW


def verdict_with_exclusions(
    sizes: Array, rms: Array, errors: Array, replicates: int, exclusions: list[str | None]
) -> str:
    """Return the verdict when theory promises nothing at some sizes. Only the others can show a failure."""
    found, included = verdict(sizes, rms, errors, replicates), np.array([exclusion is None for exclusion in exclusions])
    if included.all() or replicates < FEWEST_REPLICATES:
        return found
    if included.sum() > 1 and verdict(sizes[included], rms[included], errors[included], replicates) == DOES_NOT:
        return DOES_NOT
    if found == CONVERGES and included.sum() >= (2 if {TOO_RARE, DIES_OUT} & {*exclusions} else 1):
        return found
    return next(exclusion for exclusion in (TOO_RARE, DIES_OUT, PAST_HORIZON, ABOVE_THEORY) if exclusion in exclusions)


def against_grid(found: str, least_error: float, grid_error: float) -> str:
    """Return the verdict `found`, unless the error of the limit's trait grid is too large to support it."""
    margin = {CONVERGES: 2, TOO_FEW: 2, DOES_NOT: 3}.get(found, 0)
    return COARSE_GRID if least_error < margin * grid_error else found
