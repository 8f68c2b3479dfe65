"""These functions give one warning about all the rates that were cut to their range."""

import warnings
from collections.abc import Iterable, Mapping

import pandas as pd

from deterministic._life_table.rate_checks import Cut
from deterministic._maps.lookup import grid_limit_of, limit_of
from deterministic._maps.system import System
from deterministic._models.registry import species_of
from deterministic._runtime.errors import CutWarning
from deterministic._schema.population import Population, first_year
from ibm._engines.columns import CUT_YEARS, FIRST_CUT
from ibm._studies.wording import percent

WATCHED_YEARS = 1000  # An analysis of the long run watches this many years for cuts.


def cuts_in_limits(systems: Iterable[System], years: int) -> dict[str, Cut]:
    """Return the rates that the limit of any of the `systems` cuts in its first `years`."""
    return {label: cut for system in systems for label, cut in cuts_in_limit(system.population, years).items()}


def _cuts_in_replicates(replicates: Iterable[pd.DataFrame]) -> dict[str, Cut]:
    found: dict[str, Cut] = {}
    lived = 0
    for block in (table for table in replicates if "_years" in table):
        lived += int(block["_years"].sum())
        for label in (name.removeprefix(FIRST_CUT) for name in block.filter(like=FIRST_CUT)):
            if years := int(block[CUT_YEARS + label].sum()):
                first = int(block[FIRST_CUT + label][lambda year: year >= 0].min())
                found[label] = Cut(first, years, 0).joined(found.get(label))
    return {label: cut._replace(among=lived) for label, cut in found.items()}


def warn_of_cuts(
    replicates: Iterable[pd.DataFrame], in_limit: Mapping[str, Cut] | None = None, when_rare: Iterable[str] = ()
) -> None:
    """Warn once, naming each cut rate with when and how often the `replicates`, or else the limit, cut it."""
    words: dict[str, str] = {}
    for cuts, where, unit in (
        (_cuts_in_replicates(replicates), "", "replicate-years"),
        (in_limit or {}, " in the limit", "years"),
    ):
        for label, cut in cuts.items():
            frequency = f"in {percent(cut.years / cut.among)} of {cut.among:,} {unit}"
            words.setdefault(label, f"{label}{where}, first in year {cut.first:,} and {frequency}")
    for label in when_rare:
        words.setdefault(label, f"{label} when the animals are rare")
    _warn(list(words.values()))


def warn_of_cut_shares(shares: pd.Series, among: str, least: float, others: Iterable[str] = ()) -> None:
    """Warn once of each rate that was cut in at `least` this share of some years, and of any `others` in words.

    `shares` are by label, and `among` says in words which years those are.
    """
    largest = shares.groupby(level=0).max()
    _warn([*(f"{label} in {percent(share)} of {among}" for label, share in largest[largest >= least].items()), *others])


def _warn(cuts: list[str]) -> None:
    if cuts:
        message = f"A formula gave a value outside its range, which was cut to it: {'; '.join(cuts)}."
        warnings.warn(message, CutWarning, stacklevel=4)


def cuts_in_limit(scenario: Population, years: int) -> dict[str, Cut]:
    """Return the rates that the limit cuts in its first `years`. A paper's model reports them as a departure."""
    if not species_of(scenario).in_head_counts():
        return {}
    cuts = (grid_limit_of(scenario) if scenario.trait else limit_of(scenario)).cuts(years)
    return {label: cut._replace(first=first_year(scenario) + cut.first) for label, cut in cuts.items()}
