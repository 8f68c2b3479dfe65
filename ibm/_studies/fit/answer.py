"""These functions write the answer of `fit`."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from deterministic._models.uncertain import priors_of
from deterministic._schema.population import has_weather
from deterministic._schema.sections import entries
from ibm._scenario.scenario import Scenario
from ibm._studies.fit.checks import is_unexplained, too_many_outside
from ibm._studies.fit.sampler import IMPOSSIBLE, NOISY
from ibm._studies.wording import number_in_words

_MOST_LISTED = 8


def _data_in_words(checks: pd.DataFrame) -> str:
    years = " to ".join(dict.fromkeys(map(str, checks["calendar_year"].agg(["min", "max"]))))
    return f"{len(checks):,} observation{'s' * (len(checks) > 1)} of {years}"


def _observations_in_words(rows: pd.DataFrame) -> Iterator[str]:
    """Yield a line for each of the least likely of these observations, and one that lists the years of the rest."""
    rows = rows.sort_values("chance", kind="stable")
    for row in rows[:_MOST_LISTED].sort_values("year", kind="stable").itertuples():
        seen = f"{row.observed:,.6g}" + ("" if math.isnan(row.trials) else f" of {row.trials:,.0f}")
        predicted = f"{number_in_words(row.predicted_low)} to {number_in_words(row.predicted_high)} was predicted"
        if math.isnan(row.predicted):
            predicted = "`expect` was not a number, as after extinction"
        yield f"  {row.calendar_year}: {row.series} is {seen}, where {predicted}."
    if rest := sorted(set(rows["calendar_year"][_MOST_LISTED:])):
        yield f"  So too in {', '.join(map(str, rest))}. checks.csv has them all."


def _remedies(scenario: Scenario, rows: pd.DataFrame, limit: bool) -> Iterator[str]:
    """Yield the changes that would let the model explain the observations in these `rows`."""
    for name, own in rows.groupby("series", sort=False):
        key, law = f"observed.{name}", entries(scenario.observed)[name]["law"]
        if law == "poisson":
            yield f'  Let the counts scatter more: give {key} law = "negative-binomial", with an uncertain `shape`.'
        elif law != "binomial":
            spread = "shape smaller" if law == "negative-binomial" else "sd larger"
            yield f"  Let the observations scatter more: make {key}.{spread}, or uncertain with a wide prior."
        if zeros := own["calendar_year"][(own["observed"] == 0) & (law != "binomial")].tolist():
            years = ", ".join(map(str, zeros[:_MOST_LISTED]))
            yield f"  If the 0 of {years} means that nobody counted, leave the cell empty."
            yield "  If few animals can be seen in some years, as when few breed, say so in `expect`."
    if has_weather(scenario) and any("file" not in keys for _, keys in scenario.environment):
        yield "  Let the years differ more, with a wider prior for the weather's sd, or with a catastrophe."
    else:
        yield "  Let the years differ: add random weather with an uncertain sd in [environment], and name it in a rate."
    if limit:
        yield "  Leave out --limit, so that demographic chance can explain some of it."
    yield "  Check the founders in [initial] and the priors' bounds, and check these cells for slips."


def failure_in_words(
    scenario: Scenario, checks: pd.DataFrame, at_fault: pd.DataFrame, facts: dict[str, Any]
) -> list[str]:
    """Return the answer of a fit whose weights have collapsed. `at_fault` has the rows of the `checks` to blame."""
    particles = facts["particles"]
    causes = {
        IMPOSSIBLE: "No history that was simulated from the priors could have given them",
        NOISY: f"The weights have collapsed: even among {particles:,} particles, too few follow the observations",
    }
    cause = causes.get(facts["failure"], "The weights have collapsed: a few draws hold nearly all of them")
    lines = [
        f"{scenario.name}: the fit to {_data_in_words(checks)} has failed, so there are no estimates.",
        f"{cause}.",
    ]
    if at_fault.empty:
        return [
            *lines,
            "No one year is at fault. Fewer uncertain values, narrower priors or a shorter series would help.",
        ]
    values = "from the priors" if facts["failure"] == IMPOSSIBLE else "at the best values that were found"
    lines += [f"These years are at fault, with 95% ranges {values}:", *_observations_in_words(at_fault)]
    if (~is_unexplained(checks))[at_fault.index].any():
        lines.append("An observation within its range is at fault if its law is so narrow that few particles meet it.")
    return [*lines, "What would help:", *_remedies(scenario, at_fault, facts["limit"])]


def _estimates_in_words(estimates: pd.DataFrame) -> list[str]:
    def style(row: Any, value: float) -> str:
        decimals = min(12, max(0, 1 - math.floor(math.log10(row.sd)))) if row.sd > 0 else 3
        return f"{value:,.{decimals}f}"

    rows = [
        {"name": row.name, "mean": style(row, row.mean), "sd": style(row, row.sd)}
        | {"95% interval": f"{style(row, row.low)} to {style(row, row.high)}", "prior sd": style(row, row.prior_sd)}
        for row in estimates.itertuples()
    ]
    return pd.DataFrame(rows).to_string(index=False).splitlines()


def _priors_in_words(scenario: Scenario, facts: dict[str, Any]) -> Iterator[str]:
    if names := facts["hardly_narrowed"]:
        estimates = "their estimates" if names[1:] else "its estimate"
        yield f"The data hardly narrowed {', '.join(names)}, so the prior decides much of {estimates}."
    for name, end in facts["at_bound"].items():
        if bounds := priors_of(scenario)[name].bounds:
            bound = f"{'lower' if end == 'low' else 'upper'} bound, {bounds[end == 'high']:g}"
            yield f"{name} presses against its prior's {bound}, so its estimate depends on that bound."
        else:
            yield f"{name} presses far into the {end} tail of its prior, so the data and the prior disagree."


def _checks_in_words(scenario: Scenario, checks: pd.DataFrame, limit: bool) -> Iterator[str]:
    unexplained, outside = checks[is_unexplained(checks)], too_many_outside(checks)
    if outside:
        yield (
            f"The model fits badly: {outside} of the {len(checks)} observations lie outside their predicted 95% range. "
            "The intervals of the estimates are then likely to be too narrow."
        )
    if len(unexplained):
        yield "The model cannot explain these years, and they may have pulled the estimates:"
        yield from _observations_in_words(unexplained)
    if outside or len(unexplained):
        yield "What would help:"
        yield from _remedies(scenario, unexplained if len(unexplained) else checks[checks["chance"] < 0.05], limit)
    else:
        yield "The model explains every year."


def fit_in_words(
    scenario: Scenario,
    estimates: pd.DataFrame | None,
    states: pd.DataFrame,
    checks: pd.DataFrame,
    facts: dict[str, Any],
) -> list[str]:
    """Return the answer of a fit that has succeeded. There are no `estimates` if nothing is uncertain."""
    model, last = "the deterministic model" if facts["limit"] else "the population", states.iloc[-1]
    evidence = f"{facts['log_evidence']:,.2f} (standard error {facts['log_evidence_se']:.2f})"
    lines = [f"{scenario.name}: {model}, fitted to {_data_in_words(checks)}."]
    if facts["effective_draws"] < facts["draws"]:
        lines.append(
            f"The limit of work was reached at {facts['effective_draws']:,.0f} of the {facts['draws']:,} effective "
            "draws that were asked for, so these numbers are rougher."
        )
    lines += ["Nothing is uncertain."] if estimates is None else _estimates_in_words(estimates)
    animals = "{} ({} to {})".format(*(number_in_words(last[f"animals{end}"]) for end in ("", "_low", "_high")))
    p = ", and p was {:.3g} ({:.3g} to {:.3g})" if not math.isnan(last.get("p", math.nan)) else ""
    p = p.format(*(last.get(f"p{end}") for end in ("", "_low", "_high")))
    lines.append(f"In {last['calendar_year']:.0f} there were {animals} animals{p}.")
    lines += [*_priors_in_words(scenario, facts), *_checks_in_words(scenario, checks, facts["limit"])]
    if facts["overflowed"]:
        lines.append("Some likely histories grew past the animals that can be counted, and were taken as impossible.")
    return [
        *lines,
        f"{'Log-likelihood' if estimates is None else 'Log evidence'}: {evidence}.",
        f"{facts['effective_draws']:,.0f} effective draws, from filters of {facts['particles']:,} "
        f"particle{'s' * (facts['particles'] > 1)}.",
    ]
