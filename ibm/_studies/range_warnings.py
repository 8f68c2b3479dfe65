"""The one warning about rates that were cut to their range."""

import warnings
from collections.abc import Iterable, Mapping

import pandas as pd

from deterministic._life_table.rate_checks import Cut
from deterministic._maps.lookup import limit_of
from deterministic._maps.system import System
from deterministic._models.registry import life_table_of
from deterministic._runtime.errors import CutWarning
from ibm._engines.columns import CUT_YEARS, FIRST_CUT
from ibm._studies.wording import percent

WATCHED_YEARS = 1000  # of an orbit whose long run is analysed


def cuts_in_limits(systems: Iterable[System], years: int) -> dict[str, Cut]:
    """Within so many years of each one's start. The papers' models say so as a departure from their maps."""
    found: dict[str, Cut] = {}
    for own in (system.population for system in systems):
        found |= {} if life_table_of(own).structure.built_in else limit_of(own).cuts(years)
    return found


def _cuts_in_replicates(replicates: Iterable[pd.DataFrame]) -> dict[str, Cut]:
    found: dict[str, Cut] = {}
    lived = 0
    for block in (own for own in replicates if "_years" in own):
        lived += int(block["_years"].sum())
        for label in (name.removeprefix(FIRST_CUT) for name in block.filter(like=FIRST_CUT)):
            if years := int(block[CUT_YEARS + label].sum()):
                first = int(block[FIRST_CUT + label][lambda own: own >= 0].min())
                found[label] = Cut(first, years, 0).joined(found.get(label))
    return {label: cut._replace(among=lived) for label, cut in found.items()}


def warn_of_cuts(
    replicates: Iterable[pd.DataFrame], in_limit: Mapping[str, Cut] | None = None, when_rare: Iterable[str] = ()
) -> None:
    """It names each rate, with when and how often the `replicates` cut it, or else the limit did."""
    words: dict[str, str] = {}
    for cuts, where, unit in (
        (_cuts_in_replicates(replicates), "", "replicate-years"),
        (in_limit or {}, " in the limit", "years"),
    ):
        for label, cut in cuts.items():
            often = f"in {percent(cut.years / cut.among)} of {cut.among:,} {unit}"
            words.setdefault(label, f"{label}{where}, first in year {cut.first:,} and {often}")
    for label in when_rare:
        words.setdefault(label, f"{label} when the animals are rare")
    if words:
        message = f"A formula gave a value outside its range, which was cut to it: {'; '.join(words.values())}."
        warnings.warn(message, CutWarning, stacklevel=3)
