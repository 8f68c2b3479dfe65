"""These functions write the answer of `rare`."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from deterministic._schema.population import calendar_origin, last_year
from ibm._scenario.events import event_in_words
from ibm._scenario.scenario import Scenario
from ibm._studies.rare import estimates
from ibm._studies.wording import hidden_by_releases, number_in_words, with_interval, year_in_words

_LONGER = "Try more run.years."
_OUT_OF_REACH = {
    estimates.UNCERTAIN: "leaves out uncertain values that are too unlikely to have been drawn",
    estimates.WEATHER: "leaves out weather past 9 standard deviations",
}
_MAY_BE_HIGHER = "If such a case brings the event by itself, the true chance may be far above the interval."
_NO_MEAN_TIME = {
    estimates.NOT_SEEN: "no history reached the event.",
    estimates.RULED_OUT_IN_SOME: "the event stops being possible, as another fate comes first in many populations.",
    estimates.UNCERTAIN: "each draw of the uncertain values has a risk of its own. Fix them to get one.",
    estimates.TOO_SHORT: f"the run is too short to show that the yearly risk has settled. {_LONGER}",
    estimates.RISING: f"the yearly risk has not settled, but is still rising. {_LONGER}",
    estimates.FALLING: f"the yearly risk has not settled, but is still falling. {_LONGER}",
    estimates.FOLLOWS_THE_YEAR: "a formula names `year`, so the risk may change after the run.",
    estimates.NOT_RARE: "nearly every population meets the event before the risk settles. Use the mean year.",
    estimates.DISAGREE: "the repeats disagree too much on the yearly risk.",
}


def _chance(value: float) -> str:
    return "?" if math.isnan(value) else f"{value:.3g}" if value < 0.999 or value == 1 else f"{value:.6g}"


def _years(value: float) -> str:
    """Return a number of years with three digits."""
    return number_in_words(float(f"{value:.3g}"))


def _mean_time(facts: dict[str, Any]) -> str:
    """Return the mean time and its interval, all in full or all with exponents."""
    return with_interval(facts, "mean_time", "{:.3g}".format if facts["mean_time_high"] >= 1e9 else _years)


def _chance_in_words(scenario: Scenario, facts: dict[str, Any], event: str) -> Iterator[str]:
    by, origin = f"by {year_in_words(scenario, last_year(scenario))}", calendar_origin(scenario) or 0
    if math.isnan(facts["chance"]):
        yield f"{scenario.name}: no history reached {event} {by}, so there is no estimate."
        yield "It may be impossible in that time, or need one very rare step, which this method cannot hasten."
        if scenario.individuals.allele_mutation and facts["event"] in ("fixed", "lost"):
            yield "A new mutation is such a step. To follow one that has arisen, use initial.mutants = 1."
        return
    odds = f", or about 1 in {_years(1 / facts['chance'])}" * (1e-9 < facts["chance"] < 0.01)
    if math.isnan(facts["chance_low"]):
        yield f"{scenario.name}: the chance of {event} {by} is roughly {facts['chance']:.1g}, but may be far from that."
        yield "The repeats disagree too much for an interval. A larger --budget may give one."
        return
    yield f"{scenario.name}: the chance of {event} {by} is {with_interval(facts, 'chance', _chance)}{odds}."
    mean_year = with_interval(facts, "mean_year", lambda year: f"{origin + year:.1f}")
    yield f"Given that it happens by then, its mean year is {mean_year}."


def _mean_time_in_words(scenario: Scenario, facts: dict[str, Any]) -> Iterator[str]:
    if reason := facts["mean_time_reason"]:
        yield from [f"There is no mean time: {_NO_MEAN_TIME[reason]}"] * (reason != estimates.NOT_SEEN)
        return
    yield (
        f"The yearly risk has settled at {_chance(1 / facts['mean_time'])}. So from the population's usual state, the "
        f"mean time is {_mean_time(facts)} years."
    )
    if facts["event"] in ("fixed", "lost"):
        yield "That is the wait while no other fate comes first. The event `either` covers all of them."


def _sizes_in_words(table: pd.DataFrame) -> list[str]:
    rows = [
        {"size": f"{row['size']:,.15g}", "founders": f"{row['founders']:,}"}
        | {"chance": with_interval(row, "chance", _chance), "mean time": _mean_time(row)}
        for row in table.to_dict("records")
    ]
    notes = [
        (f"there is no mean time: {_NO_MEAN_TIME[reason]}", group)
        for reason, group in table.groupby("mean_time_reason", sort=False)
    ]
    seen = table[table["chance"].notna()]
    notes += [("the repeats disagree too much for an interval.", seen[seen["chance_low"].isna()])]
    notes += [
        (f"the estimate {_OUT_OF_REACH[name]}. {_MAY_BE_HIGHER}", group) for name, group in seen.groupby("out_of_reach")
    ]
    notes += [
        ("the budget was spent before the precision was reached.", seen[seen["chance_low"].notna() & ~seen["precise"]])
    ]
    return pd.DataFrame(rows).to_string(index=False).splitlines() + [
        f"At size{'s' * (len(group) > 1)} {', '.join(f'{size:,.15g}' for size in group['size'])} {note}"
        for note, group in notes
        if len(group)
    ]


def rare_in_words(scenario: Scenario, facts: dict[str, Any], sizes: pd.DataFrame) -> list[str]:
    """Return the lines of the answer. The `facts` are those of one of the `sizes`."""
    event = event_in_words(scenario, facts["event"])
    event += f" at size {facts['size']:,.15g}" * (len(sizes) > 1 or facts["size"] != scenario.individuals.size)
    lines = [*_chance_in_words(scenario, facts, event), *_mean_time_in_words(scenario, facts)]
    if not facts["precise"] and not math.isnan(facts["chance_low"]):
        lines.append(
            f"The budget was spent before the intervals were within {100 * facts['precision']:g}%. Such an estimate "
            "of the chance is more often too low than too high, so raise --budget before you rely on it."
        )
    if facts["out_of_reach"]:
        lines.append(f"This {_OUT_OF_REACH[facts['out_of_reach']]}. {_MAY_BE_HIGHER}")
    lines += hidden_by_releases(scenario) * (facts["event"] == "extinct")
    opening = "There were" if sizes["chance_low"].isna().all() else "Intervals are 95%, from"
    lines.append(
        f"{opening} {facts['repeats']:,} repeats of {facts['particles']:,} particles. That took "
        f"{facts['simulated_years']:.2g} simulated years, of a budget of {facts['budget']:.2g}."
    )
    return lines + (_sizes_in_words(sizes) if len(sizes) > 1 else [])
