"""These functions write the answers of `bifurcation` and `basins`."""

import numpy as np
import pandas as pd

from deterministic._analysis.dynamics.attractors import describe
from deterministic._analysis.dynamics.parameter_grid import ParameterGrid
from deterministic._models.registry import species_of
from deterministic._schema.population import has_weather
from ibm._engines.plan import Plan
from ibm._scenario.scenario import Scenario
from ibm._storage.saved import ONE_ALLELE_LABEL, lacks_an_allele
from ibm._studies.wording import animals_in_words, map_name, percent, span, without_chance

_MOST_LISTED, _MOST_REGIMES = 10, 14
_LIVING = ("periodic", "unstable", "quasi-periodic", "chaotic")
_FATES = {"polymorphic": "keep both alleles", "fixed": "have A fixed", "lost": "have A lost", "extinct": "are extinct"}
_FATES_OF_CLONES = {"polymorphic": "keep several clones", "fixed": "have one clone left", "extinct": "are extinct"}


def _regime_names(table: pd.DataFrame) -> pd.Series:
    names = pd.Series([describe(*row) for row in table[["regime", "period", "genetics"]].itertuples(index=False)])
    return names + (" (its neighbours: " + table["neighbours"] + ")").fillna("") if "neighbours" in table else names


def _shares(names: pd.Series) -> list[str]:
    """Return a line for each common name with its share, always including extinction and leaving the valid region."""
    shares = names.value_counts(normalize=True)
    listed = (np.arange(len(shares)) < _MOST_LISTED + 2 * (len(shares) <= _MOST_LISTED + 2)) | shares.index.isin(
        ["extinct", "left the valid region"]
    )
    rest = {} if listed.all() else {"the others together": shares[~listed].sum()}
    return [f"  {percent(share):>6}  {name}" for name, share in (shares[listed].to_dict() | rest).items()]


def _with_animals(scenario: Scenario, name: str, states: pd.DataFrame) -> str:
    known = len(states) and np.isfinite(states[species_of(scenario).head_columns()]).all(axis=None)
    return f"{name}, with {animals_in_words(scenario, states)}" if known else name


def _heading(scenario: Scenario, grid: ParameterGrid) -> str:
    return f"{map_name(scenario, grid.system.limit).capitalize()}, over {' and '.join(grid.axes)}"


def diagram_in_words(
    scenario: Scenario, grid: ParameterGrid, table: pd.DataFrame, states: pd.DataFrame, burn_in: int
) -> list[str]:
    """Return the answer's lines on the stretches of one regime along a diagram's axis.

    Every regime is named, however narrow, unless it is one of many cycles.
    """
    names, axis = _regime_names(table), table.columns[0]
    states = states[states[axis].isin(table[axis][table["regime"].isin(_LIVING)])]
    runs = [run for _, run in table[axis].groupby((names != names.shift()).cumsum())]
    firsts = [run.index[0] for run in sorted(runs, key=len, reverse=True)]
    kept = {*names[firsts].drop_duplicates().index[:_MOST_REGIMES]}
    kept |= {*table.loc[firsts, ["regime", "genetics"]].drop_duplicates().index}
    shown = [run for run in runs if len(run) >= len(table) / 40 or run.index[0] in kept]
    digits = next((k for k in range(4, 15) if len({f"{v:.{k}g}" for v in table[axis]}) == table[axis].nunique()), 15)

    def where(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(f"{value:.{digits}g}" for value in values.iloc[[0, -1]]))

    def what(values: pd.Series) -> str:
        return _with_animals(scenario, names[values.index[0]], states[states[axis].isin(values)])

    first, last = table[axis].iloc[:1], table[axis].iloc[-1:]
    lead = f"{without_chance(scenario)} {axis} = {where(first)} leads to: {what(first)}."
    heading = f"{_heading(scenario, grid)}, with the animals after {burn_in:,} years:"
    lines = [lead, *[f"{where(last)} leads to: {what(last)}."] * (len(table) > 1), heading]
    lines += [f"  {where(run)}: {what(run)}" for run in shown]
    return lines + ["  Between these lie more narrow stretches: see regimes.csv."] * (len(shown) < len(runs))


