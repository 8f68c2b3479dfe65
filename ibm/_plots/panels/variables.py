"""These panels draw a run's variables by year: the mean and spread of its replicates, beside the limit."""

import io
from typing import Any

from deterministic._schema.families import MARKER_COLUMNS
from deterministic._schema.fitted import PAST
from deterministic._schema.population import column_name, has_measured_prey
from ibm._engines.extinction import KIN_COLUMNS, TRAIT_OUTCOMES, needs_both_sexes
from ibm._plots.overlay import keep_colour
from ibm._plots.run_tables import RunTables
from ibm._plots.scales import (
    count_axis,
    down_to_zero,
    frequency_axis,
    from_zero,
    heterozygosity_axis,
    in_thousands,
    log_if_wide,
)
from ibm._plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    add_key,
    capitalised,
    following_limit_name,
    label,
    set_heading,
    with_band,
)
from ibm._plots.windows import first_replicates, run_span, year_axis
from ibm._storage.files import read_csv

_TITLES = {
    "animals": "Numbers, with the extinct as 0",
    "adults": "Adults, with the extinct as 0",
    "p": "The allele A, among the living",
    "heterozygosity": "Heterozygosity, among the living",
    "inbreeding": "Inbreeding, among the living",
    "gene_diversity": "Gene diversity, among the living",
    "marker_he": "Markers' diversity, among the living",
    "marker_ho": "Markers' heterozygotes, among the living",
    "marker_alleles": "Markers' alleles, among the living",
    "marker_fst": "Markers' differentiation, among the living",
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
_COUNTS = ("animals", "adults", "juveniles", "harvested", "prey", "predators")
_OF_THE_LIVING = ("p", "heterozygosity", *KIN_COLUMNS, *TRAIT_OUTCOMES, *MARKER_COLUMNS)
_WORDS = {"heterozygosity": "2p(1 - p), over all ages", "inbreeding": "mean F", "harvested": "animals taken a year"}
BAND = "95% of replicates"


def draw_mean(run: RunTables, ax: Any, column: str, left_out: Any, band: dict[str, Any], **line: Any) -> None:
    """Draw a column's mean in the band of 95% of replicates, with gaps in the years that a mask has `left_out`."""
    middle, low, high = (
        table[f"{column}_{part}"].mask(left_out)
        for table, part in ((run.summary.mean, "mean"), (run.summary.low, "low"), (run.summary.high, "high"))
    )
    ax.plot(run.summary.mean["year"], middle, **line)
    ax.fill_between(run.summary.mean["year"], low, high, color=line["color"], linewidth=0, **band)


def draw_limit(run: RunTables, ax: Any, column: str, **line: Any) -> None:
    """Draw the limit as a dashed line, if it has that column."""
    if column in run.limit.mean:
        limit = run.limit.mean.iloc[int(column == "harvested") :]
        ax.plot(limit["year"], limit[column] * run.scale(column), "--", **({"color": INK, "linewidth": 1.2} | line))


def _draw_following_limit(run: RunTables, ax: Any, column: str) -> None:
    """Draw the mean of the limits that met each replicate's weather and draws, which is the fair comparison."""
    rows, words = run.summary.mean, following_limit_name(run.scenario)
    ax.plot(rows["year"], rows[f"limit_{column}_mean"], "--", color=INK, linewidth=1.2, label=words)


def _left_out(run: RunTables, column: str) -> Any:
    if column == "harvested":  # No harvest comes before the first census.
        return run.summary.mean["year"] == run_span(run.scenario)[0]
    return run.few_are_left() & (column in _OF_THE_LIVING)


def _draw_past(run: RunTables, ax: Any, column: str) -> None:
    """Draw the fitted past that a forecast goes on from, if the fit has that column."""
    if run.scenario._fitted and column in (past := read_csv(io.StringIO(run.scenario._fitted.files[PAST]))):
        with_band(ax, past["calendar_year"], past, column, color=GREEN, linewidth=1.6, label="fitted, with 95%")
        keep_colour([ax.lines[-1], ax.collections[-1]])


def _draw_published(run: RunTables, ax: Any, column: str) -> None:
    """Draw the published map where it differs from the limit. One that runs away must not flatten the rest."""
    if run.published and column in run.published.mean:
        (bottom, top), rows = ax.get_ylim(), run.published.mean
        ax.plot(rows["year"], rows[column] * run.scale(column), ":", color=VERMILION, lw=1.8, label="published map")
        lowest, highest = ax.get_ylim()
        if lowest < bottom - abs(top) or highest > top + abs(top):
            ax.set_ylim(max(lowest, bottom - abs(top)), min(highest, top + abs(top)))


def _title_and_label(run: RunTables, column: str) -> tuple[str, str]:
    title, words = _TITLES.get(column, capitalised(label(column))), _WORDS.get(column, label(column))
    if run.scenario.trait and column in _OF_TRAITS and column == column_name(run.scenario, column):
        title, words = _OF_TRAITS[column]
    if column == "prey" and has_measured_prey(run.scenario):
        words = "measured prey"
    if needs_both_sexes(run.scenario):  # Such a population may be extinct and still have animals.
        title = title.replace("with the extinct as 0", "in all populations")
    if column in _OF_THE_LIVING and run.few_are_left().any():
        title = title.replace("among the living", "until few populations are left")
    return title, words


def variable(run: RunTables, column: str, ax: Any) -> None:
    """Draw one column of the summary, with the limit, any published map and any fitted past."""
    if f"{column}_mean" in run.summary.mean:
        band = {"alpha": 0.2, "label": BAND}
        draw_mean(run, ax, column, _left_out(run, column), band, color=BLUE, linewidth=2.4, label="mean")
    if run.scenario.life and column in ("animals", "p") and f"limit_{column}_mean" in run.summary.mean:
        _draw_following_limit(run, ax, column)
    else:
        draw_limit(run, ax, column, label=run.limit_name)
    _draw_past(run, ax, column)
    title, words = _title_and_label(run, column)
    ax.set_ylabel(words)
    is_spread = run.scenario.trait and column in _OF_TRAITS and column.endswith("_sd")
    if column in _COUNTS:
        count_axis(ax)
    elif column == "marker_fst":
        down_to_zero(ax)
    elif is_spread or (column in _TITLES and column not in ("p", "heterozygosity")):
        from_zero(ax)
    if column.endswith("_species"):
        ax.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    _draw_published(run, ax, column)
    if column == "p":
        frequency_axis(ax, run.rarest)
    elif column == "heterozygosity":
        heterozygosity_axis(ax)
    year_axis(ax, run.width)
    ax.update_datalim([(year, 0) for year in run_span(run.scenario)], updatey=False)
    set_heading(ax, title)


def group(run: RunTables, columns: dict[str, tuple[Any, str]], words: str, title: str, ax: Any) -> None:
    """Draw several columns, each with its colour and name. Counts of animals may get a logarithmic axis."""
    for column, (colour, name) in columns.items():
        if f"{column}_mean" in run.summary.mean:
            draw_mean(run, ax, column, _left_out(run, column), {"alpha": 0.2}, color=colour, linewidth=2.4, label=name)
        draw_limit(run, ax, column)
    add_key(ax, BAND)
    if any(column in run.limit.mean for column in columns):
        add_key(ax, run.limit_name, "--")
    ax.set_ylabel(words)
    if not (run.scenario.model == "clonal" and log_if_wide(ax)):
        in_thousands(ax.yaxis)
    year_axis(ax, run.width)
    set_heading(ax, title)


def single_populations(run: RunTables, ax: Any) -> None:
    """Draw single replicates. In a run of windows, draw the first years, whose mean shows if they stay in step."""
    close, head = run.width > 1, run.head
    singles = [series.head if close else series.mean for series in first_replicates(run.result, run.width)]
    for rows, colour in zip(singles[: 1 if close else None], (ORANGE, SKY, GREY)):
        ax.plot(rows["year"], rows[head], color=colour, lw=1.1, label=f"replicate {rows['replicate'].iloc[0]:.0f}")
    if close:
        ax.plot(run.summary.head["year"], run.summary.head[f"{head}_mean"], color=BLUE, lw=2.4, label="mean")
    limit = run.limit.head if close else run.limit.mean
    ax.plot(limit["year"], limit[head] * run.scale(head), "--", color=INK, lw=1.2, label=run.limit_name)
    _draw_past(run, ax, head)
    ax.set_ylabel(head)
    if not close:
        count_axis(ax)
    elif not log_if_wide(ax):
        in_thousands(ax.yaxis)
    year_axis(ax)
    set_heading(ax, "Numbers in the first years" if close else "Numbers in single populations")
