"""These functions turn the repeats' weights by year into a chance, a mean year and a mean time, with intervals."""

import math
from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from ibm._kernels.particles.splitting import REACHED, REMAINING, RULED_OUT
from ibm._statistics.intervals import mean_columns
from ibm._studies.statistics.outcomes import Outcome

FEWEST_EFFECTIVE = 12  # With fewer effective repeats than this, the repeats disagree too much for an interval.
# These are the reasons why there is no mean time.
NOT_SEEN, RULED_OUT_IN_SOME, UNCERTAIN, TOO_SHORT, RISING, FALLING, DISAGREE = (
    "not seen",
    "stops being possible",
    "uncertain values",
    "run too short",
    "rising",
    "falling",
    "repeats disagree",
)
FOLLOWS_THE_YEAR, NOT_RARE = "a formula names the year", "not rare"
WEATHER = "weather"  # This, or uncertain values, can be too rare to have been drawn.
UNSETTLED = TOO_SHORT, RISING, FALLING
_MOST_RULED_OUT = 0.05  # Past this share of the populations that have not met the event, it stops being possible.
_LEAST_REMAINING = 1e-6  # The risk is measured only in years that this share of the populations reach.
_TREND, _TREND_ERRORS = 0.4, 3  # A trend counts if it is this share of the precision, and so many standard errors.
_SURE_ERRORS = 5  # Repeats go on until a trend is this clear or has gone, since three errors come by chance at times.


def _nothing(name: str) -> dict[str, float]:
    return dict.fromkeys((name, f"{name}_low", f"{name}_high"), math.nan)


def _log_influences(top: Array, bottom: Array) -> Array:
    """Return how far each repeat moves the log of the ratio of two sums over repeats."""
    return top / top.mean() - bottom / bottom.mean()


def _log_margins(top: Array, bottom: Array) -> tuple[Array, Array]:
    """Return the 95% margins below and above the log of the ratio of two sums over repeats, which are the last axis.

    A few repeats can hold much of a sum, and too few of those make the rest look as if they agreed. So the spread is at
    least that of a lognormal law through the median and the ninth decile. Student's t has Satterthwaite's degrees of
    freedom, and the longer tail gets Cornish and Fisher's first term. Where the repeats disagree, there are no margins.
    """
    from scipy.special import ndtri, stdtrit

    count = top.shape[-1]
    with np.errstate(all="ignore"):
        shares, others = (each / each.mean(axis=-1, keepdims=True) for each in (top, bottom))
        squares, cubes, fourths = (((shares - others) ** power).sum(axis=-1) for power in (2, 3, 4))
        median, decile = np.quantile(shares / others, [0.5, 0.9], axis=-1)
        lognormal = np.where(median > 0, np.expm1((np.log(decile / median) / ndtri(0.9)) ** 2), 0.0)
        error = np.sqrt(np.fmax(squares / (count - 1), lognormal) / count)
        score = stdtrit(np.fmin(count - 1, 2 * squares**2 / fourths), 0.975)
        skew = np.nan_to_num(error * cubes / squares**1.5 * (2 * score**2 + 1) / 6)
        agree = np.where((count / (shares**2).mean(axis=-1) >= FEWEST_EFFECTIVE) & (error < 1), 1.0, np.nan)
    return agree * (np.minimum(0.0, skew) - score * error), agree * (np.maximum(0.0, skew) + score * error)


def _ratio(name: str, top: Array, bottom: Array) -> dict[str, Any]:
    """Return the ratio of two sums over repeats, with its 95% interval."""
    with np.errstate(all="ignore"):
        value, (low, high) = top.sum(axis=-1) / bottom.sum(axis=-1), _log_margins(top, bottom)
    return {name: value, f"{name}_low": value * np.exp(low), f"{name}_high": value * np.exp(high)}


def chance_of(by_year: Array, first_year: int) -> dict[str, float]:
    """Return the chance of the event within the run, and its mean year given that it happens."""
    reached = by_year[..., REACHED]
    if not (chances := reached.sum(axis=1) / max(reached.max(), 1e-300)).any():
        return _nothing("chance") | _nothing("mean_year")
    facts = _ratio("chance", reached.sum(axis=1), np.ones(len(chances)))
    years = first_year * chances + reached @ np.arange(reached.shape[1]) / reached.max()
    mean_year = Outcome(years, chances).columns("mean_year")
    if math.isnan(facts["chance_low"]):
        mean_year |= {"mean_year_low": math.nan, "mean_year_high": math.nan}
    return {name: float(np.minimum(value, 1.0)) for name, value in facts.items()} | mean_year


