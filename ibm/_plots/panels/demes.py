"""These panels draw a run's demes: their numbers, frequencies and occupancy, and F_ST."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from deterministic._schema.population import column_name
from ibm._engines.diversity import between_demes, fst_of_limit, heterozygosity
from ibm._engines.extinction import is_extant, needs_both_sexes
from ibm._plots.layout import Panel
from ibm._plots.panels.variables import BAND, draw_limit, draw_mean
from ibm._plots.run_tables import BETWEEN_DEMES, OCCUPIED, RunTables
from ibm._plots.scales import as_percent, count_axis, down_to_zero, frequency_axis
from ibm._plots.style import BLUE, INK, PALETTE, add_key, label, literal, set_heading
from ibm._plots.windows import window_of, year_axis
from ibm._statistics.intervals import ratio_and_influences, skewed_mean_columns, wilson

_MOST_NAMED, _VISIBLE = 6, 0.05
_DARK_GREY = (0.35, 0.35, 0.35)
_CONFIDENCE = "95% confidence interval"


def _looks(demes: tuple[str, ...]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each deme with the look of its line. Demes that are too many to name are all grey."""
    for k, deme in enumerate(demes):
        if len(demes) <= _MOST_NAMED:
            yield deme, {"color": PALETTE[k], "linewidth": 2, "label": literal(deme)}
        else:
            yield deme, {"color": _DARK_GREY, "linewidth": 0.7, "label": f"each of {len(demes)} demes" * (k == 0)}


def _limits_look(look: dict[str, Any]) -> dict[str, Any]:
    """Return the look of a deme's limit, which is thinner and darker than that of its mean."""
    return {"color": tuple(0.7 * np.array(look["color"])), "linewidth": min(1.2, look["linewidth"]), "zorder": 3}


def _band_alpha(run: RunTables) -> float:
    return max(0.01, min(0.18, 0.36 / len(run.scenario.demes)))


def _means(run: RunTables, name: str, ax: Any) -> None:
    """Draw each deme's mean of `animals` or `p` in its band, and its limit in a darker shade."""
    for deme, look in _looks(run.scenario.demes):
        left_out = run.few_are_left(deme) & (name == "p")
        draw_mean(run, ax, f"{name}_{deme}", left_out, {"alpha": _band_alpha(run)}, **look)
        draw_limit(run, ax, f"{name}_{deme}", **_limits_look(look))
    add_key(ax, BAND)
    add_key(ax, run.limit_name, "--")
    year_axis(ax, run.width)


def _numbers(run: RunTables, ax: Any) -> None:
    _means(run, "animals", ax)
    ax.set_ylabel("animals")
    count_axis(ax)
    set_heading(ax, "Mean numbers by deme")


def _frequencies(run: RunTables, ax: Any) -> None:
    _means(run, "p", ax)
    ax.set_ylabel(label("p"))
    frequency_axis(ax, run.rarest)
    set_heading(ax, "Mean p by deme, where it is occupied")


def _occupancy(run: RunTables, ax: Any) -> None:
    summary, replicates = run.summary, run.scenario.run.replicates
    demes = run.scenario.demes
    # Each line is thinner than the one before, so that several show where they lie together at 100%.
    for width, (deme, look) in zip(np.linspace(1.7, 0.7, len(demes)), _looks(demes)):
        ax.plot(
            summary.mean["year"], summary.mean[f"occupancy_{deme}"], **look | {"linewidth": width * look["linewidth"]}
        )
        low = wilson(replicates * summary.low[f"occupancy_{deme}"].to_numpy(), replicates)[0]
        high = wilson(replicates * summary.high[f"occupancy_{deme}"].to_numpy(), replicates)[1]
        ax.fill_between(summary.mean["year"], low, high, color=look["color"], alpha=_band_alpha(run), linewidth=0)
        draw_limit(run, ax, OCCUPIED + deme, **_limits_look(look))
    add_key(ax, _CONFIDENCE)
    add_key(ax, run.limit_name, "--")
    ax.set_ylabel("share of populations")
    down_to_zero(ax)
    as_percent(ax.yaxis)
    year_axis(ax, run.width)
    set_heading(ax, f"Demes with {'both sexes' if needs_both_sexes(run.scenario) else 'an animal or more'}")


