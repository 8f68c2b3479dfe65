"""This module chooses the panels of the figure of `run`, and puts first those that answer the run's question."""

from functools import partial

from deterministic._models.families import marker_columns
from deterministic._models.registry import life_table_of, species_of
from deterministic._schema.population import column_name, kinds_of, period_of
from deterministic._schema.sections import entries
from ibm._engines.extinction import KIN_COLUMNS
from ibm._engines.founders import founding_numbers
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.panels.alleles import (
    area_of_one_fate,
    distribution,
    drift_is_visible,
    fates,
    share_of_one_fate,
    single_frequencies,
)
from ibm._plots.panels.demes import deme_panels
from ibm._plots.panels.risk import risk, risk_columns
from ibm._plots.panels.traits import density_panels
from ibm._plots.panels.variables import group, single_populations, variable
from ibm._plots.run_tables import RunTables
from ibm._plots.style import BLUE, PALETTE, VERMILION, literal
from ibm._plots.windows import run_span
from ibm._scenario.scenario import Scenario
from ibm._storage.saved import Saved

_OF_DRIFT = ("p_distribution", "p_replicates")
_OF_ALLELES = ("fates", "clones", "p", *_OF_DRIFT, "heterozygosity", "p_by_deme", "fst")
_FLAT = 0.99  # The fates are left out if one of them would cover this share of their panel.
_NEARLY_FLAT = 0.9  # They do not lead if one of them has this share of the populations in every year.
_AT_RISK = 0.05  # A life table that loses this share of its populations is taken as a viability analysis.


def _title(scenario: Scenario, name: str) -> str:
    count = scenario.run.replicates
    if scenario._fitted:
        return f"{name}: {count:,} forecasts from the fit's last year, {run_span(scenario)[0]}"
    populations = f"{name}: {count:,} population{'s' * (count > 1)}"
    if not scenario.life:
        return f"{populations} at size {scenario.individuals.size:,}"
    founders = founding_numbers(scenario)[0]
    return f"{populations} of {founders:,} founder{'s' * (founders != 1)}"


def _sampling(scenario: Scenario) -> str:
    """Return words for the title if only some years are recorded. Such samples can hide a cycle, or fake another."""
    every, period = scenario.run.record_every, period_of(scenario)
    warning = f", which misrepresents the rates' cycle of {period:,} years" * (period > 1)
    return f". Only one year in {every:,} is recorded{warning}" * (every > 1)


def _variables(run: RunTables, *columns: str) -> dict[str, Panel]:
    known = [column for column in columns if f"{column}_mean" in run.summary.mean or column in run.limit.mean]
    return {column: partial(variable, run, column) for column in known}


def _groups(run: RunTables) -> dict[str, Panel]:
    if run.scenario.model == "clonal":
        kinds = enumerate(kinds_of(run.scenario))
        clones = {f"clone_{kind}": (PALETTE[k % len(PALETTE)], literal(kind)) for k, kind in kinds}
        return {"clones": partial(group, run, clones, "animals", "Mean numbers of each clone")}
    traits = {"prey_trait": (BLUE, "prey"), "predator_trait": (VERMILION, "foxes")}
    panel = partial(group, run, traits, "mean trait", "The mean traits of prey and foxes")
    return {"traits": panel} if run.scenario.traits else {}


def _trait_panels(run: RunTables) -> tuple[dict[str, Panel], list[str]]:
    """Return the panels of a life table's traits, and the names of those that are drawn only if asked for.

    Each species gets a row of three: its mean trait, and its density in the first replicate and in the limit.
    """
    scenario, densities = run.scenario, density_panels(run.result)
    panels: dict[str, Panel] = {}
    for species, name in {"animal": "trait", **({"prey": "prey_trait"} if scenario.prey else {})}.items():
        panels[name] = partial(variable, run, column_name(scenario, name))
        panels |= {key: draw for key, draw in densities.items() if key.endswith(f"{species}_traits")}
    others = ["trait_sd", "breeding_value", "breeding_value_sd", *["prey_trait_sd"] * bool(scenario.prey)]
    panels |= {name: partial(variable, run, column_name(scenario, name)) for name in others}
    if len(scenario.demes) > 1:
        demes = {
            column_name(scenario, "trait", deme): (PALETTE[k % len(PALETTE)], literal(deme))
            for k, deme in enumerate(scenario.demes[: len(PALETTE)])
        }
        panels["trait_by_deme"] = partial(group, run, demes, "mean trait", "The mean trait by deme")
    return panels, others[1 + bool(scenario.trait.environmental_variance) :]


