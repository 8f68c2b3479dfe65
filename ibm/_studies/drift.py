"""`drift`: how long finite populations keep both alleles."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from deterministic._errors import InputError
from deterministic._inputs.values import within
from deterministic._jit import Array
from ibm._engines.plan import Plan
from ibm._engines.spread import collect, refuse_oversized
from ibm._kernels import layout as L
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._studies import smallest_size
from ibm._studies.effective_size import effective_size, theory
from ibm._studies.fates import warn_of_cuts
from ibm._studies.intervals import Z95, median_columns, median_in_words, percent, share_columns
from ibm._studies.ladder import can_count, checked_sizes

_POINTS = 200  # on each curve
_MOST_AGENTS = 3000  # above this, the search for a size goes on in counts, which are then quicker
_SEARCH_REPLICATES = 1000


def _refuse_unsealable(scenario: Scenario) -> None:
    if scenario.model in ("clonal", "coevolution"):
        raise InputError(
            f"drift follows two alleles, which model = {scenario.model!r} lacks. Use sweep over individuals.size."
        )
    if scenario._form.mutation:
        raise InputError(
            f"individuals.allele_mutation = {scenario._form.mutation:g}: a lost allele can return, so drift "
            "has no fate to time. Use 0, or sweep over individuals.size."
        )


def _sealing_years(replicates: pd.DataFrame) -> Array:
    """When each replicate lost an allele or died out, whichever came first; missing if neither did."""
    return replicates["fixation_year"].fillna(replicates["extinction_year"]).to_numpy(float, na_value=np.nan)


def _heterozygosity_sums(piece: pd.DataFrame) -> pd.DataFrame:
    """Of 2p(1 - p) over both ages, and of its square, by year."""
    young = piece.get("juveniles", 0)
    p = ((piece["adults"] * piece["p"]).fillna(0) + np.nan_to_num(young * piece.get("p_juveniles", 0))) / (
        piece["adults"] + young
    )
    years, which = np.unique(piece["year"], return_inverse=True)
    values = (2 * p * (1 - p)).fillna(0).to_numpy()
    return pd.DataFrame({"year": years, "sum": np.bincount(which, values), "squares": np.bincount(which, values**2)})


def _curves(rung: Scenario, sums: pd.DataFrame, replicates: pd.DataFrame) -> pd.DataFrame:
    """Each fate's cumulative share. All runs are censored in the same year, so this is the Aalen-Johansen estimate."""
    years, count = np.union1d(np.arange(0, rung.run.years, rung.run.record_every), rung.run.years), len(replicates)
    sealed, columns = _sealing_years(replicates), {"size": rung.individuals.size, "year": years}
    ended = {
        fate: np.searchsorted(np.sort(sealed[replicates["fate"] == fate]), years, "right")
        for fate in ("fixed", "lost", "extinct")
    }
    for fate, number in {"polymorphic": count - sum(ended.values()), **ended}.items():
        columns |= share_columns(fate, number, count)
    mean, square = (sums.groupby("year").sum().reindex(years, fill_value=0) / count).to_numpy().T
    margin = Z95 * np.sqrt((square - mean**2).clip(0) / (count - 1)) if count > 1 else np.nan
    return pd.DataFrame(
        columns | {"heterozygosity": mean, "heterozygosity_low": mean - margin, "heterozygosity_high": mean + margin}
    )


def _smallest_size(scenario: Scenario, sealed: dict[int, Array], chance: float) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Search from the ladder, whose `sealed` years are known, for keeping both alleles to the scenario's end."""
    top, years, countable = max(sealed), scenario.run.years, can_count(scenario)

    def keeps(size: int) -> tuple[int, int, str]:
        engine, times = scenario.run.engine, sealed.get(size)
        if times is None:
            engine = "counts" if size > _MOST_AGENTS and countable else engine
            changes = {"run.engine": engine, "run.replicates": min(scenario.run.replicates, _SEARCH_REPLICATES)}
            plan = Plan(scenario._resized(size, changes), stop=L.WHEN_SEALED, record_from=years)
            times = _sealing_years(collect([plan])[0][1])
        return int((~(times <= years)).sum()), len(times), engine

    return smallest_size.search(keeps, list(sealed), max(top, 10**9 if countable else _MOST_AGENTS), chance)