def _diversity_sums(run: RunTables) -> Any:
    """Return three sums within each window, as [which, window, replicate].

    They are the heterozygosity between demes, that in all, and that in all while two demes or more are not extinct.
    """
    demes, sums = run.scenario.demes, np.zeros((3, len(run.summary.mean), run.sampled))
    columns = [f"{name}_{deme}" for name in ("animals", "p") for deme in demes]
    columns += [column_name(run.scenario, "females", deme) for deme in demes if needs_both_sexes(run.scenario)]
    for rows in run.frequencies(run.sampled, columns):
        windows = run.summary.mean.index.get_indexer(window_of(run.scenario, rows["year"], run.width))
        whole, has_several = heterozygosity(rows), sum(is_extant(run.scenario, rows, deme) for deme in demes) > 1
        for total, values in zip(sums, (between_demes(rows, demes), whole, whole * has_several)):
            np.add.at(total, (windows, rows["replicate"].to_numpy()), np.nan_to_num(values))
    return sums


def _fst(run: RunTables, ax: Any) -> None:
    (between, whole, with_several), years = _diversity_sums(run), run.summary.mean["year"]
    sample = np.count_nonzero(whole, axis=1)
    with_ends = skewed_mean_columns("fst", *ratio_and_influences(between, whole), sample)
    fst, low, high = np.where(run.are_few(sample), np.nan, np.clip([*with_ends.values()], 0, 1))
    ax.plot(years, fst, color=BLUE, linewidth=2, label="pooled replicates")
    ax.fill_between(years, low, high, color=BLUE, alpha=0.2, linewidth=0, label=_CONFIDENCE)
    limit = run.limit.mean
    expected = fst_of_limit(limit[BETWEEN_DEMES], limit["heterozygosity"])
    ax.plot(limit["year"], expected, "--", color=INK, linewidth=1.2, label=run.limit_name, zorder=3)
    if (with_several.sum(axis=1) < (1 - _VISIBLE) * whole.sum(axis=1)).any():
        few = run.are_few(np.count_nonzero(with_several, axis=1))
        fst_with_several = np.where(few, np.nan, ratio_and_influences(between, with_several)[0])
        ax.plot(years, fst_with_several, ":", color=BLUE, linewidth=1.6, label="those with two demes or more")
    ax.set_ylabel(label("fst"))
    down_to_zero(ax)
    year_axis(ax, run.width)
    set_heading(ax, f"Differentiation between demes{run.sample_in_words(run.sampled)}")


def _differ(frequencies: pd.DataFrame) -> bool:
    """Return whether the demes' mean frequencies differ enough to see, beside the frequency of the rarer allele."""
    rarer = np.minimum(frequencies, 1 - frequencies).max(axis=None)
    return bool((frequencies.max(axis=1) - frequencies.min(axis=1)).max() > 4 * _VISIBLE * rarer)


def deme_panels(run: RunTables) -> tuple[dict[str, Panel], list[str]]:
    """Return the panels of any demes, and the names of those in which nothing happens."""
    demes, summary = run.scenario.demes, run.summary.mean
    if len(demes) < 2:
        return {}, []
    draws = {"demes": _numbers, "p_by_deme": _frequencies, "occupancy": _occupancy, "fst": _fst}
    informative = {
        "p_by_deme": _differ(summary[[f"p_{deme}_mean" for deme in demes]]),
        "occupancy": any(summary[f"occupancy_{deme}"].min() < 1 - _VISIBLE for deme in demes),
        "fst": summary["fst"].max() > 0,
    }
    panels: dict[str, Panel] = {name: partial(draw, run) for name, draw in draws.items()}
    return panels, [name for name, seen in informative.items() if not seen]
