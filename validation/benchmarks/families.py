"""These benchmarks time markers, lasting pairs with pairing by kinship, and the reading of a large studbook."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ibm
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from validation.benchmarks.engines import nanoseconds
from validation.benchmarks.timing import Measure, peak_bytes, race
from validation.families import YEAR, made_up_book

_IMPORTS = "import ibm; ibm.run"


def _tables(animals: int, **tables: Any) -> dict[str, Any]:
    """Return a scenario whose ceiling holds it at so many `animals`, and which records only its last year."""
    life = {"max_age": 9, "breeding": 0.7, "siring": 1, "litter_size": 4, "survival": {"0": 0.4, "1+": 0.65}}
    run = {"years": 200, "record_every": 200, "replicates": max(1, 100_000 // animals), "seed": 1, "workers": 1}
    founders = {"ceiling": {"room": {"animals": animals}}, "initial": {"animals": animals}}
    return {"model": "life-table", "life": life, "run": run} | founders | tables


def _runner(animals: int, **tables: Any) -> Callable[[], float]:
    plan = Plan(ibm.scenario(_tables(animals, **tables)), record_from=200)
    return lambda: 200 * float(collect([plan])[0][0]["animals"].sum())


def _markers() -> Iterator[Measure]:
    sizes = (200, 0), (200, 20), (200, 200), (20_000, 20)
    runners = (_runner(animals, **{"markers": {"loci": loci}} if loci else {}) for animals, loci in sizes)
    without, twenty, more_loci, more_animals = race(*runners, rounds=3)
    yield Measure(
        "cost of 20 markers among 200 animals, over none", twenty / without, "<= 2", nanoseconds(twenty, without)
    )
    yield Measure("cost of ten times those markers", more_loci / twenty, "<= 10", nanoseconds(more_loci, twenty))
    what = "cost of an animal's year with 20 markers, among 20,000 over that among 200"
    yield Measure(what, more_animals / twenty, "<= 2", nanoseconds(more_animals, twenty))


def _pairing() -> Measure:
    inbreeding = {"inbreeding": {"lethal_equivalents": 1}}
    pairs = {"individuals": {"mating": "lasting-pairs"}, "pairing": {"first": "-mean_kinship", "max_kinship": 0.5}}
    paired, plain = race(_runner(100, **inbreeding, **pairs), _runner(100, **inbreeding), rounds=3)
    what = "cost of lasting pairs with pairing by kinship among 100 animals, over inbreeding alone"
    return Measure(what, paired / plain, "<= 2", nanoseconds(paired, plain))


def _large_studbook() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        made_up_book(years=100, each_year=100).to_csv(path := Path(folder, "book.csv"), index=False)
        tables = _tables(500, inbreeding={"lethal_equivalents": 1}, initial={"studbook": str(path), "year": YEAR})
        tables["run"] = {"years": 1, "replicates": 1}
        counted = tables | {"initial": {"animals": 900}}

        def process(code: str) -> Callable[[], float]:
            return lambda: bool(subprocess.run([sys.executable, "-c", code], check=True))

        with_book, without, imports = race(
            *map(process, (f"{_IMPORTS}({tables})", f"{_IMPORTS}({counted})", _IMPORTS)), rounds=3
        )
        what = "time that a studbook of 10,000 rows adds to a run, over that of the imports"
        yield Measure(
            what, (with_book - without) / imports, "<= 1", f"{with_book - without:.2f} against {imports:.2f} s"
        )
        yield Measure("MB for that run", peak_bytes(f"{_IMPORTS}({tables})") / 1e6, "<= 500", "the whole process")


def families() -> Iterator[Measure]:
    yield from (*_markers(), _pairing(), *_large_studbook())