def _in_words(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    def with_interval(row: dict[str, Any], name: str, style: Any) -> str:
        return f"{style(row[name])} ({style(row[f'{name}_low'])} to {style(row[f'{name}_high'])})"

    def number(value: float) -> str:
        return "?" if math.isnan(value) else f"{value:,.0f}" if value < 1e6 else f"{value:.3g}"

    rows = [
        {
            "size": f"{row['size']:,}",
            "both alleles": with_interval(row, "polymorphic", percent),
            **{label: percent(row[label.removeprefix("A ")]) for label in ("A fixed", "A lost", "extinct")},
            "median years": median_in_words(row, "median_years", scenario.run.years),
            "adults": number(row["census_size"]),
            "effective size": with_interval(row, "effective_size", number),
            "theory": number(row["effective_size_theory"]),
        }
        for row in table.to_dict("records")
    ]
    return [
        f"{scenario.name}: {scenario.run.replicates:,} replicates a size, {scenario.run.years:,} years (95% intervals)",
        *pd.DataFrame(rows).to_string(index=False).splitlines(),
        "A replicate's fate is what came first: extinct means that it died out with both alleles.",
    ]


def drift(
    source: Source,
    *,
    set: Changes = None,
    sizes: Iterable[int] | None = None,
    chance: float = 0.9,
    keep_years: int | None = None,
    search: bool = True,
    out: Out = None,
    overwrite: bool = False,
    plot: bool = True,
) -> Result:
    """Fates, their times, heterozygosity and the effective size over a ladder of `sizes`.

    The tables are `drift`, `survival` and `size_search`. `facts` holds the `smallest_size` that keeps both alleles for
    `keep_years` (default: the whole run) with this `chance`, unless `search` is off. The default ladder is 0.1 to 3
    times the scenario's size.
    """
    scenario = checked(source, set=set)
    _refuse_unsealable(scenario)
    years, around = (
        scenario.run.years,
        [min(10**13, max(2, round(scenario.individuals.size * k))) for k in (0.1, 0.3, 1, 3)],
    )
    ladder = checked_sizes(around if sizes is None else sizes, 1)
    keep_years = within("keep_years", years if keep_years is None else keep_years, 1, years)
    if not 0 < chance < 1:
        raise InputError(f"chance = {chance!r}: use a number between 0 and 1, such as 0.9.")
    folder = Folder("drift", scenario, {"sizes": ladder, "chance": chance, "keep_years": keep_years}, out, overwrite)
    base = scenario._with({"run.record_every": math.ceil(years / _POINTS), "run.pedigree": False})
    plans = [Plan(base._resized(size, {}), stop=L.WHEN_SEALED) for size in ladder]
    refuse_oversized(plans)

    rows, curves, sealed, cuts = [], [], {}, 0
    for size, plan, (sums, replicates) in zip(ladder, plans, collect(plans, _heterozygosity_sums)):
        curves.append(_curves(plan.scenario, sums, replicates))
        sealed[size], cuts = _sealing_years(replicates), cuts + replicates["cut_years"].sum()
        ending = curves[-1].drop(columns=["size", "year"]).iloc[-1].to_dict()
        rows.append(
            {"size": size, "replicates": len(replicates), **ending, **median_columns("median_years", sealed[size])}
        )
        rows[-1] |= effective_size(plan.scenario) | {"generation_time": theory(scenario).generation_time}

    table, probes, facts = pd.DataFrame(rows), None, {"chance": chance, "keep_years": keep_years}
    answer = _in_words(scenario, table)
    if search:
        probes, found = _smallest_size(base._with({"run.years": keep_years}), sealed, chance)
        facts |= found
        answer.append(smallest_size.search_in_words(probes, facts))
    warn_of_cuts(cuts)
    with folder:
        folder.write(drift=table, survival=curves, size_search=probes)
        return folder.finish(answer, facts, plot)
