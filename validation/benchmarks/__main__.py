"""`python -m validation.benchmarks` prints every ratio. The peers come with the `benchmark` extra."""

import warnings

import click

from ibm import CutWarning
from ibm._version import version
from validation.benchmarks import (
    analysis,
    engines,
    experiments,
    families,
    fitting,
    heritable,
    peers,
    rare_events,
    start,
    traits,
)
from validation.pages import machine, markdown, write_block

GROUPS = {
    "engine": engines.engine,
    "whole-runs": engines.whole_runs,
    "slim": peers.slim,
    "experiments": experiments.experiments,
    "exact-numbers": experiments.exact_numbers,
    "wright-fisher": peers.wright_fisher,
    "heritable-trait": heritable.heritable_trait,
    "slim-trait": peers.slim_with_trait,
    "families": families.families,
    "fitting": fitting.fitting,
    "jags": fitting.jags,
    "rare-events": rare_events.rare_events,
    "traits": traits.traits,
    "analysis": analysis.analysis,
    "start": start.start,
    "scaling": engines.scaling,
}


@click.command()
@click.option("--only", multiple=True, type=click.Choice(list(GROUPS)), help="Run just these groups.")
@click.option("--write", is_flag=True, help="Rewrite the table in docs/speed.md.")
def main(only: tuple[str, ...], write: bool) -> None:
    """Measure speed and memory against peers and baselines."""
    rows = []
    warnings.simplefilter("ignore", CutWarning)  # The smallest populations now and then overshoot their capacity.
    for name in only or GROUPS:
        try:
            for measure in GROUPS[name]():
                value = f"{measure.value:,.0f}" if measure.value >= 100 else f"{measure.value:.3g}"
                rows.append((measure.what, value, measure.detail))
                click.echo(" | ".join(rows[-1]) + ("" if measure.met else f" | expected {measure.target}"))
        except ModuleNotFoundError as missing:
            click.echo(f"{name}: skipped, since {missing.name} is missing. See docs/speed.md.")
    if write:
        versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "pynamicalsys", "fwdpy11"))
        write_block(
            "speed.md", "ratios", f"{markdown(('measure', 'value', 'detail'), rows)}\n\n{machine()}; {versions}."
        )


main()
