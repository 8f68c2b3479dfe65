"""These functions choose an axis's scale, range and tick labels, once its data are drawn.

They look at all that is on the axes and on any that share them, so a second result never clips the first.
"""

import math
import re
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import ticker

from deterministic._runtime.jit import Array

AS_A_DENSITY, LOGIT = "as a density", " (logit scale)"
_WIDE = 100  # Numbers that span this factor get a logarithmic axis.
_NARROW = 0.25  # Frequencies that keep to a shorter range than this get a shorter axis.
RARE, _SPREADS = 0.01, 20  # An allele that is this rare, and changes by this factor, gets a logit axis.
# This holds the lowest frequency that each axes shows, so that a result which is laid over it keeps that in view.
_RAREST_DRAWN: WeakKeyDictionary[Any, float] = WeakKeyDictionary()


def from_zero(ax: Any) -> None:
    """Start the y axis at 0 without fixing its top, which would clip what is drawn later on axes that share it."""
    ax.update_datalim([(0, 0)], updatex=False)
    for line in ax.lines:
        line.sticky_edges.y.append(0)
    ax.autoscale_view()


def down_to_zero(ax: Any) -> None:
    """Extend the y axis to 0 and keep a margin below, so that a limit which lies at 0 can be seen."""
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view()


def _power(value: float, _: Any = None) -> str:
    digits = f"{value:.4g}" if abs(value) < 1e4 else np.format_float_scientific(value, 9, trim="-")
    return re.sub(r"\.?e\+?(-?)0*", r"e\1", digits)


def _plain(value: float, _: Any = None) -> str:
    return f"{value:,.10g}" if value == 0 or 1e-3 <= abs(value) < 1e8 else _power(value)


def briefly(value: float) -> str:
    """Return a number with four significant digits, or a whole one in full."""
    return _plain(value) if float(value).is_integer() else f"{value:.4g}"


def count_in_words(animals: float) -> str:
    return _plain(round(animals))


def in_thousands(axis: Any) -> None:
    """Label an axis with commas between thousands, or all in powers of ten where any label would be long."""
    axis.set_major_formatter(lambda value, _: (_power if max(axis.get_view_interval()) >= 1e8 else _plain)(value))


