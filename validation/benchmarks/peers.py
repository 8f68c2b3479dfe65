"""These benchmarks time Lagopus against the genome simulators SLiM and fwdpy11, each held to one locus."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from validation.benchmarks.engines import nanoseconds, ours, two_age, whole_run
from validation.benchmarks.timing import Measure, race


def _in_slim(size: int) -> float:
    """Return SLiM's seconds per animal-year by its own clock, which leaves out its start-up."""
    constants = ["-d", f"SIZE={size}", "-d", f"YEARS={max(30, 10**6 // size)}"]
    command = ["slim", "-l", "0", "-s", "1", *constants, str(Path(__file__).with_name("two_age.slim"))]
    animal_years, seconds = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    return seconds / animal_years


def slim() -> Iterator[Measure]:
    if not shutil.which("slim"):
        raise ModuleNotFoundError(name="the program slim")
    for size, replicates in ((100, 2000), (1000, 400), (100_000, 4)):
        run = whole_run(two_age(size, 500, replicates))
        our_seconds, their_seconds = map(min, zip(*((race(run, rounds=1)[0], _in_slim(size)) for _ in range(3))))
        yield Measure(
            f"whole runs, times faster than SLiM at size {size:,}",
            their_seconds / our_seconds,
            "",
            nanoseconds(our_seconds, their_seconds),
        )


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
