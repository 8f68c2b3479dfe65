"""These functions write the answer of `converge`."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._models.registry import life_table_of, species_of
from deterministic._schema.population import has_weather
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import counts_of, in_head_counts
from ibm._studies.converge.fit import ABOVE_THEORY, CONFIDENCE, DIES_OUT, PAST_HORIZON, TOO_RARE
from ibm._studies.wording import whole

_EXCLUSIONS = {
    ABOVE_THEORY: "theory does not hold: by the last of them the variance is over ten times the predicted.",
    TOO_RARE: "the founders hold too few copies of an allele or a clone. Use larger sizes.",
    DIES_OUT: "replicates die out. Use larger sizes, or a shorter --horizon.",
    PAST_HORIZON: "the replicates scatter too far for theory to hold. Use larger sizes, or a shorter --horizon.",
}


def _gaps_in_animals(scenario: Scenario, by_year: pd.DataFrame) -> list[str]:
    """Return a sentence on the root mean square distance in animals, at the smallest and the largest size."""
    counted = [name for name in by_year["variable"].unique() if name in counts_of(scenario)]
    if not counted:
        return []
    head = species_of(scenario).head_columns()[-1]
    head = head if head in counted else counted[0]
    rows, unbiased = by_year[by_year["variable"] == head], 1 - 1 / scenario.run.replicates
    squares = rows["bias"] ** 2 + rows["variance"].fillna(0) * unbiased
    means = rows.assign(squares=squares).groupby("size")[["limit", "squares"]].mean().iloc[[0, -1]]
    small, large = ((whole(row.limit * row.Index), whole(row.squares**0.5 * row.Index)) for row in means.itertuples())
    name = head.replace("clone_", "of clone ")
    return [
        f"Where the deterministic limit has {small[0]} {name}, a population is typically {small[1]} off it; "
        f"where it has {large[0]}, {large[1]} off."
    ] * bool(np.isfinite(means).all(axis=None))


def _lead(scenario: Scenario, table: pd.DataFrame, facts: dict[str, Any]) -> str:
    """Return the answer's first line, with the verdict and the sizes that it rests on."""
    smallest, largest = (f"{size:,.15g}" for size in table["size"].iloc[[0, -1]])
    verdict = "no verdict, as " * (facts["verdict"] in _EXCLUSIONS) + facts["verdict"]
    lead = f"{scenario.name}: {verdict} (the sizes tried run from {smallest} to {largest})."
    if facts["theory_holds_from"] is not None:
        return f"{lead} Theory holds from size {facts['theory_holds_from']:,.15g} up."
    return lead + " Try larger --sizes." * (facts["verdict"] == ABOVE_THEORY)


def convergence_in_words(
    scenario: Scenario, table: pd.DataFrame, by_year: pd.DataFrame, facts: dict[str, Any]
) -> list[str]:
    """Return the lines of the answer, from the tables `convergence` and `by_year` and the facts."""
    first, last = table.iloc[0], table.iloc[-1]
    shown = table.filter(
        ["size", "engine", "rms_error", "bias_z", "variance", "predicted_variance", "rms_published", "horizon"]
    )
    shown = shown.assign(size=[f"{size:.12g}" for size in shown["size"]])
    lines = [_lead(scenario, table, facts), *_gaps_in_animals(scenario, by_year)]
    years = f"years 1 to {facts['horizon']}" if facts["horizon"] > 1 else "year 1"
    lines.append(f"{scenario.run.replicates:,} replicates a size against the limit, in {years}:")
    weather = has_weather(scenario)
    inbred = scenario.inbreeding or (scenario.trait and life_table_of(scenario).traits.erodes)  # type: ignore[union-attr]
    notes = {
        "Each is compared with the limit under its own weather, which is the same at every size.": weather,
        "So few years test little. Larger --sizes can follow more, and --horizon sets them.": facts["horizon"] < 3,
        "The limit has no inbreeding, so any effect of it in these years counts as error.": inbred,
        "Errors are in frequencies and densities (numbers divided by size).": not in_head_counts(scenario),
    }
    lines += [note for note, applies in notes.items() if applies]
    lines += (
        shown.dropna(axis=1, how="all").to_string(index=False, float_format="{:.3g}".format, na_rep="").splitlines()
    )
    lines.append(
        f"Slope of the error on logs: {facts['slope']:.3f} ({CONFIDENCE:.0%} interval {facts['slope_low']:.3f} to "
        f"{facts['slope_high']:.3f}). Theory gives -0.5."
        if facts["line_fits"]
        else "No one slope describes these errors."
    )
    if facts["no_predicted_variance"]:
        lines.append(f"There is no predicted variance: {facts['no_predicted_variance']}.")
    if facts["threshold_year"] is not None:
        lines.append(f"In year {facts['threshold_year']:,} the limit lies exactly where a rate jumps.")
    if facts["sizes_left_out"]:
        sizes = ", ".join(f"{size:,}" for size in facts["sizes_left_out"])
        lines.append(f"Left out, since their founders would hold no copy of an allele or a clone: sizes {sizes}.")
    for exclusion, rows in table.groupby("excuse"):
        sizes = ", ".join(f"{size:,.15g}" for size in rows["size"])
        lines.append(f"At size{'s' * (len(rows) > 1)} {sizes}, {_EXCLUSIONS[exclusion]}")
    if facts["unstable"] and not facts["lyapunov_exponent"]:
        lines.append(
            "The limit sits on an unstable point, cycle or plane. That is not chaos, but it can magnify noise."
        )
    if facts["lyapunov_exponent"]:
        lines.append(
            f"The limit is chaotic (exponent {facts['lyapunov_exponent']:.3f}), so ten times the size "
            "follows it only about "
            f"{facts['years_for_tenfold']:.1f} years longer. After that, long-run distributions are "
            f"{first['long_run_distance']:.2g} apart at size {first['size']:,} and {last['long_run_distance']:.2g} at "
            f"{last['size']:,}; sampling alone gives {last['long_run_floor']:.2g}."
        )
    if facts["departure"]:
        ours, theirs = last["rms_error"], last["rms_published"]
        follow = "the limit, not the published map" if theirs > 3 * ours else "the published map, not the limit"
        finding = (
            f"Individuals follow {follow}"
            if max(ours, theirs) > 3 * min(ours, theirs)
            else "This run cannot tell the two apart"
        )
        lines.append(f"The published map is not the limit: {facts['departure']}.")
        lines.append(
            f"{finding}: at size {last['size']:,} they are {ours:.2g} from the limit and {theirs:.2g} from the map."
        )
    if facts["grid_error"] is not None:
        lines.append(
            f"Halving the limit's trait grid moved it by {facts['grid_error']:.2g}; smaller errors mean nothing."
        )
    return lines
