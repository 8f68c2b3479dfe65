"""This module draws the figure of `run`."""

import io
from functools import partial
from typing import Any

import numpy as np

from deterministic._models.families import marker_columns
from deterministic._models.registry import life_table_of, species_of
from deterministic._schema.fitted import PAST
from deterministic._schema.population import column_name, has_measured_prey, kinds_of
from deterministic._schema.sections import entries
from ibm._engines.extinction import KIN_COLUMNS, TRAIT_OUTCOMES, needs_both_sexes
from ibm._engines.founders import founding_numbers
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.panels.experiments import experiment_panels
from ibm._plots.panels.traits import density_panels
from ibm._plots.style import (
    BLUE,
    FATE_COLOURS,
    FATE_NAMES,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    SKY,
    VERMILION,
    as_percent,
    from_zero,
    in_thousands,
    label,
    literal,
    ordinary,
    set_heading,
    with_band,
)
from ibm._plots.windows import first_replicates, run_span, table_series, window_years, year_axis
from ibm._scenario.units import counts_of
from ibm._storage.files import read_csv
from ibm._storage.saved import Saved

_TITLES = {
    "animals": "Numbers, with the extinct as 0",
    "adults": "Adults, with the extinct as 0",
    "p": "The allele A, among the living",
    "heterozygosity": "Heterozygosity, among the living",
    "inbreeding": "Inbreeding, among the living",
    "gene_diversity": "Gene diversity, among the living",
    "marker_he": "The markers' gene diversity",
    "marker_ho": "The markers' heterozygotes",
    "marker_alleles": "The markers' alleles",
    "marker_fst": "The markers' differences between demes",
    "harvested": "The yearly harvest",
    "prey": "Prey",
    "predators": "Predators",
    "prey_species": "Species of prey",
    "predator_species": "Species of predators",
}
_OF_TRAITS = {  # These columns of a life table's trait have a title and a label for their axis.
    "trait": ("The mean trait, among the living", "mean trait"),
    "trait_sd": ("The trait's spread, among the living", "standard deviation of the trait"),
    "breeding_value": ("Breeding values, among the living", "mean breeding value"),
    "breeding_value_sd": ("Their spread, among the living", "standard deviation of breeding values"),
    "prey_trait": ("The prey's mean trait", "mean trait"),
    "prey_trait_sd": ("The spread of the prey's trait", "standard deviation of the trait"),
}
_OF_THE_LIVING, _FEWEST_LIVING = ("p", "heterozygosity", *KIN_COLUMNS, *TRAIT_OUTCOMES), 10
_WORDS = {"heterozygosity": "2p(1 - p), over all ages", "inbreeding": "mean F", "harvested": "animals taken a year"}