def as_percent(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")


def log_axis(axis: Any) -> None:
    """Make an axis logarithmic once its data are drawn. A short one is labelled at 1, 2 and 5 too."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(ticker.MaxNLocator(4))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.1 else (1,), numticks=7))
    axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_formatter(_plain if low >= 1e-3 and high < 1e7 else _power)


def is_geometric(values: Any) -> bool:
    """Return whether the `values` span a wide range, and are spaced more evenly on a log axis."""
    steps = np.unique(np.asarray(values, float))
    if not 0 < 20 * steps[0] <= steps[-1]:
        return False
    linear, logged = (np.diff(spaced).max() / np.ptp(spaced) for spaced in (steps, np.log(steps)))
    return bool(logged <= linear)


def counts_animals(outcome: str) -> bool:
    """Return whether an outcome of a sweep or a sensitivity is a number of animals."""
    counts = r"(animals|adults|juveniles|prey|predators)_mean|(mean|final|final_limit)_animals(_in_.*)?|yearly_harvest"
    return bool(re.fullmatch(counts, outcome)) and not outcome.endswith("_difference")


def is_wide(counts: Any) -> bool:
    """Return whether the `counts` span orders of magnitude. Zeros are ignored, and a fraction is taken as one."""
    values = np.asarray(counts, float)
    positive = values[np.isfinite(values) & (values > 0)]
    return bool(len(positive) and positive.max() >= _WIDE * max(1, positive.min()))


def _lines(ax: Any) -> list[Array]:
    """Return the finite heights of each line that shares the y axis."""
    lines = (line for sibling in ax.get_shared_y_axes().get_siblings(ax) for line in sibling.lines)
    heights = (np.asarray(line.get_ydata(orig=False), float) for line in lines)
    return [values[np.isfinite(values)] for values in heights if np.isfinite(values).any()]


def _extent(ax: Any) -> tuple[float, float]:
    """Return the lowest and the highest of all that shares the y axis."""
    boxes = [sibling.dataLim for sibling in ax.get_shared_y_axes().get_siblings(ax)]
    return min(box.y0 for box in boxes), max(box.y1 for box in boxes)


def drop_densities(ax: Any) -> None:
    """Remove the second axis in densities, which is right only beside a linear axis of one size."""
    for sibling in ax.get_shared_y_axes().get_siblings(ax):
        for child in [child for child in sibling.child_axes if child.get_ylabel() == AS_A_DENSITY]:
            child.remove()


def _start_at_zero(ax: Any) -> None:
    from_zero(ax)
    in_thousands(ax.yaxis)


def log_if_wide(ax: Any, counts: Any = None) -> bool:
    """Make the y axis logarithmic if the `counts`, or else its lines, span orders of magnitude. Return whether it is.

    An axis that must reach below one animal is linear from 0 to 1, so that extinction shows.
    """
    if ax.get_yscale() == "linear" and not is_wide(np.concatenate([[], *_lines(ax)]) if counts is None else counts):
        return False
    drop_densities(ax)
    if _extent(ax)[0] >= 1:
        log_axis(ax.yaxis)
    else:
        ax.set_yscale("symlog", linthresh=1, linscale=0.5)
        ax.yaxis.get_major_locator().set_params(numticks=9)
        _start_at_zero(ax)
    return True


def count_axis(ax: Any) -> None:
    """Give numbers of animals a y axis from 0, or a logarithmic one if they span orders of magnitude."""
    if not log_if_wide(ax):
        _start_at_zero(ax)


def frequency_range(low: float, high: float) -> tuple[float, float]:
    """Return the range in which to show frequencies from `low` to `high`: 0 to 1, unless they keep to a small part."""
    if 0 < high < _NARROW:
        return 0.0, high
    if 0 < 1 - low < _NARROW:
        return low, 1.0
    return (low, high) if 1e-9 < high - low < _NARROW else (0.0, 1.0)


class ShiftedLogit(NamedTuple):
    """This scale stretches both ends of an axis like a logit, as far as the `rarest` frequency. 0 and 1 still fit."""

    rarest: float

    def forward(self, p: Any) -> Array:
        shift = self.rarest / 2
        inside = np.clip(p, -0.9 * shift, 1 + 0.9 * shift)
        return np.asarray(np.log((inside + shift) / (1 - inside + shift)))

    def inverse(self, logit: Any) -> Array:
        return np.asarray(0.5 + (0.5 + self.rarest / 2) * np.tanh(np.asarray(logit) / 2))

    def ticks(self, low: float, high: float) -> list[float]:
        span = np.ptp(self.forward([low, high]))
        decades = np.arange(math.floor(1e-9 - math.log10(self.rarest)), 0, -math.ceil(span / 22), dtype=float)
        rare = np.outer(10**-decades, [1, 3] if span < 7 else [1]).ravel()
        return [0, *rare, 0.5, *(1 - rare)[::-1], 1]


def logit_for(shown: Any, low: float, high: float) -> ShiftedLogit | None:
    """Return a logit scale for the range from `low` to `high`, if some frequency that must be `shown` is too rare."""
    rarest = min((p for p in np.minimum(shown, 1 - np.asarray(shown)) if p > 1e-12), default=1.0)
    return ShiftedLogit(rarest) if rarest <= RARE and high - low >= _SPREADS * rarest else None


def frequency_in_words(p: float, _: Any = None) -> str:
    return _plain(p) if p < 0.5 else f"{p:.12g}"


def _logit_axis(ax: Any, scale: ShiftedLogit, low: float, high: float) -> None:
    ends = scale.forward([low, high])
    ax.set_yscale("function", functions=(scale.forward, scale.inverse))
    ax.yaxis.set_major_locator(ticker.FixedLocator(scale.ticks(low, high)))
    ax.yaxis.set_major_formatter(frequency_in_words)
    ax.set_ylim(scale.inverse(ends + np.array([-0.02, 0.02]) * np.ptp(ends)))
    ax.set_ylabel(ax.get_ylabel() + LOGIT)


def frequency_axis(ax: Any, rarest: float = 0.5) -> None:
    """Give allele frequencies a y axis on which each line's start, and the `rarest` frequency, can be told from 0.

    Call it once the axis has a label.
    """
    low, high = frequency_range(*_extent(ax))
    earlier = (_RAREST_DRAWN.get(sibling, 0.5) for sibling in ax.get_shared_y_axes().get_siblings(ax))
    rarest = _RAREST_DRAWN[ax] = min(rarest, *earlier)
    if scale := logit_for([rarest, *(values[0] for values in _lines(ax))], low, high):
        return _logit_axis(ax, scale, low, high)
    ax.set_ylim(low - 0.02 * (high - low), high + 0.02 * (high - low))
    ax.yaxis.set_major_formatter(lambda p, _: f"{p:.12g}")


def heterozygosity_axis(ax: Any) -> None:
    """Give 2p(1 - p) a y axis up to its greatest possible value, or a shorter one if an allele stays rare."""
    most = _extent(ax)[1]
    top = most if 0 < most < _NARROW / 2 else 0.5
    ax.set_ylim(-0.02 * top, 1.02 * top)
