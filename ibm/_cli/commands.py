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
    """Individual arctic foxes and their prey, beside the deterministic maps that they converge to.

    SCENARIO is a TOML file, a Vortex project or a preset's name. Start with: lagopus run arctic-fox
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
    """List the presets, with their sources."""
    for preset in catalogue():
        click.echo(f"{preset.name:<21}{preset.title}\n{'':<21}  {preset.model}; {preset.source}")


@lagopus.command()
@click.argument("name")
def show(name: str) -> None:
    """Print a preset as a commented file to start from."""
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
    """Simulate finite populations beside their limit."""
    _compute(**given)


@lagopus.command("map")
@options.scenario
@options.limit
def orbit(**given: Any) -> None:
    """Iterate the published map, or the limit."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.sizes
@click.option("--horizon", type=int, metavar="YEARS", help="Years to compare. Default: while the noise is small.")
@options.scheduler
def converge(**given: Any) -> None:
    """Test whether larger populations approach the limit."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.start
@options.sizes
@click.option("--chance", default=0.9, help="Find the smallest size that keeps both alleles with this chance.")
@click.option("--keep-years", type=int, metavar="YEARS", help="For this long. Default: run.years.")
@click.option("--search/--no-search", default=True, help="Search for that size, or skip it.")
@options.scheduler
def drift(**given: Any) -> None:
    """Find fates, their times and effective sizes."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.start
@options.vary("A key to vary. Repeatable.")
@click.option(
    "--show", metavar="COLUMN", help="The column to draw. Default: the share polymorphic, or a life table's extinct."
)
@click.option("--until-sealed", is_flag=True, help="Stop a replicate once an allele is gone, or Bukin's prey split.")
@options.resumable
def sweep(**given: Any) -> None:
    """Run every combination of some keys' values."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.vary("An uncertain key. Repeatable. Default: the values in [uncertain].", "LOW:HIGH[:log]")
@click.option("--samples", default=100, help="Points of the Latin hypercube.")
@click.option("--show", metavar="COLUMN", help="The outcome to draw. Default: a few that differ between samples.")
@options.resumable
def sensitivity(**given: Any) -> None:
    """Find which uncertain value matters."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option("--draws", default=1000, help="The number of effective draws to reach.")
@click.option("--limit", is_flag=True, help="Fit the deterministic model in place of the animals.")
@options.resumable
def fit(**given: Any) -> None:
    """Fit the uncertain values to the observations."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option("--event", required=True, metavar="EVENT", help="One of extinct, quasi_extinct, fixed, lost and either.")
@click.option("--precision", default=0.25, help="Go on until the 95% intervals are within this share either way.")
@click.option(
    "--budget", default=3e8, metavar="YEARS", show_default="3e8", help="The most simulated years for each size."
)
@options.sizes
@options.start
@options.scheduler
def rare(**given: Any) -> None:
    """Estimate the chance and the mean time of a rare event."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option(
    "--max-period", default=4, help="The longest cycle to seek, in cycles of the parameters; 0 for growth alone."
)
@options.limit
def equilibria(**given: Any) -> None:
    """Find equilibria, cycles and invasion rates."""
    _compute(**given)


@lagopus.command()
@options.scenario
@click.option("--burn-in", default=10_000, help="Years to discard before run.years are measured.")
@options.limit
def lyapunov(**given: Any) -> None:
    """Compute Lyapunov exponents and the dimension."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.vary("One key for a diagram, two for a chart of regimes.")
@click.option("--variable", metavar="NAME", help="The variable to draw. Default: the head count and p.")
@click.option("--burn-in", default=3000, help="Years to discard in a diagram.")
@options.individuals
@options.limit
def bifurcation(**given: Any) -> None:
    """Draw long-run states along one key, or regimes over two."""
    _compute(**given)


@lagopus.command()
@options.scenario
@options.vary("Two initial values. Default: initial.p and the head count.")
@options.individuals
@options.limit
def basins(**given: Any) -> None:
    """Map which attractor each start reaches."""
    _compute(**given)


@lagopus.command()
@click.argument("folder", metavar="DIR")
@click.option("--format", "ending", type=click.Choice(["png", "svg", "pdf"], case_sensitive=False), default="png")
@click.option("--out", metavar="FILE", help="The file to write, ending in .png, .svg or .pdf. Default: in DIR.")
@click.option("--panel", metavar="NAME", help="Draw this panel alone. A wrong name lists the right ones.")
def plot(folder: str, ending: str, out: str | None, panel: str | None) -> None:
    """Redraw a saved result."""
    name = "figure" + ("" if panel is None else "-" + re.sub(r"[^\w.]+", "-", panel))
    with status_line.during("plot"):
        result, path = ibm.load(folder), Path(out or Path(folder, f"{name}.{ending}"))
        result.plot(path, panel=panel) if out else result._redraw(path.name, panel)
    click.echo(f"{result.answer}\nWritten to {readable(str(path))}")
