"""This panel draws a run's risks of extinction and of quasi-extinction by year."""

from typing import Any

from ibm._plots.run_tables import RunTables
from ibm._plots.scales import as_percent, from_zero
from ibm._plots.style import FATE_COLOURS, ORANGE, set_heading, with_band
from ibm._plots.windows import year_axis

_LOOKS = {"ever_extinct": (FATE_COLOURS["extinct"], "-"), "quasi_extinct": (ORANGE, "--")}


def risk_columns(run: RunTables) -> dict[str, str]:
    """Return the summary's columns of risk, each with its words in the legend."""
    fewest = run.scenario.run.quasi_extinction
    words = {"ever_extinct": "extinct"} | ({"quasi_extinct": f"below {fewest:,g} animals"} if fewest else {})
    return {name: text for name, text in words.items() if name in run.summary.mean}


def risk(run: RunTables, ax: Any) -> None:
    """Draw the shares of populations that have met each event by then, with Wilson's intervals."""
    summary = run.summary.mean
    for name, words in risk_columns(run).items():
        colour, line = _LOOKS[name]
        with_band(ax, summary["year"], summary, name, color=colour, linestyle=line, label=words)
    ax.set_ylabel("share of populations, by then")
    from_zero(ax)
    as_percent(ax.yaxis)
    year_axis(ax, run.width)
    set_heading(ax, "Risk, with 95% intervals")
