"""The command `drift` measures how long finite populations keep both alleles."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from deterministic._models.registry import life_table_of, species_of
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.population import first_year
from deterministic._schema.values import within
from ibm._engines.cluster import connected
from ibm._engines.diversity import heterozygosity
from ibm._engines.extinction import among_survivors
from ibm._engines.kinship import peak_animals
from ibm._engines.plan import Plan
from ibm._engines.scheduling import check_and_announce, collect
from ibm._kernels.replicates import WHEN_SEALED
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.consistency import warn_of_founders
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._statistics.intervals import bounded_interval, median_columns, share_columns
from ibm._studies.drift import smallest_size
from ibm._studies.drift.answer import drift_in_words
from ibm._studies.drift.effective_size import effective_size
from ibm._studies.forecasts import Start, with_start
from ibm._studies.range_warnings import warn_of_cuts
from ibm._studies.sizes import animals_per_size, can_count, checked_sizes, nearest_size
from ibm._studies.statistics.outcomes import Outcome

_POINTS = 200  # Each curve has about this many points.
_MOST_AGENTS = 3000  # Above this many animals, the search for a size goes on in counts, which are then quicker.
_SEARCH_REPLICATES = 1000


def _refuse_without_lasting_fate(scenario: Scenario) -> None:
    if not species_of(scenario).has_alleles():
        raise InputError(
            f"drift follows two alleles, which model = {scenario.model!r} lacks. Use sweep over individuals.size."
        )
    if scenario.release:
        raise InputError(
            "[release] can bring a lost allele back, so drift has no fate to time. Remove it, or sweep over "
            "individuals.size."
        )
    if scenario.individuals.allele_mutation:
        raise InputError(
            f"individuals.allele_mutation = {scenario.individuals.allele_mutation:g}: a lost allele can return, so "
            "drift has no fate to time. Use 0, or sweep over individuals.size."
        )


def _absorption_years(replicates: pd.DataFrame) -> Array:
    """Return the year in which each replicate first lost an allele or died out, or NaN if it did neither."""
    return replicates["fixation_year"].fillna(replicates["extinction_year"]).to_numpy(float, na_value=np.nan)


def _heterozygosity_sums(scenario: Scenario, piece: pd.DataFrame) -> pd.DataFrame:
    """Return by year the sums over replicates of 2p(1 - p), taken over all ages, and of its square."""
    years, which = np.unique(piece["year"], return_inverse=True)
    values = np.nan_to_num(heterozygosity(among_survivors(scenario, piece)))
    return pd.DataFrame({"year": years, "sum": np.bincount(which, values), "squares": np.bincount(which, values**2)})


def _curves(sized: Scenario, sums: pd.DataFrame, replicates: pd.DataFrame) -> pd.DataFrame:
    """Return each fate's cumulative share and the mean heterozygosity, by year.

    All runs are censored in the same year, so the shares are Aalen-Johansen estimates.
    """
    years, count = np.union1d(np.arange(0, sized.run.years, sized.run.record_every), sized.run.years), len(replicates)
    absorbed, columns = (
        _absorption_years(replicates),
        {"size": sized.individuals.size, "year": first_year(sized) + years},
    )
    ended = {
        fate: np.searchsorted(np.sort(absorbed[replicates["fate"] == fate]), years, "right")
        for fate in ("fixed", "lost", "extinct")
    }
    for fate, number in {"polymorphic": count - sum(ended.values()), **ended}.items():
        columns |= share_columns(fate, number, count)
    for fate, number in ended.items():
        columns |= share_columns(f"{fate}_first", number, count)
    mean, square = (sums.groupby("year").sum().reindex(years, fill_value=0) / count).to_numpy().T
    low, high = bounded_interval(mean, (square - mean**2).clip(0) / max(1, count - 1), count, 0.5)
    if not (sized._studbook or life_table_of(sized).replicates_differ):  # All replicates then have the same founders.
        low[0] = high[0] = mean[0]
    return pd.DataFrame(columns | {"heterozygosity": mean, "heterozygosity_low": low, "heterozygosity_high": high})


def _run_sizes(plans: list[Plan], client: Any) -> tuple[pd.DataFrame, list[pd.DataFrame], dict[float, Array]]:
    """Run each size, and return the table `drift`, each size's curves, and its replicates' absorption years."""
    rows, curves, absorbed, found = [], [], {}, collect(plans, partial(_heterozygosity_sums, plans[0].scenario), client)
    for plan, (sums, replicates) in zip(plans, found):
        warn_of_founders(plan.scenario)
        size = plan.scenario.individuals.size
        curves.append(_curves(plan.scenario, sums, replicates))
        absorbed[size] = _absorption_years(replicates)
        ending = curves[-1].drop(columns=["size", "year"]).iloc[-1].to_dict()
        rows.append(
            {"size": size, "replicates": len(replicates), **ending, **median_columns("median_years", absorbed[size])}
        )
        fixed = (replicates["fate"] == "fixed").to_numpy()
        rows[-1] |= Outcome(np.nan_to_num(absorbed[size]) * fixed, fixed * 1.0).columns("fixation_time")
        rows[-1] |= effective_size(plan.scenario._at_medians(), client)
    warn_of_cuts(replicates for _, replicates in found)
    return pd.DataFrame(rows), curves, absorbed


def _smallest_size(
    scenario: Scenario, absorbed: dict[float, Array], chance: float, client: Any
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Search for the smallest size that keeps both alleles. `absorbed` has the years of the sizes already run."""
    top, years, countable, animals = max(absorbed), scenario.run.years, can_count(scenario), animals_per_size(scenario)

    def keeps(size: float) -> tuple[int, int, str]:
        engine, times = scenario.run.engine, absorbed.get(size)
        if times is None:
            engine = "counts" if size * animals > _MOST_AGENTS and countable else engine
            changes = {"run.engine": engine, "run.replicates": min(scenario.run.replicates, _SEARCH_REPLICATES)}
            plan = Plan(scenario._resized(size, changes), stop=WHEN_SEALED, record_from=years)
            times = _absorption_years(collect([plan], client=client)[0][1])
        return int((~(times <= years)).sum()), len(times), engine

    def allowed(wanted: float) -> float | None:
        size = nearest_size(scenario, wanted)
        return size if size * animals >= 1 and size >= 1e-6 else None

    largest = max(top, nearest_size(scenario, (10**9 if countable else _MOST_AGENTS) / animals))
    if scenario.inbreeding:  # Kinship is slow.
        largest = max(top, min(largest, nearest_size(scenario, MOST_KIN / 4 / max(1.0, peak_animals(scenario)))))
    return smallest_size.search(keeps, list(absorbed), largest, chance, allowed)


