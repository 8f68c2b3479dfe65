"""`python -m validation` prints numeric verdicts, and exits with status 1 if any check fails."""

import sys
import time
from collections import Counter

import click

from validation import (
    convergence,
    coverage,
    drift_theory,
    dynamics,
    engines,
    families,
    fitting,
    heritable,
    long_run,
    one_step,
    planting,
    rare_events,
    relatedness,
    viability,
    vortex,
)
from validation.findings import FALSE_ALARM, MOST_TESTS, THRESHOLD, Finding
from validation.report import write_report

CHECKS = {
    "convergence": convergence.convergence,
    "long-run": long_run.long_run,
    "chaos": convergence.chaos,
    "traits": convergence.traits,
    "heritable": heritable.heritable,
    "one-step": one_step.one_step,
    "engines": engines.engines,
    "drift": drift_theory.drift,
    "wright-fisher": drift_theory.wright_fisher,
    "viability": viability.viability,
    "relatedness": relatedness.relatedness,
    "families": families.families,
    "fitting": fitting.fitting,
    "rare-events": rare_events.rare_events,
    "vortex": vortex.vortex,
    "dynamics": dynamics.dynamics,
    "coverage": coverage.coverage,
    "faults": planting.faults,
}


@click.command()
@click.option(
    "--full", is_flag=True, help="Every case at full strength, and every planted fault; rewrites docs/validation.md."
)
@click.option("--only", multiple=True, type=click.Choice(list(CHECKS)), help="Run just these checks.")
def main(full: bool, only: tuple[str, ...]) -> None:
    """Judge the engines against their limits and against theory. The default is the quick tier."""
    started = time.monotonic()
    findings: dict[str, list[Finding]] = {}
    for name in only or CHECKS:
        for finding in CHECKS[name](full):
            findings.setdefault(name, []).append(finding)
            chance = "" if finding.p_value is None else f" (p = {finding.p_value:.2g})"
            click.echo(f"{finding.verdict}  {name}: {finding.case}: {finding.measured}{chance}")
    everything = [finding for group in findings.values() for finding in group]
    assert sum(finding.p_value is not None for finding in everything) <= MOST_TESTS, "raise MOST_TESTS"
    verdicts, minutes = Counter(finding.verdict for finding in everything), (time.monotonic() - started) / 60
    if full and not only:
        write_report(findings, minutes)
    click.echo(
        f"A test fails below p = {THRESHOLD:g}, for a false-alarm rate of {FALSE_ALARM:.0%}. {minutes:.1f} minutes."
    )
    if verdicts["known limit"]:
        click.echo(f"Known limits, which are counted as neither: {verdicts['known limit']}.")
    click.echo(f"validation: {verdicts['pass']} passed, {verdicts['FAIL']} failed")
    sys.exit(1 if verdicts["FAIL"] else 0)


main()
