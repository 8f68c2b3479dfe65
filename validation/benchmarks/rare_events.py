"""This benchmark times `rare` at a chance of about one in a billion, against what plain replicates would need."""

import math
import time
from collections.abc import Iterator
from typing import Any

import ibm
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._statistics.intervals import Z95
from validation.benchmarks.timing import Measure, peak_bytes, race

_YEARS, _PLAIN_REPLICATES = 100, 5000


def _foxes(engine: str) -> dict[str, Any]:
    """Return about 100 animals of three ages under crowding. With one allele, a plain year is at its quickest."""
    life = {"oldest_class": 3, "breeding": {"1": 0.3, "2+": 0.8}, "litter_size": 4}
    life["survival"] = {"0": "0.8 / (1 + N / 16)", "1+": 0.85}
    run = {"years": _YEARS, "replicates": _PLAIN_REPLICATES, "engine": engine, "seed": 1}
    return {"model": "life-table", "life": life, "initial": {"animals": 100, "p": 0}, "run": run}


def _plain_replicates(engine: str) -> float:
    collect([Plan(ibm.scenario(_foxes(engine), set={"workers": 1}), record_from=_YEARS)])
    return _PLAIN_REPLICATES


def rare_events() -> Iterator[Measure]:
    ibm.rare(_foxes("counts"), "extinct", set={"years": 5, "size": 0.1})
    started, cpu = time.perf_counter(), time.process_time()
    facts = ibm.rare(_foxes("counts"), "extinct").facts
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    what = f"seconds for `rare` at a chance of {facts['chance']:.1g} among 100 animals"
    yield Measure(what, seconds, "<= 60", "on all cores, to the default precision")
    each = min(race(lambda: _plain_replicates("agents"), lambda: _plain_replicates("counts"), rounds=2))
    needed = (2 * Z95 / math.log(facts["chance_high"] / facts["chance_low"])) ** 2 / facts["chance"]
    detail = f"{cpu:.0f} CPU seconds, against {needed:.1g} replicates at {1e6 * each:.0f} microseconds"
    yield Measure("times faster than plain replicates of that precision", needed * each / cpu, ">= 10000", detail)
    memory = peak_bytes(f"import ibm; ibm.rare({_foxes('counts')}, 'extinct')")
    yield Measure("MB for that estimate", memory / 1e6, "<= 1000", "the whole process")