def _default_sizes(scenario: Scenario) -> list[float]:
    """Return sizes on either side of the scenario's, each with at least two founders and room for any mutants."""
    if scenario._studbook or scenario._fitted:
        return [scenario.individuals.size]
    fewest = max(2, scenario.initial.mutants or 0) / animals_per_size(scenario)
    sizes = [nearest_size(scenario, min(10**13, max(fewest, scenario.individuals.size * k))) for k in (0.1, 0.3, 1, 3)]
    return sizes[:3] if scenario.inbreeding and sizes[3] * peak_animals(scenario) > MOST_KIN / 4 else sizes


def drift(
    source: Source,
    *,
    set: Changes = None,
    start: Start = None,
    sizes: Iterable[float] | None = None,
    chance: float = 0.9,
    keep_years: int | None = None,
    search: bool = True,
    out: Out = None,
    overwrite: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Measure the fates, their times, the heterozygosity and the effective size at each of some `sizes`.

    The tables are `drift`, `survival` and `size_search`. `facts` holds the `smallest_size` that keeps both alleles for
    `keep_years` (default: the whole run) with this `chance`, unless `search` is off. The default sizes are 0.1 to 3
    times the scenario's size. `start` and `scheduler` are as in `run`.
    """
    scenario = checked(source, set=with_start(set, start))
    _refuse_without_lasting_fate(scenario)
    years, given_sizes = (
        scenario.run.years,
        checked_sizes(scenario, _default_sizes(scenario) if sizes is None else sizes, 1),
    )
    keep_years = within("keep_years", years if keep_years is None else keep_years, 1, years)
    if not 0 < chance < 1:
        raise InputError(f"chance = {chance!r}: use a number between 0 and 1, such as 0.9.")
    folder = Folder(
        "drift", scenario, {"sizes": given_sizes, "chance": chance, "keep_years": keep_years}, out, overwrite, plot
    )
    base = scenario._with({"run.record_every": math.ceil(years / _POINTS), "run.pedigree": False})
    base = base._with({"markers": None}) if scenario.markers else base
    plans = [Plan(base._resized(size, {}), stop=WHEN_SEALED) for size in given_sizes]
    with connected(scheduler) as client, folder:
        check_and_announce(plans, client)
        table, curves, absorbed = _run_sizes(plans, client)
        probes, facts = None, {"chance": chance, "keep_years": keep_years}
        if search and not (scenario._studbook or scenario._fitted) and scenario.initial.mutants is None:
            probes, smallest = _smallest_size(base._with({"run.years": keep_years}), absorbed, chance, client)
            facts |= smallest
        folder.write(drift=table, survival=curves, size_search=probes)
        return folder.finish(drift_in_words(scenario, table, probes, facts), facts)
