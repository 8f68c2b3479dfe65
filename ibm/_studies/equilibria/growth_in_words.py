"""These functions tell in sentences how a rare population grows."""

import math
from collections.abc import Iterator

from deterministic._analysis.growth.demography import Demography
from deterministic._analysis.growth.long_run_mean import PROMISED_ERROR, Estimate
from deterministic._schema.population import has_weather
from deterministic._schema.sections import entries
from ibm._scenario.scenario import Scenario
from ibm._studies.equilibria.growth import GrowthWhenRare, log_growth_of, survival_elasticities

_MOST_LISTED = 12
GROWS, DECLINES = "grows", "declines"


def _listed(entries: list[str]) -> str:
    return ", ".join(entries[:_MOST_LISTED]) + ", and so on" * (len(entries) > _MOST_LISTED)


def log_rate_in_words(rate: Estimate) -> str:
    """Return a log growth rate with its standard error, unless that is too small to show."""
    if not math.isfinite(rate.mean):
        return "minus infinity" if rate.mean < 0 else "unknown"
    shortfall = f", above the {PROMISED_ERROR} that was sought" * (rate.error > PROMISED_ERROR)
    return f"{round(rate.mean, 4) + 0.0:.4f}" + f" (standard error {rate.error:.4f}{shortfall})" * (rate.error >= 5e-5)


def _fate(log_growth: Estimate) -> str:
    if abs(log_growth.mean) > 3 * log_growth.error + 1e-9:
        return GROWS if log_growth.mean > 0 else DECLINES
    return "holds steady" if log_growth.error < 1e-9 else "neither clearly grows nor clearly declines"


def _meets_a_fatal_year(found: Demography) -> bool:
    """Return whether the founders' line could last, but some year of weather kills every animal."""
    return found.separation.rears_daughters and found.growth["log_growth_when_rare"].iloc[0] == -math.inf


def _rates_in_words(found: Demography, weather: bool, releases: bool) -> Iterator[str]:
    founders, *others = found.growth.itertuples()
    genotypes = [row for row in others if row.population in ("AA", "aa")]

    def by_genotype(column: str, style: str) -> str:
        rates = "; ".join(f"{row.population} alone {getattr(row, column):{style}}" for row in genotypes)
        return f" for the founders' mix of genotypes ({rates})" * bool(genotypes)

    fate = "." if found.selection else f", so a rare population {_fate(log_growth_of(founders))}."
    factor = f"a factor of {founders.growth_rate:.4g} a year"
    if not weather and founders.log_growth_when_rare_error >= 5e-5:
        factor += f" (standard error {founders.growth_rate * founders.log_growth_when_rare_error:.4f})"
    elif founders.years > 1:
        factor += f" (the mean of {founders.years:,} years)"
    if weather and _meets_a_fatal_year(found):
        yield "The stochastic growth rate is minus infinity, as some years kill every animal. `run` shows how soon."
    elif weather:
        rate = log_rate_in_words(log_growth_of(founders)) + by_genotype("log_growth_when_rare", ".3f")
        yield f"Stochastic growth rate when rare, as a log rate a year: {rate}{fate}"
    else:
        yield f"Growth rate when rare: {factor}{by_genotype('growth_rate', '.4g')}{fate}"
    if found.selection:
        log_growth, p = found.selection
        rate = log_rate_in_words(log_growth) if weather else f"{math.exp(log_growth.mean):.4g}"
        winner = f" as {'AA' if p > 0.5 else 'aa'} takes over" * (min(p, 1 - p) < (1e-12 if weather else 1e-3))
        condition = "While it stays rare" + " and without its releases" * releases
        yield f"  {condition}, selection changes that to {rate}{winner}, and it then {_fate(log_growth)}."
    if weather:
        yield f"  In ordinary years alone, growth would be {factor}. The ages and elasticities are for such years."


def _separation_in_words(found: Demography, weather: bool) -> Iterator[str]:
    separation, growth = found.separation, found.growth.set_index("population")
    if not separation.rears_daughters:
        yield "  When rare, these founders have no lasting line of daughters, so this is how fast they dwindle."
    if separation.parts:
        column, kind = ("log_growth_when_rare", "log rate") if weather else ("growth_rate", "factor")
        rates = _listed([f"{growth[column][part]:.4g} for {part}" for part in separation.parts])
        yield f"  The females fall into parts that do not mix, and that is the fastest part's {kind}. It is {rates}."
    if separation.unreached_demes:
        yield f"  No female descendant of these founders can reach {_listed(separation.unreached_demes)}."
    if separation.cohorts_stay_apart:
        yield "  Cohorts do not mix, so the ages never settle. These are means over years, for the founders' cohorts."
    if separation.oldest_outlast_breeders:
        yield "  Females past breeding die more slowly than the breeders decline, and are left out of these figures."


def _ages_in_words(found: Demography) -> Iterator[str]:
    founders = next(found.growth.itertuples())
    ages, elasticities = (table[table["population"] == "founders"] for table in (found.ages, found.elasticities))
    if ages["stable_share"].notna().all():
        by_age = ages.groupby("age")["stable_share"].sum()
        if len(by_age) > 1:
            yield f"  Stable ages of females, from age 1: {_listed([f'{share:.1%}' for share in by_age])}."
        if "deme" in ages and not found.separation.parts:
            by_deme = ages.groupby("deme", sort=False)["stable_share"].sum()
            yield f"  Stable shares of demes: {_listed([f'{deme} {share:.1%}' for deme, share in by_deme.items()])}."
    if founders.males_limit:
        yield "  Males limit the pairs, so there are no reproductive values or elasticities by females' age."
    elif math.isfinite(founders.generation_time) and ages["age"].max() > 1:
        if "deme" not in ages and ages["reproductive_value"].notna().all():
            yield f"  Reproductive values: {_listed([f'{value:.3g}' for value in ages['reproductive_value']])}."
        pups, later = survival_elasticities(elasticities).values()
        yield (
            f"  Generation time: {founders.generation_time:.3g} years. Elasticity of growth: {pups:.3g} to each of "
            f"breeding, litter size and pups' survival, and {later:.3g} to later survival."
        )


def growth_in_words(scenario: Scenario, rare: GrowthWhenRare) -> list[str]:
    """Return the answer's lines on the growth rate, stable ages and elasticities of a rare population."""
    found, weather = rare.demography, has_weather(scenario)
    if found is None:
        return []
    if math.isnan(rare.facts["log_growth_after_selection"]):
        return ["There is no growth rate when rare: a rate is not a number then."]
    lines = [*_rates_in_words(found, weather, bool(scenario.release)), *_separation_in_words(found, weather)]
    if left_out := [f"{kind}s" for kind in ("quota", "ceiling") if entries(getattr(scenario, kind))]:
        lines.append(f"  That is the growth without the {' and '.join(left_out)}.")
    return [*lines, *_ages_in_words(found)]


def fate_when_rare(rare: GrowthWhenRare) -> str | None:
    """Return what a rare population does in the long run, under its weather and after any selection, if known."""
    if rare.demography is None or _meets_a_fatal_year(rare.demography):
        return None
    log_growth = Estimate(rare.facts["log_growth_after_selection"], rare.facts["log_growth_after_selection_error"])
    return None if math.isnan(log_growth.mean) else _fate(log_growth)