def mean_time_of(
    by_year: Array, period: int, precision: float, errors: float = _TREND_ERRORS
) -> tuple[dict[str, float], str | None]:
    """Return the inverse of the yearly risk in the last quarter of the run, or else the reason why there is none.

    The risk has settled unless it differs by so many standard `errors` from that of the quarter before. Any difference
    widens the interval, on the side to which it points. Each quarter is a whole number of the rates' `period`.
    """
    means, nothing = by_year.mean(axis=0), _nothing("mean_time")
    if not means[:, REACHED].any():
        return nothing, NOT_SEEN
    if (
        means[-1, RULED_OUT] > _MOST_RULED_OUT * (means[-1, RULED_OUT] + means[-1, REMAINING])
        and means[-1, RULED_OUT] > _LEAST_REMAINING
    ):
        return nothing, RULED_OUT_IN_SOME
    end = int(np.count_nonzero(means[:-1, REMAINING] >= _LEAST_REMAINING))
    if not (length := end // 4 // period * period):
        return nothing, TOO_SHORT
    spans = [slice(end - k * length, end - (k - 1) * length) for k in (2, 1)]
    (at_risk_before, at_risk), (events_before, events) = (
        [weights[:, span].sum(axis=1) for span in spans]
        for weights in (by_year[..., REMAINING], by_year[:, 1:, REACHED])
    )
    if not events.any() or not events_before.any():
        return nothing, RISING if events.any() else FALLING
    trend = math.log(events.sum() / at_risk.sum()) - math.log(events_before.sum() / at_risk_before.sum())
    moves = _log_influences(events, at_risk) - _log_influences(events_before, at_risk_before)
    error = mean_columns("trend", 0.0, moves, len(moves))["trend_high"] / 2
    if abs(trend) > max(_TREND * precision, errors * error):
        return nothing, RISING if trend > 0 else FALLING
    risk, low, high = _ratio("risk", events, at_risk).values()
    if math.isnan(low):
        return nothing, DISAGREE
    ends = 1 / (high * math.exp(max(0.0, trend))), 1 / (low * math.exp(min(0.0, trend)))
    return dict(zip(nothing, map(float, (1 / risk, *ends)))), None


def trend_is_doubtful(by_year: Array, period: int, precision: float) -> bool:
    """Return whether the risk seems not to have settled, though more repeats might show that it has."""
    seems, surely = (mean_time_of(by_year, period, precision, errors)[1] for errors in (_TREND_ERRORS, _SURE_ERRORS))
    return seems != surely


def all_have_met_it(by_year: Array) -> bool:
    """Return whether so few populations are still at risk when the run ends that more years would tell nothing."""
    return bool(by_year[:, -1, REMAINING].mean() < _LEAST_REMAINING)


def shortfall(facts: dict[str, Any], precision: float) -> float:
    """Return the widest side of the chance's and any mean time's interval, as a multiple of the `precision`."""
    if facts["mean_time_reason"] == DISAGREE or math.isnan(facts["chance_low"]):
        return math.inf
    names = ["chance"] if facts["mean_time_reason"] else ["chance", "mean_time"]
    return max(abs(facts[f"{name}_{end}"] / facts[name] - 1) for name in names for end in ("low", "high")) / precision


def yearly_table(by_year: Array, first_year: int) -> pd.DataFrame:
    """Return by year the chance so far, and the risk among the populations that had not met the event before."""
    reached, waiting = by_year[..., REACHED], by_year[..., REMAINING] + by_year[..., RULED_OUT]
    columns: dict[str, Any] = {"year": first_year + np.arange(reached.shape[1])}
    before = np.column_stack([np.ones(len(reached)), waiting[:, :-1]])
    for name, top, bottom in (("chance", reached.cumsum(axis=1), np.ones(reached.shape)), ("risk", reached, before)):
        columns |= {key: np.minimum(values, 1.0) for key, values in _ratio(name, top.T, bottom.T).items()}
    return pd.DataFrame(columns)
