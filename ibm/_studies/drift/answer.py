"""These functions write the answer of `drift`."""

import math
from typing import Any

import pandas as pd

from deterministic._models.registry import life_table_of
from ibm._engines.founders import founding_numbers
from ibm._scenario.scenario import Scenario
from ibm._studies.drift.effective_size import has_theory
from ibm._studies.wording import median_in_words, percent, with_interval, year_in_words

_FIRST_FATES = ("A fixed", "A lost", "extinct")
_FEW_FIXATIONS = 30


def _number(value: float) -> str:
    return "?" if math.isnan(value) else f"{value:,.{int(value < 10)}f}" if value < 1e6 else f"{value:.3g}"


def _year(scenario: Scenario, year: float) -> str:
    return year_in_words(scenario, int(year)).removeprefix("year ")


def _chance(share: float) -> str:
    return f"{share:.3g}"


def _fixation_in_words(scenario: Scenario, row: dict[str, Any], start: str) -> str:
    """Return sentences on the chance that the mutant allele is fixed, and on its mean time if it is."""
    mutants, years = scenario.initial.mutants, scenario.run.years
    lines = [
        f"{scenario.name}: from {start} with {mutants:,} mutant{'s' * (mutants != 1)}, the chance that A is "
        f"fixed within {years:,} years is {with_interval(row, 'fixed', _chance)}."
    ]
    if row["fixed"]:
        lines.append(f"Given that it is, the mean time is {with_interval(row, 'fixation_time')} years.")
    if row["polymorphic"]:
        lines.append(f"{percent(row['polymorphic'])} still have both alleles, so a longer run may raise these numbers.")
    if row["fixed"] * row["replicates"] < _FEW_FIXATIONS:
        lines.append("So few replicates fixed it that `lagopus rare --event fixed` would do better.")
    return "\n".join(lines)


def _lead(scenario: Scenario, table: pd.DataFrame) -> str:
    """Return the answer's first lines, about the size that is nearest to the scenario's."""
    row = min(table.to_dict("records"), key=lambda row: abs(math.log(row["size"] / scenario.individuals.size)))
    founders = founding_numbers(scenario._resized(row["size"], {}))[0]
    start = "the fit's last year" if scenario._fitted else f"{founders:,} founders"
    lead = (
        f"{scenario.name}: from {start}, "
        f"{percent(row['polymorphic'])} of populations keep both alleles for {scenario.run.years:,} years."
    )
    if scenario.initial.mutants is not None:
        lead = _fixation_in_words(scenario, row, start)
    if not math.isfinite(row["effective_size"]) or isinstance(row["window_note"], str):
        return lead
    census = f"{row['census_size']:,.0f} {life_table_of(scenario).heads[-1]}"
    return f"{lead}\nEffective size: {with_interval(row, 'effective_size', _number)}, for a census of {census}."


def _tables_in_words(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    """Return a table of fates and one of effective sizes, with notes on any that is missing or doubtful."""
    fates, sizes = [], []
    notes: dict[str, list[str]] = {}  # Each note has the sizes that it is about.
    for row in table.to_dict("records"):
        size = {"size": f"{row['size']:,.15g}"}
        fates.append(
            size
            | {"both alleles": with_interval(row, "polymorphic", percent)}
            | {f"{words} first": percent(row[f"{words.removeprefix('A ')}_first"]) for words in _FIRST_FATES}
            | {"median years": median_in_words(row, "median_years", scenario.run.years)}
        )
        if scenario.initial.mutants is not None:
            fates[-1] |= {"A fixed first": with_interval(row, "fixed", _chance)}
            fates[-1] |= {"mean years to that": with_interval(row, "fixation_time")}
        if math.isnan(row["effective_size"]):
            notes.setdefault(f"there is no effective size: {row['window_note']}", []).append(size["size"])
            continue
        if isinstance(row["window_note"], str):
            notes.setdefault(row["window_note"], []).append(size["size"])
        sizes.append(
            size
            | {life_table_of(scenario).heads[-1]: _number(row["census_size"])}
            | {"effective size": with_interval(row, "effective_size", _number)}
            | ({"theory": _number(row["effective_size_theory"])} if has_theory(scenario) else {})
            | {"generation": f"{row['generation_time']:.2f}"}
            | {"in years": " to ".join(_year(scenario, row[f"window_{end}_year"]) for end in ("first", "last"))}
        )
    return [
        f"{scenario.run.replicates:,} populations of each size (95% intervals):",
        *pd.DataFrame(fates).to_string(index=False).splitlines(),
        "A replicate stops at the first of these. One that lost an allele may yet die out: `run` follows it on.",
        *(pd.DataFrame(sizes).to_string(index=False).splitlines() if sizes else []),
        *(f"At size{'s' * (len(where) > 1)} {', '.join(where)} {note}." for note, where in notes.items()),
    ]


def search_in_words(table: pd.DataFrame, facts: dict[str, Any], founders: int) -> str:
    """Return a sentence on the search for a size. `founders` is their number at the size that was found."""
    aim = f"keeps both alleles for {facts['keep_years']:,} years with a chance of {percent(facts['chance'])}"
    size, low, high = (facts[f"smallest_size{end}"] for end in ("", "_low", "_high"))
    enough = table["size"][table["kept_low"] >= facts["chance"]]
    if low and enough.min() < low:
        return (
            f"Larger is not always safer here: size {enough.min():,.15g} clearly {aim}, and {low:,} clearly does not."
        )
    if size is None:
        if (table["kept_high"] >= facts["chance"]).any():
            return f"More replicates are needed to find the smallest size that {aim}."
        return f"No size that was tried, up to {table['size'].max():,.15g}, {aim}."
    upper = f"size {high:,} clearly does" if high else "more replicates are needed to show that any size clearly does"
    about = f"{size:,}: {founders:,} founders, with habitat in proportion"
    return (
        f"The smallest size that {aim} is about {about} ({f'size {low:,} clearly does not; ' if low else ''}{upper})."
    )


def drift_in_words(
    scenario: Scenario, table: pd.DataFrame, probes: pd.DataFrame | None, facts: dict[str, Any]
) -> list[str]:
    """Return the lines of the answer. `probes` is the table of the search for a size, if there was one."""
    lines = [_lead(scenario, table)]
    if probes is not None:
        size = facts["smallest_size"]
        lines.append(search_in_words(probes, facts, founding_numbers(scenario._resized(size, {}))[0] if size else 0))
    return lines + _tables_in_words(scenario, table)
