"""These functions write the answer of `run`, around the sentences that the model's report supplies."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from deterministic._maps.lookup import early_end
from deterministic._models.registry import life_table_of
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.population import calendar_origin, first_year, has_weather, last_year
from ibm._engines.columns import fates_of
from ibm._engines.extinction import needs_both_sexes
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import in_head_counts
from ibm._studies.recorded_orbit import RecordedOrbit
from ibm._studies.run.report import Report
from ibm._studies.sizes import head_counts
from ibm._studies.statistics.outcomes import by_year, fst_with_several_demes
from ibm._studies.wording import (
    erosion_in_words,
    hidden_by_releases,
    median_in_words,
    number_in_words,
    orbit_caveats,
    percent,
    with_interval,
    year_in_words,
)

_MOST_DEMES_LISTED = 12
_SWING = 0.1  # The limit's range over its last years is given if it is wider than this share of its top.
_WORDS = {"polymorphic": "both alleles", "fixed": "A fixed", "lost": "A lost"}
_OF_SURVIVORS: dict[str, tuple[str, Any]] = {
    "final_animals": ("animals", number_in_words),
    "heterozygosity_kept": ("heterozygosity kept", "{:.1%}".format),
    "final_inbreeding": ("inbreeding", "{:.3f}".format),
    "final_gene_diversity": ("gene diversity", "{:.3f}".format),
    "fst": ("F_ST", "{:.3f}".format),
    "final_marker_he": ("the markers' expected heterozygosity", "{:.3f}".format),
    "final_marker_alleles": ("their alleles at a locus", "{:.2f}".format),
    "final_marker_fst": ("their F_ST", "{:.3f}".format),
}
_WORDS_FOR_CLONES = {"polymorphic": "several clones", "fixed": "one clone left"}


def _fates_in_words(scenario: Scenario, facts: dict[str, Any], alleles: bool) -> list[str]:
    """Return sentences on each fate's share. Without `alleles`, the only fate that they give is extinction."""
    run, words = scenario.run, _WORDS_FOR_CLONES if scenario.model == "clonal" else _WORDS
    fates = fates_of(scenario.model) if alleles else ["extinct"]
    shares = [f"{words.get(fate, fate)} {with_interval(facts, fate, percent)}" for fate in fates]
    populations = f"{run.replicates:,} population{'s' * (run.replicates > 1)}"
    lines = [
        f"Of {populations} in {year_in_words(scenario, last_year(scenario))}, with 95% intervals: {', '.join(shares)}."
    ]
    lines[0] += " A population without females or without males counts as extinct." * needs_both_sexes(scenario)
    if alleles and facts["extinct"] and "extinct_without_A" in facts and not scenario.release:
        names = "extinct", "extinct_without_A", "extinct_without_a"
        died, without_A, without_a = (round(facts[name] * run.replicates) for name in names)
        lines.append(
            f"Of the {died:,} that died out, {without_A:,} had first lost the allele A, {without_a:,} had first lost "
            f"a, and {died - without_A - without_a:,} still had both."
        )
    for species in (name for name in ("prey", "predator") if f"{name}_split" in facts):
        share = with_interval(facts, f"{species}_split", percent)
        median = median_in_words(facts, f"{species}_split_median", run.years)
        lines.append(f"The {species} species has split in {share}, at a median time of {median}.")
    return lines


