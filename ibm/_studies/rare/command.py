"""The command `rare` estimates the chance and the mean time of a rare event, by splitting."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from deterministic._life_table.rate_checks import labels
from deterministic._maps.lookup import limit_of
from deterministic._runtime.errors import BadValue, refusal
from deterministic._schema.population import calendar_origin, first_year
from deterministic._schema.values import checked
from ibm._engines.cluster import connected
from ibm._engines.founders import founding_numbers
from ibm._engines.splitting import Split, Splitting
from ibm._kernels.particles.splitting import ANIMALS, MINOR_ALLELE, REACHED, REMAINING
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.consistency import warn_of_founders, warn_of_settings
from ibm._scenario.events import checked_event, refuse_event, refuse_other_engine
from ibm._scenario.scenario import Changes, Source, resolve
from ibm._studies.forecasts import Start, with_start
from ibm._studies.range_warnings import warn_of_cut_shares
from ibm._studies.rare.answer import rare_in_words
from ibm._studies.rare.estimates import yearly_table
from ibm._studies.rare.repeats import Repeater, refuse_small_budget
from ibm._studies.sizes import checked_sizes


def _checked_option(name: str, value: Any, low: float, high: float) -> float:
    try:
        return checked(value, low, high)
    except BadValue as error:
        raise refusal(name, value, error.advice) from None


def _limit_by_year(splitting: Splitting) -> dict[str, Any]:
    """Return the limit's animals and p in each year of the run. They are not numbers after any early end."""
    scenario, limit = splitting.scenario, limit_of(splitting.scenario)
    columns = np.full((2, scenario.run.years + 1), np.nan)
    for when, states in limit.states(scenario.run.years):
        with np.errstate(all="ignore"):
            animals, shares = limit.total_and_shares(list(states.T))
        columns[:, when] = animals * scenario.individuals.size, shares[0]
    alleles = {} if limit.clonal else {"limit_p": columns[1]}
    if alleles and splitting.event == "either":
        alleles[f"limit_{splitting.route_columns[MINOR_ALLELE]}"] = np.minimum(columns[1], 1 - columns[1])
    return {"limit_animals": columns[0]} | alleles


def _route(splitting: Splitting, split: Split) -> pd.DataFrame:
    """Return the means in the years before the event, and the limit's means in the same years."""
    (sums, weights), reached = np.moveaxis(split.route, -1, 0), split.by_year[..., REACHED].sum(axis=0)
    before = np.flatnonzero(weights[:, ANIMALS])
    with np.errstate(invalid="ignore"):
        means, limits = (sums / weights)[before].T, _limit_by_year(splitting)
    unused = () if f"limit_{splitting.route_columns[MINOR_ALLELE]}" in limits else (MINOR_ALLELE,)
    columns = {name: means[k] for k, name in enumerate(splitting.route_columns) if k not in unused}
    if splitting.scenario.model == "clonal":
        columns["commonest_clone"] = columns.pop("p")
    for name, values in limits.items():
        columns[name] = [reached[k:] @ values[: len(values) - k] / reached[k:].sum() for k in before]
    share = weights[before, ANIMALS] / (weights[0, ANIMALS] or 1.0)
    return pd.DataFrame({"years_before": before, **columns}).assign(share_of_histories=share)


def _cut_shares(splitting: Splitting, split: Split) -> pd.Series:
    """Return, by label, the share of the populations' years in which each rate was cut to its range."""
    return pd.Series(split.cuts / (split.by_year[:, :-1, REMAINING].sum() or 1.0), labels(splitting.plan.life))


def rare(
    source: Source,
    event: str,
    *,
    set: Changes = None,
    start: Start = None,
    sizes: Iterable[float] | None = None,
    precision: float = 0.25,
    budget: float = 3e8,
    out: Out = None,
    overwrite: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Estimate the chance that an `event` happens within the run. The tables are `rare`, `route` and `sizes`.

    The event is extinct, quasi_extinct, fixed, lost or either. `facts` holds `chance`, `mean_year` and `mean_time`,
    each with `_low` and `_high`. Repeats go on until the first and the last are within the `precision` either way, or
    the `budget` of simulated years is spent. With `sizes` this is done at each, and `facts` are those of the size that
    is nearest to the scenario's. The other arguments are as in `run`.
    """
    event, scenario = checked_event(event), resolve(source, with_start(set, start))
    precision, budget = _checked_option("precision", precision, 0.001, 1), _checked_option("budget", budget, 1, 1e15)
    options = {"event": event, "precision": precision, "budget": budget}
    refuse_other_engine(scenario)
    tried = [scenario.individuals.size] if sizes is None else checked_sizes(scenario, sizes, 1)
    splittings = [Splitting(scenario if sizes is None else scenario._resized(size, {}), event) for size in tried]
    for splitting in splittings:
        refuse_event(splitting.scenario, event)
        warn_of_founders(splitting.scenario)
    refuse_small_budget(scenario.run.years, budget)
    warn_of_settings(scenario)
    folder = Folder("rare", scenario, options | {"sizes": tried}, out, overwrite, plot)
    rows, by_year, routes, cuts, origin = [], [], [], [], calendar_origin(scenario)
    with connected(scheduler) as client, folder:
        for size, splitting in zip(tried, splittings):
            split, found = Repeater(splitting, precision, budget, client).estimate()
            rows.append({"size": size, "founders": founding_numbers(splitting.scenario)[0]} | found)
            years = yearly_table(split.by_year, first_year(scenario))
            by_year.append(
                (years if origin is None else years.assign(calendar_year=origin + years["year"])).assign(size=size)
            )
            routes.append(_route(splitting, split).assign(size=size))
            cuts.append(_cut_shares(splitting, split))
        warn_of_cut_shares(pd.concat(cuts), "years, at most" if tried[1:] else "years", least=1e-8)
        folder.write(rare=by_year, route=routes, sizes=(table := pd.DataFrame(rows)))
        facts = options | min(rows, key=lambda row: abs(math.log(row["size"] / scenario.individuals.size)))
        return folder.finish(rare_in_words(scenario, facts, table), facts)
