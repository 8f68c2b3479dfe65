"""This module writes the table and the figure of the full validation."""

from collections.abc import Mapping

import numpy as np

from ibm._plots.style import GREY, INK, PALETTE, VERMILION, NotebookFigure, set_heading, theme
from validation.convergence import CURVES
from validation.findings import FALSE_ALARM, THRESHOLD, Finding
from validation.pages import DOCS, machine, markdown, write_block


def _draw(findings: Mapping[str, list[Finding]]) -> None:
    figure = NotebookFigure(figsize=(11, 4.8), layout="constrained")
    errors, tests = figure.subplots(1, 2)
    models = list(dict.fromkeys(name.split(",")[0] for name in CURVES))
    for name, table in CURVES.items():
        model = name.split(",")[0]
        lap, colour = divmod(models.index(model), len(PALETTE))
        line = ".-" if lap == 0 else "x:"
        errors.loglog(table["size"], table["rms_error"], line, color=PALETTE[colour], linewidth=0.8, label=model)
    errors.loglog([10, 1e5], [10**-1.5, 10**-3.5], "--", color=INK, label="slope -1/2")
    errors.set(xlabel="size", ylabel="root-mean-square distance from the limit")
    p_values = np.sort(
        [finding.p_value for group in findings.values() for finding in group if finding.p_value is not None]
    )
    expected = np.arange(1, len(p_values) + 1) / (len(p_values) + 1)
    tests.loglog(expected, p_values, ".", color=INK)
    tests.loglog(expected, expected, color=GREY, linewidth=1)
    tests.axhline(THRESHOLD, color=VERMILION, linestyle=":", label="a test fails below this")
    tests.set(xlabel="p-value expected by chance", ylabel=f"p-value of each of {len(p_values)} tests")
    set_heading(errors, "Distances from the limit")
    set_heading(tests, "The tests")
    figure.savefig(DOCS / "figures" / "validation.png", dpi=100)


def write_report(findings: Mapping[str, list[Finding]], minutes: float) -> None:
    everything = [finding for group in findings.values() for finding in group]
    known_limits = sum(finding.verdict == "known limit" for finding in everything)
    parts = [
        f"{sum(finding.passed for finding in everything)} of {len(everything)} checks pass, at a false-alarm rate of "
        f"{FALSE_ALARM:.0%} for the suite. Known limits: {known_limits}. "
        f"The run took {minutes:.0f} minutes ({machine()})."
    ]
    for check, group in findings.items():
        rows = [
            (row.case, row.measured, "" if row.p_value is None else f"{row.p_value:.2g}", row.verdict) for row in group
        ]
        parts += [f"### {check}", markdown(("case", "measured", "p", "verdict"), rows)]
    write_block("validation.md", "findings", "\n\n".join(parts))
    with theme():
        _draw(findings)
