"""These benchmarks time Lagopus against the genome simulators SLiM and fwdpy11, each held to one locus."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from validation.benchmarks.engines import nanoseconds, ours, two_age, whole_run
from validation.benchmarks.heritable import moving_optimum
from validation.benchmarks.timing import Measure, race


def _in_slim(script: str, **constants: int) -> float:
    """Return SLiM's seconds per animal-year by its own clock, which leaves out its start-up."""
    if not shutil.which("slim"):
        raise ModuleNotFoundError(name="the program slim")
    defined = [word for name, value in constants.items() for word in ("-d", f"{name}={value}")]
    command = ["slim", "-l", "0", "-s", "1", *defined, str(Path(__file__).with_name(script))]
    animal_years, seconds = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    return seconds / animal_years


def _beside_slim(tables: dict[str, Any], script: str, **constants: int) -> tuple[float, float]:
    """Return our seconds per animal-year in whole runs, and SLiM's. Each is the best of three turns."""
    run = whole_run(tables)
    turns = [(_in_slim(script, **constants), race(run, rounds=1)[0]) for _ in range(3)]
    return min(ours for _, ours in turns), min(theirs for theirs, _ in turns)


def slim() -> Iterator[Measure]:
    for size, replicates in ((100, 2000), (1000, 400), (100_000, 4)):
        tables, years = two_age(size, 500, replicates), max(30, 10**6 // size)
        our_seconds, their_seconds = _beside_slim(tables, "two_age.slim", SIZE=size, YEARS=years)
        yield Measure(
            f"whole runs, times faster than SLiM at size {size:,}",
            their_seconds / our_seconds,
            "",
            nanoseconds(our_seconds, their_seconds),
        )


def slim_with_trait() -> Iterator[Measure]:
    tables = moving_optimum(1000)
    tables["run"] |= {"years": 200, "replicates": 500}
    for loci, words in ((100, "100 loci"), (0, "no loci, and the infinitesimal model in its script")):
        our_seconds, their_seconds = _beside_slim(tables, "moving_optimum.slim", SIZE=1000, YEARS=200, LOCI=loci)
        what = f"whole runs of a moving optimum among 1,000 animals, times faster than SLiM with {words}"
        yield Measure(what, their_seconds / our_seconds, ">= 30", nanoseconds(our_seconds, their_seconds))


def wright_fisher() -> Iterator[Measure]:
    """Time Wright-Fisher against fwdpy11, whose nearest to one locus is rare mutations and no recombination."""
    import fwdpy11

    size, years = 10_000, 200

    def peer() -> float:
        population, rng = fwdpy11.DiploidPopulation(size, 1.0), fwdpy11.GSLrng(1)
        model = fwdpy11.ModelParams(
            rates=(0, 1e-4, 0),
            sregions=[fwdpy11.ConstantS(0, 1, 1, 0.01, h=2.0)],
            gvalue=fwdpy11.Multiplicative(1.0),
            demography=fwdpy11.ForwardDemesGraph.tubes([size], burnin=years, burnin_is_exact=True),
            simlen=years,
        )
        fwdpy11.evolvets(rng, population, model, 100)
        return size * years

    tables = {
        "model": "wright-fisher",
        "parameters": {"fitness": {"AA": 1.01, "Aa": 1.02, "aa": 1}},
        "initial": {"p": 0.5},
    }
    run = {"years": years, "replicates": 10, "seed": 1, "workers": 1}
    our_seconds, their_seconds = race(ours(tables | {"individuals": {"size": size}, "run": run}), peer, rounds=3)
    yield Measure(
        "wright-fisher agents, times faster than fwdpy11",
        their_seconds / our_seconds,
        "",
        nanoseconds(our_seconds, their_seconds),
    )
