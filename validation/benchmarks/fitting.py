"""These benchmarks time `fit` against JAGS, and its filter against one in NumPy that is written for a single model."""

import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import correlate

import ibm
from deterministic._runtime.jit import Array
from ibm._engines.filters import FilterJob, Likelihood
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from validation.benchmarks.timing import Measure, peak_bytes, race

_COUNTS = Path(__file__).parent.parent / "made_up_counts.csv"
_TRUTH = {"room": 150.0, "adult": 0.6}
_JAGS_BURN_IN, _JAGS_STEPS = 10_000, 400_000


def _foxes(**tables: Any) -> dict[str, Any]:
    life = {"oldest_class": 2, "breeding": {"1": 0.3, "2": 0.8}, "litter_size": 6}
    return {
        "model": "life-table",
        "life": life | {"survival": {"0": "0.4 / (1 + N / room)", "1+": "adult"}},
        "uncertain": {"room": {"low": 20, "high": 500}, "adult": {"low": 0.2, "high": 0.95}},
        "observed": {"counts": {"file": str(_COUNTS), "column": "count", "expect": "0.5 * N", "law": "poisson"}},
        "initial": {"animals": {"1": 60, "2": 60}, "year": 1980},
        "run": {"years": 40, "seed": 1},
    } | tables


def _plain_filter(counts: Array, particles: int, rng: np.random.Generator) -> float:
    """Filter the example in NumPy, with all males in one class. Return the particle-years."""
    young, old, males = np.full((3, particles), [[30], [30], [60]])
    for count in counts:
        mothers = (rng.binomial(young, 0.3) + rng.binomial(old, 0.8)) * (males > 0)
        each_sex = mothers * (3 * 0.4 / (1 + (young + old + males) / _TRUTH["room"]))
        old, young = rng.binomial(young + old, _TRUTH["adult"]), rng.poisson(each_sex)
        males = rng.binomial(males, _TRUTH["adult"]) + rng.poisson(each_sex)
        logs = count * np.log(expected := 0.5 * (young + old + males)) - expected
        running = np.exp(logs - logs.max()).cumsum()
        sources = np.searchsorted(running, (rng.random() + np.arange(particles)) * running[-1] / particles)
        young, old, males = young[sources], old[sources], males[sources]
    return particles * len(counts)


def _our_filters(tables: dict[str, Any], filters: int, particles: int) -> Callable[[], float]:
    likelihood = Likelihood(ibm.scenario(tables), False)
    job = FilterJob(0, filters, {name: np.full(filters, value) for name, value in _TRUTH.items()}, particles, True)
    return lambda: len(likelihood.run(job).log_likelihood) * particles * (likelihood.years - 1)


def _simulated(tables: dict[str, Any], truth: dict[str, float], years: int, path: Path) -> dict[str, Any]:
    """Return the `tables` with counts that are simulated at the `truth`, and saved at that `path`."""
    run = {"years": years, "replicates": 1, "seed": 1}
    rows = collect([Plan(ibm.scenario(tables | {"uncertain": truth, "run": run}))])[0][0][1:]
    counts = np.random.default_rng(1).poisson(0.5 * rows["animals"])
    pd.DataFrame({"year": 1980 + rows["year"], "count": counts}).to_csv(path, index=False)
    return tables | {"observed": {"counts": tables["observed"]["counts"] | {"file": str(path)}}, "run": run}


def _filters(folder: Path) -> Iterator[Measure]:
    counts, rng = pd.read_csv(_COUNTS)["count"].to_numpy(), np.random.default_rng(1)
    longer = _simulated(_foxes(), _TRUTH, 400, folder / "long.csv")
    ours, long, plain = race(
        _our_filters(_foxes(), 200, 60), _our_filters(longer, 20, 60), lambda: _plain_filter(counts, 10_000, rng)
    )
    detail = f"{ours * 1e9:.0f} ns with 60 particles, against {plain * 1e9:.0f} with 10,000"
    yield Measure("cost of a particle's year, over that in a NumPy filter for one model", ours / plain, "<= 1", detail)
    yield Measure("time of a filter for ten times the years", 10 * long / ours, "<= 12", "400 years against 40")