def chart_in_words(scenario: Scenario, grid: ParameterGrid, table: pd.DataFrame) -> list[str]:
    """Return the answer's lines on the share of a chart that each regime takes."""
    living = table["regime"].isin(_LIVING)
    steady = (table["regime"] == "periodic") & (table["period"] == 1)
    lead = (
        f"{scenario.name}: without chance{' and in ordinary years' * has_weather(scenario)}, the animals persist at "
        f"{percent(living.mean())} of {len(table):,} points, and {percent(steady.mean())} have steady numbers."
    )
    return [lead, f"{_heading(scenario, grid)}:", *_shares(_regime_names(table))]


def basins_in_words(
    scenario: Scenario, grid: ParameterGrid, starts: pd.DataFrame, attractors: pd.DataFrame
) -> list[str]:
    """Return the answer's lines on where the starts lead. A continuum gets no numbers, as it is only sampled."""
    sampled = attractors[~attractors["attractor"].str.endswith("(a continuum)")]
    words = {name: _with_animals(scenario, name, states) for name, states in sampled.groupby("attractor")}
    names = starts["attractor"].replace(words)
    apart = lacks_an_allele(starts)
    names, shares = names.mask(apart, ONE_ALLELE_LABEL), names[~apart].value_counts() / len(names)
    every = f"every start{' with both alleles' * bool(apart.any())} leads"
    most = every if len(shares) == 1 else f"the start matters: {percent(shares.iloc[0])} of starts lead"
    return [
        f"{without_chance(scenario)} {most} to: {shares.index[0]}.",
        f"In {map_name(scenario, grid.system.limit)}, where {grid.size:,} starts over {' and '.join(grid.axes)} lead:",
        *_shares(names),
    ]


def _fates_beside_the_map(scenario: Scenario, fates: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """Return lines that compare the individuals' fates with the map's, at the points where both have one."""
    keys, clonal = list(fates.columns[: fates.columns.get_loc("replicates")]), scenario.model == "clonal"
    words = _FATES_OF_CLONES if clonal else _FATES
    lines = [f"  Over all points, {', '.join(f'{percent(fates[fate].mean())} {words[fate]}' for fate in words)}."]
    both = fates.merge(table[table["regime"].isin([*_LIVING, "extinct"])], on=keys)
    if both.empty:
        return lines
    kinds = both["genetics"].str.contains(" + ", regex=False).map({True: "polymorphic", False: "fixed"})
    mapped = both["genetics"].where(both["regime"] == "extinct", kinds) if clonal else both["genetics"]
    shares = {(ours, theirs): (both[ours] * (mapped == theirs)).mean() for ours in words for theirs in words}
    outcomes = dict.fromkeys(("same", "dies", "drifts", "lags"), 0.0)
    for (ours, theirs), share in shares.items():
        lags = theirs == "extinct" or ours == "polymorphic"
        outcomes["same" if ours == theirs else "dies" if ours == "extinct" else "lags" if lags else "drifts"] += share
    clauses = {
        "dies": "die out where it does not",
        "drifts": f"lose {'a clone' if clonal else 'an allele'} that it keeps",
        "lags": f"still have what it loses in the long run, after {scenario.run.years:,} years",
    }
    others = "".join(
        f"; {percent(outcomes[outcome])} {clause}" for outcome, clause in clauses.items() if outcomes[outcome]
    )
    return [*lines, f"  {percent(outcomes['same'])} meet the map's fate{others}."]


def individuals_in_words(
    plans: list[Plan], fates: pd.DataFrame | None, table: pd.DataFrame, states: pd.DataFrame | None = None
) -> list[str]:
    """Return the lines on any individuals. `table` has the map's regimes, and `states` a diagram's last years."""
    if fates is None:
        return []
    scenario, run = plans[0].scenario, plans[0].scenario.run
    lines = [
        f"Individuals: size {scenario.individuals.size:,}, {run.replicates:,} replicates of {run.years:,} years "
        f"at each of {len(plans)} points."
    ]
    if states is not None:
        last = states.loc[states["year"] == run.years, species_of(scenario).head_columns()].sum(axis=1)
        animals = (last[last > 0] * scenario.individuals.size).round()
        lines += [f"  The survivors end with {span(animals)} animals."] if len(animals) else []
    return lines + _fates_beside_the_map(scenario, fates, table)
