"""From the engine's raw rows to the columns of the result tables."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._jit import Array
from ibm._engines.plan import Plan
from ibm._kernels import layout as L


def _frequency(by_copies: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return (by_copies[:, 2] + by_copies[:, 1] / 2) / by_copies.sum(axis=1)


def trajectory_table(plan: Plan, rows: Array) -> pd.DataFrame:
    scenario, classes = plan.scenario, plan.tables.founders.shape[2]
    census = rows[:, 3:].reshape(len(rows), 2, 2, classes)
    by_age = census[:, :, L.FEMALE] + census[:, :, L.MALE]
    columns: dict[str, Any] = {"replicate": rows[:, 0], "year": rows[:, 1]}
    if scenario._form.two_ages:
        columns["juveniles"] = by_age[:, L.JUVENILE].sum(axis=1)
    columns["adults"] = by_age[:, L.ADULT].sum(axis=1)
    if scenario._form.living_prey:
        columns["prey"] = rows[:, 2]
    if scenario.model == "clonal":
        columns |= {f"clone_{name}": by_age[:, L.ADULT, k] for k, name in enumerate(scenario._kinds)}
    else:
        by_locus = by_age.reshape(len(rows), 2, classes // 3, 3)
        juveniles, adults = np.moveaxis(by_locus.sum(axis=2), 1, 0)
        columns |= {f"copies_{g}": adults[:, g] for g in range(3)} | {"p": _frequency(adults)}
        if scenario._form.two_ages:
            columns["p_juveniles"] = _frequency(juveniles)
        if plan.marker:
            columns["marker"] = _frequency(by_locus.sum(axis=(1, 3)))
    if plan.classes:
        columns |= {f"class_{k}": counts for k, counts in enumerate(rows[:, 3:].T)}
    return pd.DataFrame(columns)


def years_or_empty(years: Array) -> Any:
    return pd.arrays.IntegerArray(years.astype(np.int64), years < 0)


def replicate_table(plan: Plan, first: int, outcomes: Array) -> pd.DataFrame:
    clonal, survivor = plan.scenario.model == "clonal", outcomes[:, L.SURVIVOR]
    fates = np.select(
        [outcomes[:, L.EXTINCTION_YEAR] >= 0, survivor < 0, (survivor == 0) | clonal],
        ["extinct", "polymorphic", "fixed"],
        "lost",
    )
    return pd.DataFrame(
        {
            "replicate": first + np.arange(len(outcomes)),
            "fate": fates,
            "fixation_year": years_or_empty(outcomes[:, L.FIXATION_YEAR]),
            "extinction_year": years_or_empty(outcomes[:, L.EXTINCTION_YEAR]),
            "survivor": pd.Categorical.from_codes(survivor, list(plan.scenario._kinds) if clonal else ["A", "a"]),
            "cut_years": outcomes[:, L.CUT_YEARS],
        }
    )


def fates_of(model: str) -> tuple[str, ...]:
    if model == "coevolution":
        return ("coexisting", "predators-extinct", "extinct")
    return ("polymorphic", "fixed", "extinct") if model == "clonal" else ("polymorphic", "fixed", "lost", "extinct")