class _RunPanels:
    """This class holds a run's tables in windows of years, and draws panels from them."""

    def __init__(self, result: Saved) -> None:
        self.result, self.scenario, self.width = result, result.scenario, window_years(result, "limit")
        self.summary, self.limit = (table_series(result, name, self.width) for name in ("summary", "limit"))
        self.published = table_series(result, "orbit", self.width) if "orbit" in result.tables else None
        self.head = species_of(self.scenario).drawn_head_count()
        self.limit_name = f"limit{ordinary(self.scenario)}"

    def scale(self, column: str) -> float:
        """Return the factor that turns a column of the limit at size 1 into counts."""
        return counts_of(self.scenario).get(column, 1.0)

    def constant_variables(self) -> list[str]:
        """Return the variables that are the same in every replicate and year."""
        low, high = self.summary.low, self.summary.high
        names = [column.removesuffix("_sd") for column in high if column.endswith("_sd")]
        same = [name for name in names if f"{name}_mean" in low and np.nanmax([0, *high[f"{name}_sd"]]) == 0]
        return [name for name in same if low[f"{name}_mean"].min() == high[f"{name}_mean"].max()]

    def fates(self, ax: Any) -> None:
        shares, names = self.summary.mean, FATE_NAMES
        if self.scenario.model == "clonal":
            names = names | {"polymorphic": "several clones", "fixed": "one clone left"}
        fates = [fate for fate in ("extinct", "lost", "fixed", "polymorphic") if fate in shares]
        colours, words = [FATE_COLOURS[fate] for fate in fates], [names[fate] for fate in fates]
        ax.stackplot(
            shares["year"], *(shares[fate] for fate in fates), colors=colours, labels=words, lw=0.5, ec="white"
        )
        ax.set(ylabel="share of populations", ylim=(0, 1))
        as_percent(ax.yaxis)
        year_axis(ax, self.width)
        facts = self.result.facts
        set_heading(
            ax, f"Fates: {facts['polymorphic']:.1%} end with {names['polymorphic']}, {facts['extinct']:.1%} extinct"
        )

    def _too_few(self, column: str) -> Any:
        """Return a mask of the years in which a mean over the living would follow the last few, like a trend."""
        replicates, shares = self.scenario.run.replicates, self.summary.mean
        living = (1 - shares.get("extinct", 0 * shares["year"])) * replicates
        return (living > 0) & (living.round() < min(_FEWEST_LIVING, replicates / 10)) & (column in _OF_THE_LIVING)

    def _spread(self, ax: Any, column: str, colour: Any, name: str, band: str | None) -> None:
        """Draw a column's mean, the band of 95% of replicates, and the limit."""
        later = slice(int(column == "harvested"), None)  # No harvest comes before year 0.
        if f"{column}_mean" in self.summary.mean:
            tables = self.summary.mean, self.summary.low, self.summary.high
            middle, low, high = (table[~self._too_few(column)].iloc[later] for table in tables)
            edges = low[f"{column}_low"], high[f"{column}_high"]
            ax.plot(middle["year"], middle[f"{column}_mean"], color=colour, linewidth=2.4, label=name)
            ax.fill_between(middle["year"], *edges, color=colour, alpha=0.2, lw=0, label=band)
        if column in self.limit.mean:
            limit = self.limit.mean.iloc[later]
            words = self.limit_name + "'s mean" * (self.width > 1 and not ordinary(self.scenario))
            ax.plot(limit["year"], limit[column] * self.scale(column), "--", color=INK, lw=1.2, label=words)

    def _past(self, ax: Any, column: str) -> None:
        """Draw the fitted past that a forecast goes on from, if the fit has that column."""
        if self.scenario._fitted and column in (past := read_csv(io.StringIO(self.scenario._fitted.files[PAST]))):
            with_band(ax, past["calendar_year"], past, column, color=GREEN, linewidth=1.6, label="fitted, with 95%")

    def variable(self, column: str, ax: Any) -> None:
        self._spread(ax, column, BLUE, "mean", "95% of replicates")
        self._past(ax, column)
        if self.published and column in self.published.mean:
            (bottom, top), published = ax.get_ylim(), self.published.mean
            ax.plot(
                published["year"],
                published[column] * self.scale(column),
                ":",
                color=VERMILION,
                lw=1.8,
                label="published map",
            )
            lowest, highest = ax.get_ylim()  # A map that runs away must not flatten the rest.
            if lowest < bottom - abs(top) or highest > top + abs(top):
                ax.set_ylim(max(lowest, bottom - abs(top)), min(highest, top + abs(top)))
        ranges = {"p": (-0.02, 1.02), "heterozygosity": (-0.01, 0.51)}
        if column in ranges:
            ax.set_ylim(ranges[column])
        elif column in _TITLES:
            from_zero(ax)
            in_thousands(ax.yaxis)
        if column.endswith("_species"):
            ax.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        title, words = _TITLES.get(column, ""), _WORDS.get(column, label(column))
        if self.scenario.trait and column in _OF_TRAITS and column == column_name(self.scenario, column):
            title, words = _OF_TRAITS[column]
            if column.endswith("_sd"):
                from_zero(ax)
        ax.set_ylabel("measured prey" if column == "prey" and has_measured_prey(self.scenario) else words)
        year_axis(ax, self.width)
        ax.update_datalim([(year, 0) for year in run_span(self.scenario)], updatey=False)
        if needs_both_sexes(self.scenario):  # Such a population may be extinct and still have animals.
            title = title.replace("with the extinct as 0", "in all populations")
        set_heading(
            ax, title.replace("among the living", "until few are left") if self._too_few(column).any() else title
        )

    def group(self, columns: dict[str, tuple[Any, str]], words: str, ax: Any) -> None:
        for column, (colour, name) in columns.items():
            self._spread(ax, column, colour, name, None)
        ax.set_ylabel(words)
        in_thousands(ax.yaxis)
        year_axis(ax, self.width)
        set_heading(ax, f"{words[0].upper()}{words[1:]}: means, and 95% of replicates")

    def replicates(self, ax: Any) -> None:
        """Draw single replicates. In a run of windows, draw the first years, whose mean shows if they stay in step."""
        close, head = self.width > 1, self.head
        singles = [series.head if close else series.mean for series in first_replicates(self.result, self.width)]
        for rows, colour in zip(singles[: 1 if close else None], (ORANGE, SKY, GREY)):
            ax.plot(rows["year"], rows[head], color=colour, lw=1.1, label=f"replicate {rows['replicate'].iloc[0]:.0f}")
        if close:
            ax.plot(self.summary.head["year"], self.summary.head[f"{head}_mean"], color=BLUE, lw=2.4, label="mean")
        limit = self.limit.head if close else self.limit.mean
        ax.plot(limit["year"], limit[head] * self.scale(head), "--", color=INK, lw=1.2, label=self.limit_name)
        self._past(ax, head)
        ax.set_ylabel(head)
        if not close:
            from_zero(ax)
        in_thousands(ax.yaxis)
        year_axis(ax)
        set_heading(ax, "The first years" if close else "Single populations")