def _asks_about_viability(run: RunTables, hidden: list[str]) -> bool:
    """Return whether the run's question is the population's survival, rather than its alleles."""
    scenario = run.scenario
    if scenario.run.quasi_extinction or set(hidden) >= {"fates", "p"}:
        return True
    at_risk = run.result.facts.get("ever_extinct", run.result.facts["extinct"]) >= _AT_RISK
    return bool(scenario.life and (at_risk or scenario.inbreeding))


def _overlays(panels: dict[str, Panel]) -> list[str]:
    """Return the names of the panels that draw one variable, or the risk."""
    return [name for name, draw in panels.items() if name == "fst" or getattr(draw, "func", None) in (variable, risk)]


def layout(result: Saved, name: str) -> FigureLayout:
    run, scenario = RunTables(result), result.scenario
    summary, title, constant = run.summary.mean, _title(scenario, name) + _sampling(scenario), run.constant_variables()
    singles: dict[str, Panel] = {"replicates": partial(single_populations, run)}
    if drawn_columns := species_of(scenario).drawn_columns:
        panels = density_panels(result) | _variables(run, *drawn_columns) | singles
        return FigureLayout(title, panels, ["replicates", *constant], 2, overlays=_overlays(panels))
    traits, hidden = _trait_panels(run) if scenario.trait else ({}, [])
    panels = traits | ({"fates": partial(fates, run)} if "polymorphic" in summary else {})
    harvest = ["harvested"] * bool(scenario.life and life_table_of(scenario).structure.harvests)
    panels |= _variables(run, run.head) | singles
    panels |= _variables(run, "p", "heterozygosity", "prey", *harvest, *KIN_COLUMNS * bool(scenario.inbreeding))
    panels |= _variables(run, *marker_columns(scenario).values()) | _groups(run)
    panels |= {"risk": partial(risk, run)} if risk_columns(run) else {}
    demes, quiet = deme_panels(run)
    panels |= demes | density_panels(result)
    hidden += [*quiet, *constant, *result._provenance.get("hidden_panels", []), *["marker_ho"] * bool(scenario.markers)]
    hidden += ["replicates"] * (run.head in constant) + ["fates"] * (area_of_one_fate(run) >= _FLAT)
    hidden += ["risk"] * (not summary[list(risk_columns(run))].to_numpy().any())
    if "p_mean" in summary and "trajectories" in result.tables:
        panels |= {"p_distribution": partial(distribution, run), "p_replicates": partial(single_frequencies, run)}
        hidden += _OF_DRIFT * ("p" in hidden or not drift_is_visible(run))
        hidden += ["p_distribution"] * (scenario.run.replicates < 10)
    named = [(column, *(f"{column}_{deme}" for deme in scenario.demes)) for column in entries(scenario.environment)]
    weather = [column for names in named for column in names if f"{column}_mean" in summary]
    others = {key: draw for key, draw in _variables(run, "juveniles", *weather).items() if key not in panels}
    numbers = [run.head, "replicates", "demes", "occupancy"]
    if _asks_about_viability(run, hidden):
        first = ["risk", *numbers, *harvest, "prey", *KIN_COLUMNS, *_OF_ALLELES]
    else:
        first = [*_OF_ALLELES[share_of_one_fate(run) >= _NEARLY_FLAT :], *numbers]
    panels |= others
    return FigureLayout(title, panels, [*others, *hidden], first=[*traits, *first], overlays=_overlays(panels))
