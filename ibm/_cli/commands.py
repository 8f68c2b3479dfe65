"""This module defines the commands. Their docstrings are the help that users see."""

import contextlib
import re
from pathlib import Path
from typing import Any

import click

import ibm
from ibm._cli import options
from ibm._cli.default_folder import default_folder
from ibm._cli.status import status_line
from ibm._scenario.catalogue import catalogue
from ibm._tables.text import readable


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110})
@click.version_option(package_name="lagopus")
def lagopus() -> None:
    """Simulate populations animal by animal, beside the deterministic model of the same rates.

    Most commands take a SCENARIO, which is a TOML file, a Vortex project or a preset's name. In file names and
    options, the deterministic model is called the limit.

    Start with: lagopus run arctic-fox
    """


def _compute(**given: Any) -> None:
    """Call the Python function of the running command's name, and print its answer."""
    command = str(click.get_current_context().command.name)
    default = default_folder(command, given["source"], given.get("resume", False))
    folder = contextlib.nullcontext(given["out"]) if given["out"] else default
    with status_line.during(command), folder as given["out"]:
        result = getattr(ibm, command)(**given)
    click.echo(f"{result.answer}\nWritten to {readable(str(given['out']))}")


@lagopus.command()
def presets() -> None:
    """List the built-in scenarios, with their sources."""
    for preset in catalogue():
        click.echo(f"{preset.name:<21}{preset.title}\n{'':<21}  {preset.model}; {preset.source}")


@lagopus.command()
@click.argument("name")
def show(name: str) -> None:
    """Print a built-in scenario as a commented file to start from."""
    click.echo(ibm.show(name), nl=False)


@lagopus.command("import")
@click.argument("project", metavar="PROJECT.xml")
@click.option("--out", metavar="DIR", default=".", help="The folder for the files.")
@click.option("--overwrite", is_flag=True, help="Replace files of the same names.")
def import_(project: str, out: str, overwrite: bool) -> None:
    """Write a Vortex project's scenarios as life tables."""
    from ibm._scenario.importing import import_project  # It is slow to load, and the help must come at once.

    click.echo(import_project(project, out, overwrite))


@lagopus.command()
@options.scenario
@options.start
@options.resumable
def run(**given: Any) -> None:
    """Simulate populations, beside their deterministic model."""
    _compute(**given)


@lagopus.command("map")
@options.scenario
@options.limit
def orbit(**given: Any) -> None:
    """Run the deterministic model alone, or a paper's equations."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.sizes
@click.option("--horizon", type=int, metavar="YEARS", help="The years to compare. Default: while noise is small.")
@options.scheduler
def converge(**given: Any) -> None:
    """Test convergence to the deterministic model as size grows."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.start
@options.sizes
@click.option("--chance", default=0.9, help="Find the smallest size that keeps both alleles with this chance.")
@click.option("--keep-years", type=int, metavar="YEARS", help="The years to keep both alleles. Default: run.years.")
@click.option("--search/--no-search", default=True, help="Search for that size, or skip it.")
@options.scheduler
def drift(**given: Any) -> None:
    """Measure the loss of alleles, and the effective size."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.start
@options.vary("A key to vary. Repeatable.")
@click.option(
    "--show", metavar="COLUMN", help="The outcome to print and draw, such as extinct. Default: one that suits the run."
)
@click.option(
    "--until-sealed",
    is_flag=True,
    help="Stop a replicate once it loses an allele or dies out, or once Bukin's prey split.",
)
@options.resumable
def sweep(**given: Any) -> None:
    """Compare plans, by running every combination of some values."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.vary("An uncertain key. Repeatable. Default: the values in [uncertain].", "LOW:HIGH[:log]")
@click.option("--samples", default=100, help="The number of samples in the Latin hypercube.")
@click.option("--show", metavar="COLUMN", help="The outcome to draw. Default: a few that differ between samples.")
@options.resumable
def sensitivity(**given: Any) -> None:
    """Rank uncertain values by their effect on the outcomes."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option("--draws", default=1000, help="The effective sample size of the posterior to reach.")
@click.option("--limit", is_flag=True, help="Fit the deterministic model, and not the stochastic one.")
@options.resumable
def fit(**given: Any) -> None:
    """Fit a life table's uncertain values to observations."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option(
    "--event",
    required=True,
    metavar="EVENT",
    help="One of extinct, quasi_extinct, fixed (only A is left), lost (only a) and either (not both are left).",
)
@click.option(
    "--precision",
    default=0.25,
    help="Continue until the 95% intervals are within this share of the estimate, either way.",
)
@click.option(
    "--budget", default=3e8, metavar="YEARS", show_default="3e8", help="The most years to simulate at each size."
)
@options.sizes
@options.start
@options.scheduler
def rare(**given: Any) -> None:
    """Estimate the probability of a rare event, and its mean time."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option(
    "--max-period",
    default=4,
    help="The longest period to seek, in years, or in cycles of the rates if they cycle. 0 gives only the growth.",
)
@options.limit
def equilibria(**given: Any) -> None:
    """Find equilibria, cycles, growth rates and invasion rates."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option("--burn-in", default=10_000, help="Years to discard before run.years are measured.")
@options.limit
def lyapunov(**given: Any) -> None:
    """Compute Lyapunov exponents and the attractor's dimension."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.vary("A key to vary. Give one for a diagram, or two for a chart of regimes.")
@click.option("--variable", metavar="NAME", help="The variable to draw. Default: the head count and p.")
@click.option("--burn-in", default=3000, help="Years to discard in a diagram.")
@options.individuals
@options.limit
def bifurcation(**given: Any) -> None:
    """Draw a bifurcation diagram, or a chart of regimes."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.vary("An initial value to vary. Give two. Default: initial.p and the head count.")
@options.individuals
@options.limit
def basins(**given: Any) -> None:
    """Find which attractor each initial state leads to."""
    _compute(**given)


@lagopus.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    "ending",
    type=click.Choice(["png", "svg", "pdf"], case_sensitive=False),
    default="png",
    help="The kind of file to write in DIR.",
)
@click.option("--out", metavar="FILE", help="The file to write, ending in .png, .svg or .pdf. Default: in DIR.")
@click.option("--panel", metavar="NAME", help="Draw this panel alone. A wrong name lists the right ones.")
def plot(folder: str, ending: str, out: str | None, panel: str | None) -> None:
    """Redraw a saved result."""
    name = "figure" + ("" if panel is None else "-" + re.sub(r"[^\w.]+", "-", panel))
    with status_line.during("plot"):
        result, path = ibm.load(folder), Path(out or Path(folder, f"{name}.{ending}"))
        result.plot(path, panel=panel) if out else result._redraw(path.name, panel)
    click.echo(f"{result.answer}\nWritten to {readable(str(path))}")