def _groups(run: _RunPanels) -> dict[str, Panel]:
    if run.scenario.model == "clonal":
        kinds = enumerate(kinds_of(run.scenario))
        clones = {f"clone_{kind}": (PALETTE[k % len(PALETTE)], literal(kind)) for k, kind in kinds}
        return {"clones": partial(run.group, clones, "animals of each clone")}
    traits = {"prey_trait": (BLUE, "prey"), "predator_trait": (VERMILION, "foxes")}
    return {"traits": partial(run.group, traits, "mean trait")} if run.scenario.traits else {}


def _trait_panels(run: _RunPanels) -> tuple[dict[str, Panel], list[str]]:
    """Return the panels of a life table's traits, and the names of those that are drawn only if asked for.

    Each species gets a row of three: its mean trait, and its density in the first replicate and in the limit.
    """
    scenario, densities = run.scenario, density_panels(run.result)
    panels: dict[str, Panel] = {}
    for species, name in {"animal": "trait", **({"prey": "prey_trait"} if scenario.prey else {})}.items():
        panels[name] = partial(run.variable, column_name(scenario, name))
        panels |= {key: draw for key, draw in densities.items() if key.endswith(f"{species}_traits")}
    others = ["trait_sd", "breeding_value", "breeding_value_sd", *["prey_trait_sd"] * bool(scenario.prey)]
    panels |= {name: partial(run.variable, column_name(scenario, name)) for name in others}
    if len(scenario.demes) > 1:
        demes = {
            column_name(scenario, "trait", deme): (PALETTE[k % len(PALETTE)], literal(deme))
            for k, deme in enumerate(scenario.demes[: len(PALETTE)])
        }
        panels["trait_by_deme"] = partial(run.group, demes, "mean trait")
    return panels, others[1 + bool(scenario.trait.environmental_variance) :]


def layout(result: Saved, name: str) -> FigureLayout:
    run, scenario = _RunPanels(result), result.scenario
    title = f"{name}: {scenario.run.replicates:,} replicates of size {scenario.individuals.size:,}"
    title += f" ({founding_numbers(scenario)[0]:,} founders)" * bool(scenario.life)
    if scenario._fitted:
        title = f"{name}: {scenario.run.replicates:,} forecasts from the fit's last year, {run_span(scenario)[0]}"

    def variables(*columns: str) -> dict[str, Panel]:
        known = [column for column in columns if f"{column}_mean" in run.summary.mean or column in run.limit.mean]
        return {column: partial(run.variable, column) for column in known}

    if drawn_columns := species_of(scenario).drawn_columns:
        rest = variables(*drawn_columns) | {"replicates": run.replicates}
        return FigureLayout(title, density_panels(result) | rest, ["replicates", *run.constant_variables()], 2)
    panels, unasked = _trait_panels(run) if scenario.trait else ({}, [])
    panels |= {"fates": run.fates} if "polymorphic" in run.summary.mean else {}
    panels |= variables(run.head) | {"replicates": run.replicates}
    harvest = ["harvested"] * bool(scenario.life and life_table_of(scenario).structure.harvests)
    panels |= variables("p", "heterozygosity", "prey", *harvest, *KIN_COLUMNS * bool(scenario.inbreeding))
    panels |= variables(*marker_columns(scenario).values()) | _groups(run)
    unasked += ["marker_ho"] * bool(scenario.markers)
    experiments, hidden = experiment_panels(scenario, run.summary.mean, run.width)
    named = [(column, *(f"{column}_{deme}" for deme in scenario.demes)) for column in entries(scenario.environment)]
    others = variables(
        "juveniles", *(column for names in named for column in names if f"{column}_mean" in run.summary.mean)
    )
    panels |= experiments | density_panels(result)
    others = {key: draw for key, draw in others.items() if key not in panels}
    hidden += unasked + result._provenance.get("hidden_panels", [])
    hidden += run.constant_variables() + ["replicates"] * (run.head in run.constant_variables())
    return FigureLayout(title, panels | others, [*others, *hidden])
