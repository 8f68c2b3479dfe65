"""Works out statistics across replicates for each year."""

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._schema.population import calendar_origin, column_name
from ibm._engines.diversity import between_demes, frequency
from ibm._engines.extinction import among_survivors, is_extant
from ibm._scenario.scenario import Scenario

BAND = (0.025, 0.975)


def _statistics(name: str, values: Array) -> dict[str, Array]:
    """Return each year's mean, deviation and band, from the `values` [year, replicate] that are not missing."""
    ordered, count = np.array(values, float), np.full(len(values), values.shape[1])
    ordered.sort(axis=1)
    missing = None if np.isfinite(ordered[:, -1]).all() else np.isnan(ordered)  # Missing values sort last.
    if missing is not None:
        ordered[missing], count = 0.0, count - missing.sum(axis=1)
    with np.errstate(all="ignore"):
        mean = ordered.sum(axis=1) / count
        gaps = ordered - mean[:, None]
        if missing is not None:
            gaps[missing] = 0.0
        deviation = np.sqrt(np.einsum("ij,ij->i", gaps, gaps) / np.maximum(count - 1, 0))
    columns, rows = {f"{name}_mean": mean, f"{name}_sd": deviation}, np.arange(len(values))
    for edge, share in zip(("low", "high"), BAND):
        place = share * np.maximum(count - 1, 0)
        below, above = ordered[rows, np.floor(place).astype(int)], ordered[rows, np.ceil(place).astype(int)]
        columns[f"{name}_{edge}"] = np.where(count > 0, below + (above - below) * (place % 1), np.nan)
    return columns


def _fates(by_year: dict[str, Array], p: Array | None) -> dict[str, Array]:
    """Return each year's shares of replicates with both alleles, only A or only a, or with several clones or one."""
    if p is not None:
        return {
            "polymorphic": ((p > 0) & (p < 1)).mean(axis=1),
            "fixed": (p == 1).mean(axis=1),
            "lost": (p == 0).mean(axis=1),
        }
    if clones := [values > 0 for name, values in by_year.items() if name.startswith("clone_")]:
        return {"polymorphic": np.mean(sum(clones) > 1, axis=1), "fixed": np.mean(sum(clones) == 1, axis=1)}
    return {}


def _survivors(scenario: Scenario, by_year: dict[str, Array]) -> dict[str, Array]:
    """Return for a life table the share of replicates that are extinct and the survivors' numbers, and so by deme."""
    columns = {}
    for deme in (None, *scenario.demes):
        extant, animals = is_extant(scenario, by_year, deme), by_year[f"animals_{deme}" if deme else "animals"]
        columns[f"extinct_{deme}" if deme else "extinct"] = (~extant).mean(axis=1)
        columns |= _statistics(column_name(scenario, "survivors", deme), np.where(extant, animals, np.nan))
    return columns


def summarise(by_year: dict[str, Array], scenario: Scenario) -> pd.DataFrame:
    """Return the summary of some years, from the trajectories' columns as [year, replicate]."""
    columns, demes, p = {"year": by_year["year"][:, 0].astype(int)}, scenario.demes, None
    if (origin := calendar_origin(scenario)) is not None:
        columns["calendar_year"] = origin + columns["year"]
    by_year = masked_by_deme = among_survivors(scenario, by_year)
    for deme in demes:
        masked_by_deme = among_survivors(scenario, masked_by_deme, deme)
    for name, values in masked_by_deme.items():
        if name != "year":
            columns |= _statistics(name, values)
    if scenario.life:
        columns |= _survivors(scenario, by_year)
    elif heads := [by_year[name] for name in ("juveniles", "adults") if name in by_year]:
        columns["extinct"] = np.mean(~np.any(heads, axis=0), axis=1)
    if "p" in by_year:
        columns["polymorphic_adults"] = ((by_year["p"] > 0) & (by_year["p"] < 1)).mean(axis=1)
        p = frequency(by_year)
        columns |= _statistics("heterozygosity", whole := 2 * p * (1 - p))
    columns |= {f"occupancy_{deme}": is_extant(scenario, by_year, deme).mean(axis=1) for deme in demes}
    if len(demes) > 1:
        with np.errstate(invalid="ignore"):
            columns["fst"] = np.nansum(between_demes(by_year, demes), axis=1) / np.nansum(whole, axis=1)
    return pd.DataFrame(columns | _fates(by_year, p))