def _events_in_words(scenario: Scenario, replicates: pd.DataFrame, facts: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence each on extinction and quasi-extinction, by a quarter, half and all of the run."""
    run = scenario.run
    years = first_year(scenario) + np.unique(np.ceil(np.array([0.25, 0.5, 1]) * run.years).astype(int))
    shares = pd.DataFrame(by_year(replicates, years)).to_dict("records")
    for name, event, words in (
        ("ever_extinct", "extinction", "Extinct"),
        ("quasi_extinct", "quasi_extinction", f"Below {run.quasi_extinction or 0:,g} animals"),
    ):
        if name in facts and (facts[name] or name == "quasi_extinct"):
            steps = [
                f"by {year_in_words(scenario, year)} {with_interval(row, name, percent)}"
                for year, row in zip(years, shares)
            ]
            median = median_in_words(facts, f"{event}_median", last_year(scenario), calendar_origin(scenario) or 0)
            once = " at least once" * bool(scenario.release or name == "quasi_extinct")
            has_median = not math.isnan(facts[f"{event}_median_low"]) or facts[name] > 0.5
            yield f"{words}{once}: {', '.join(steps)}." + f" The median year is {median}." * has_median


def _outcomes_in_words(scenario: Scenario, replicates: pd.DataFrame, facts: dict[str, Any], alleles: bool) -> list[str]:
    """Return sentences on the risks and, for a scenario in head counts, the survivors, harvest and demes."""
    lines = list(_events_in_words(scenario, replicates, facts)) if "ever_extinct" in facts else []
    if not in_head_counts(scenario):
        return lines
    lines += hidden_by_releases(scenario)

    def known(name: str) -> bool:
        of_alleles = name in ("heterozygosity_kept", "fst")
        return not math.isnan(facts.get(name, math.nan)) and (alleles or not of_alleles)

    parts = [
        f"{words} {with_interval(facts, name, style)}" for name, (words, style) in _OF_SURVIVORS.items() if known(name)
    ]
    revived = scenario.release and facts["ever_extinct"] > facts["extinct"]
    survivors_are = "survivors" + ", including populations that releases began again" * bool(revived)
    if len(parts) > 1 or facts["extinct"]:  # Otherwise it would only repeat the mean of all populations.
        lines += [f"Among {survivors_are}: {', '.join(parts)}."] * bool(parts)
    if known("heterozygosity_kept") and facts["heterozygosity_kept_low"] > 1:
        lines[-1] += " Over 100% means that the alleles are more even than among the founders."
    if known("fst") or known("final_marker_fst"):
        lines += _lone_demes_in_words(scenario, replicates, known("fst"))
    if life_table_of(scenario).structure.harvests:
        lines.append(
            f"Harvest: {with_interval(facts, 'yearly_harvest')} animals a year, over all years and replicates."
        )
    return [*lines, *_demes_in_words(scenario, facts)]


def _lone_demes_in_words(scenario: Scenario, replicates: pd.DataFrame, alleles: bool) -> Iterator[str]:
    """Yield a sentence if some survivors have a single deme left, since they pull F_ST towards 0."""
    lone, others = fst_with_several_demes(scenario, replicates)
    if lone:
        words = f"Only one deme is left in {lone:,} of the surviving populations, which lowers F_ST."
        has_value = alleles and not math.isnan(others["fst"])
        yield words + f" Among the others, F_ST is {with_interval(others, 'fst', '{:.3f}'.format)}." * has_value


def _demes_in_words(scenario: Scenario, facts: dict[str, Any]) -> Iterator[str]:
    """Yield a line for each deme, on its extinction and on its animals where it is not extinct."""
    for deme in scenario.demes[:_MOST_DEMES_LISTED]:
        ends = zip(("", "_low", "_high"), ("", "_high", "_low"))
        extinct = {f"extinct{end}": 1 - facts[f"occupancy_{deme}{other_end}"] for end, other_end in ends}
        parts = [
            f"{words} {with_interval(facts, f'{name}_in_{deme}', style)}"
            for name, (words, style) in _OF_SURVIVORS.items()
            if not math.isnan(facts.get(f"{name}_in_{deme}", math.nan))
        ]
        survivors = f"; {'otherwise ' * bool(extinct['extinct'])}{', '.join(parts)}" * bool(parts)
        yield f"  {deme}: extinct {with_interval(extinct, 'extinct', percent)}{survivors}."
    if len(scenario.demes) > _MOST_DEMES_LISTED:
        yield f"  summary.csv has the other {len(scenario.demes) - _MOST_DEMES_LISTED} too."


def _model_has(scenario: Scenario, ordinary: str, with_each_replicate: str | None = None) -> str:
    """Return a sentence on the limit's `ordinary` value, and on any mean of the limits that follow each replicate."""
    if scenario.life and life_table_of(scenario).replicates_differ:
        same = f"with the same draws{' and weather' * has_weather(scenario)}"
        usual = f"at the medians{' in ordinary years' * has_weather(scenario)}"
    elif has_weather(scenario):
        same, usual = "under the same weather", "in ordinary years"
    else:
        return f"The deterministic model has {ordinary}."
    following = f"{with_each_replicate} {same}, and " if with_each_replicate else ""
    return f"The deterministic model has {following}{ordinary} {usual}."


def _animals_in_words(animals: float) -> str:
    return "no value" if math.isnan(animals) else "under 0.01" if 0 < animals < 0.01 else number_in_words(animals)


def _frequency_in_words(p: float) -> str:
    """Return an allele's frequency, which is written as 0 or 1 only if it is exactly that."""
    return "no value" if math.isnan(p) else f"{p:.3g}" if p in (0, 1) or p < 0.9995 else "over 0.999"


def _log_rate(rate: float) -> str:
    return f"{round(rate, 4) + 0.0:.4f}"


def _beside_limit_in_words(
    scenario: Scenario, facts: dict[str, Any], limit: pd.DataFrame, alleles: bool
) -> Iterator[str]:
    """Yield sentences that compare the numbers, growth and any `alleles` with the limit's."""
    for name, numbers in (
        head_counts(scenario, limit.set_index("year")).items() if scenario.model != "wright-fisher" else ()
    ):
        value = _animals_in_words(facts[f"deterministic_{name}"])
        if numbers.max() - numbers.min() > max(1.0, _SWING * numbers.max()):
            low, high = map(_animals_in_words, (numbers.min(), numbers.max()))
            value += f" (from {low} to {high} since {year_in_words(scenario, numbers.index[0])})"
        under_weather = _animals_in_words(facts["final_limit_animals"]) if "final_limit_animals" in facts else None
        of_all = " of all populations, the extinct too" if needs_both_sexes(scenario) else ", with the extinct as 0"
        mean = f"Mean {name}{of_all * bool(facts['extinct'])}: {with_interval(facts, f'mean_{name}')}"
        yield f"{mean}. {_model_has(scenario, value, under_weather)}"
    if alleles and not math.isnan(facts.get("mean_p", math.nan)):
        under_weather = _frequency_in_words(facts["final_limit_p"]) if "final_limit_p" in facts else None
        among, mean = " among survivors" * bool(facts["extinct"]), with_interval(facts, "mean_p", _frequency_in_words)
        ordinary = _frequency_in_words(facts["deterministic_p"])
        yield f"Mean p{among}: {mean}. {_model_has(scenario, ordinary, under_weather)}"
    if in_head_counts(scenario) and not math.isnan(facts["growth_stochastic"]):
        mean = f"Mean log growth a year: {with_interval(facts, 'growth_stochastic', _log_rate)}."
        if not math.isnan(facts["growth_deterministic"]):
            mean += f" {_model_has(scenario, _log_rate(facts['growth_deterministic']))}"
        if scenario.ceiling:
            mean += f" Before the ceiling, the mean is {with_interval(facts, 'growth_before_ceiling', _log_rate)}."
        yield mean


def _trait_style(spread: float) -> Callable[[float], str]:
    """Return a function that writes a trait to a thousandth of this `spread`, or so."""
    decimals = min(12, max(0, 2 - math.floor(math.log10(spread)))) if spread > 0 else 3
    return lambda value: "no value" if math.isnan(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _traits_in_words(scenario: Scenario, facts: dict[str, Any]) -> Iterator[str]:
    """Yield sentences that compare a life table's trait and prey with the limit's."""
    if not scenario.trait:
        return
    style = _trait_style(np.nanmax([0.0, facts["final_trait_sd"], facts["deterministic_trait_sd"]]))
    among = " among survivors" * bool(facts["extinct"])
    pooled = ", with its demes pooled" * (len(scenario.demes) > 1)
    shown = {"trait": f"Mean trait{among}", "trait_sd": f"Its standard deviation within a population{pooled}"}
    shown |= {"breeding_value": "Mean breeding value"} if scenario.trait.environmental_variance else {}
    for name, words in shown.items() if facts["extinct"] < 1 else ():
        ordinary = style(facts[f"deterministic_{name}"])
        yield f"{words}: {with_interval(facts, f'final_{name}', style)}. {_model_has(scenario, ordinary)}"
    if scenario.prey:
        style = _trait_style(scenario.prey.capture_width)
        ours, theirs = (
            f", with a mean trait of {style(trait)}" * (not math.isnan(trait))
            for trait in (facts["mean_prey_trait"], facts["deterministic_prey_trait"])
        )
        ordinary = _animals_in_words(facts["deterministic_prey"]) + theirs
        yield f"Mean prey: {with_interval(facts, 'mean_prey')}{ours}. {_model_has(scenario, ordinary)}"


def run_in_words(
    report: Report, facts: dict[str, Any], replicates: pd.DataFrame, last: pd.Series, limit: RecordedOrbit
) -> list[str]:
    """Return the lines of the answer. `last` is the summary's last row, and the `limit` has been written."""
    scenario, alleles = report.scenario, report.tells_of_alleles
    end = limit.end["year"].iloc[-1]
    fails = (
        end < last_year(scenario)
        and early_end(limit.map, end + 1 - first_year(scenario))
        and not report.forecast.losses()
    )
    prediction = "The deterministic model does not reach the last year." if fails else report.prediction()
    return [
        report.lead(facts, last),
        *_fates_in_words(scenario, facts, alleles),
        *_outcomes_in_words(scenario, replicates, facts, alleles),
        *_beside_limit_in_words(scenario, facts, limit.end, alleles),
        *_traits_in_words(scenario, facts),
        *erosion_in_words(facts.get("past_kinship_limit", 0.0)),
        " ".join([prediction, *orbit_caveats(limit)]),
    ]


def unknown_inbreeding_in_words() -> str:
    """Return the sentence for a pedigree that outgrew the table of kinship."""
    return f"Inbreeding is left empty for animals born once more than {MOST_KIN:,} were alive at once."
