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
    released,
    start,
    traits,
    vortex,
)
from validation.pages import machine, markdown, write_block

GROUPS = {
    "engine": engines.engine,
    "whole-runs": engines.whole_runs,
    "slim": peers.slim,
    "vortex": vortex.vortex,
    "released": released.released,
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
# These are the tables of docs/speed.md, and the groups that fill them.
TABLES = {"peers": ("slim", "slim-trait", "vortex", "jags"), "rare": ("rare-events",), "start": ("start",)}


@click.command()
@click.option("--only", multiple=True, type=click.Choice(list(GROUPS)), help="Run just these groups.")
@click.option("--write", is_flag=True, help="Rewrite each table of docs/speed.md whose groups have all run.")
def main(only: tuple[str, ...], write: bool) -> None:
    """Measure speed and memory against peers and baselines."""
    rows: dict[str, list[tuple[str, str, str]]] = {}
    warnings.simplefilter("ignore", CutWarning)  # The smallest populations now and then overshoot their capacity.
    for name in only or GROUPS:
        try:
            for measure in GROUPS[name]():
                value = f"{measure.value:,.0f}" if measure.value >= 100 else f"{measure.value:.3g}"
                rows.setdefault(name, []).append(row := (measure.what, value, measure.detail))
                click.echo(" | ".join(row) + ("" if measure.met else f" | expected {measure.target}"))
        except ModuleNotFoundError as missing:
            click.echo(f"{name}: skipped, since {missing.name} is missing. See docs/speed.md.")
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    for block, groups in TABLES.items():
        if write and rows.keys() >= set(groups):
            table = markdown(("measure", "value", "detail"), [row for name in groups for row in rows[name]])
            write_block("speed.md", block, table + f"\n\nMeasured on: {machine()}; {versions}." * (block == "peers"))


main()