def _six_unknowns(folder: Path) -> Iterator[Measure]:
    life = {"oldest_class": 3, "breeding": {"1": "young", "2+": 0.8}, "litter_size": 6}
    life["survival"] = {"0": "min(1, pups * food / (1 + N / room))", "1+": "adult"}
    food = {"mean": 1, "sd": "swing", "law": "lognormal", "autocorrelation": 0.3}
    ends = {"adult": (0.2, 0.95), "pups": (0.1, 0.7), "young": (0, 0.8), "swing": (0.01, 1), "seen": (0.2, 0.9)}
    priors = {name: {"low": low, "high": high} for name, (low, high) in ends.items()}
    priors["room"] = {"low": 100, "high": 5000, "log": True}
    tables = _foxes(life=life, environment={"food": food}, uncertain=priors, initial={"animals": 500, "year": 1980})
    tables["observed"]["counts"]["expect"] = "seen * N"
    truth = {"room": 600, "adult": 0.6, "pups": 0.4, "young": 0.3, "swing": 0.35, "seen": 0.5}
    tables, started = _simulated(tables, truth, 40, folder / "six.csv"), time.perf_counter()
    memory = peak_bytes(f"import ibm; assert ibm.fit({tables}).facts['effective_draws'] >= 1000")
    what = "seconds for 1,000 draws of six unknowns, with weather, 500 animals and 40 years"
    yield Measure(what, time.perf_counter() - started, "<= 180", "on all cores, with the start")
    yield Measure("MB for that fit", memory / 1e6, "<= 1000", "the whole process")


def _effective_length(chain: Array) -> float:
    """Return a Markov chain's effective number of draws, by Geyer's (1992) initial positive sequence."""
    covariances = correlate(chain - chain.mean(), chain - chain.mean())[len(chain) - 1 :]
    pairs = covariances[: len(chain) // 2 * 2].reshape(-1, 2).sum(axis=1) / covariances[0]
    return float(len(chain) / (2 * pairs[: np.argmax(pairs <= 0)].sum() - 1))


def _in_jags(folder: Path) -> float:
    """Return the effective draws for each CPU second that JAGS gives of the slower of the two values."""
    if not shutil.which("jags"):
        raise ModuleNotFoundError(name="the program jags")
    counts = pd.read_csv(_COUNTS)["count"].tolist()
    (folder / "data.R").write_text(f"years <- {len(counts)}\ncount <- c({', '.join(map(str, counts))})\n")
    (folder / "start.R").write_text(
        'room <- 150\nadult <- 0.6\n".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
    )
    steps = [f'model in "{Path(__file__).with_name("foxes.jags")}"', 'data in "data.R"', "compile"]
    steps += ['parameters in "start.R"', "initialize", f"update {_JAGS_BURN_IN}", "monitor room", "monitor adult"]
    (folder / "steps").write_text("\n".join([*steps, f"update {_JAGS_STEPS}", "coda *", "exit", ""]))
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    subprocess.run(["jags", "steps"], cwd=folder, capture_output=True, check=True)
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    return min(map(_effective_length, np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(2, -1))) / seconds


def fitting() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from (*_filters(Path(folder)), *_six_unknowns(Path(folder)))


def jags() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        theirs = _in_jags(Path(folder))
    ibm.fit(_foxes(), draws=100)
    started = time.process_time()
    draws = sum(ibm.fit(_foxes(), set={"seed": seed}).facts["effective_draws"] for seed in range(3))
    ours = draws / (time.process_time() - started)
    yield Measure(
        "effective draws for each CPU second, over JAGS's", ours / theirs, ">= 30", f"{ours:.0f} against {theirs:.2g}"
    )
