"""This module follows a life table's neutral markers through the journal, and gives their columns and their table."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from deterministic._models.families import loci_of, marker_columns
from deterministic._runtime.jit import Array, aligned
from deterministic._schema.families import LONGEST_ALLELE
from deterministic._schema.population import once
from deterministic._schema.tables import SEXES
from ibm._engines.ensemble import Ensemble
from ibm._engines.families import ancestry_or_empty
from ibm._engines.plan import Plan, State
from ibm._kernels import layout as L
from ibm._kernels.families import markers as kernel
from ibm._scenario.scenario import Scenario

_STREAMS = tuple(b"markers")  # This sets the markers' random streams apart from the animals' and the weather's.


def allele_columns(loci: int) -> list[str]:
    """Return the headings of the table `markers`: for each locus, the copy from the mother and that from the father."""
    return [f"locus_{k + 1}_{side}" for k in range(loci) for side in ("mother", "father")]


@once
def _founders_alleles(scenario: Scenario) -> tuple[Array, Array]:
    """Return the `copies` and the `bounds` of the kernel's rules."""
    demes, loci = max(1, len(scenario.demes)), len(loci_of(scenario))
    if not (read := scenario._genepop):
        number = scenario.markers.alleles or 0  # They lie mid-way in three digits, which leaves most room to mutate.
        return np.arange(number) + (LONGEST_ALLELE - number) // 2 + 1, np.tile([0, number], (demes, loci, 1))
    sizes = np.array([[len(population[locus]) for population in read.copies] for locus in range(loci)])
    ends = sizes.cumsum().reshape(sizes.shape)
    bounds = np.tile(np.column_stack([ends[:, -1] - sizes.sum(axis=1), ends[:, -1]]), (demes, 1, 1))
    if len(read.copies) == demes:  # A deme whose population lacks a locus keeps the pooled alleles there.
        bounds = np.where(sizes.T[..., None] > 0, np.stack([ends - sizes, ends]).T, bounds)
    by_locus = (population[locus] for locus in range(loci) for population in read.copies)
    return np.fromiter(itertools.chain.from_iterable(by_locus), np.int64), np.ascontiguousarray(bounds)


def founders_frequencies(scenario: Scenario) -> Array | None:
    """Return the allele frequencies [deme, locus, length] that founders draw from, or None if each copy is unique."""
    copies, bounds = _founders_alleles(scenario)
    if len(copies) == 0:
        return None
    lengths = copies - copies.min()
    span = lengths.max() + 1
    counts = np.array([[np.bincount(lengths[first:end], minlength=span) for first, end in deme] for deme in bounds])
    return counts / counts.sum(axis=2, keepdims=True)


def _rules(plan: Plan) -> kernel.MarkerRules:
    scenario, book = plan.scenario, ancestry_or_empty(plan.scenario)
    key = np.random.SeedSequence(scenario.run.seed, spawn_key=_STREAMS).generate_state(4, np.uint64)
    return kernel.MarkerRules(
        len(loci_of(scenario)),
        float(scenario.markers.mutation),
        *_founders_alleles(scenario),
        key,
        scenario.run.replicates,
        plan.setting.life.deme,
        *(book.dams, book.sires, book.demes, book.living),
    )


class Markers:
    """This holds the alleles of the animals that are alive where the journal was last read."""

    def __init__(self, ensemble: Ensemble, state: State | None) -> None:
        self.ensemble, self.plan, self.rules = ensemble, ensemble.plan, _rules(ensemble.plan)
        width = -(-self.rules.loci // kernel.BLOCK) * kernel.BLOCK
        self.saved = state or {
            "markers_progress": np.zeros(1, kernel.PROGRESS),
            "markers_words": np.zeros(4, np.uint64),
            "markers_alleles": np.zeros((0, 2, width), np.int32),
            "markers_ids": np.zeros(0, np.int64),
        }
        self._statistics: list[Array] = [np.zeros((0, kernel.STATISTICS))]
        self._last_censuses: list[Array] = [np.zeros((0, kernel.FIRST_ALLELE + 2 * self.rules.loci), np.int64)]

    def state(self) -> State:
        return {name: array for name, array in self.saved.items() if name.startswith("markers_")}

    def _arrays(self, censuses: int, largest: int, at_the_end: int) -> kernel.MarkerArrays:
        """Return arrays in which the living have the first slots, and which have the room that the journal needs."""
        progress, words, living, ids = (
            self.saved[f"markers_{name}"] for name in ("progress", "words", "alleles", "ids")
        )
        progress, slots = progress.copy(), len(self.rules.dams) + 2 * max(largest, len(ids)) + 1
        self.ensemble.refuse_oversize(slots, 4.0 * slots * np.prod(living.shape[1:]), {"animals": largest})
        alleles = aligned(np.zeros((slots, *living.shape[1:]), np.int32))
        alleles[: len(ids)] = living
        progress[["entry", "statistics", "last_census"]], progress["free"] = 0, slots - len(ids)
        rows = at_the_end * (self.plan.record_from == 0)  # A study that skips the first years keeps no animals.
        return kernel.MarkerArrays(
            progress=progress,
            words=words.copy(),
            alleles=alleles,
            ids=np.pad(ids, (0, slots - len(ids))),
            slots=np.arange(slots, dtype=np.int32),
            free=np.arange(slots - 1, -2, -1, dtype=np.int32),
            work=np.zeros(slots, np.int32),
            statistics=np.zeros((censuses, kernel.STATISTICS)),
            last_census=np.zeros((rows, kernel.FIRST_ALLELE + 2 * self.rules.loci), np.int64),
        )

    def read(self) -> None:
        """Follow the markers through all that the journal holds. It must then be emptied."""
        trace, schedule = self.ensemble.trace, self.plan.schedule
        assert trace is not None
        used = int(trace.numbers[L.ENTRIES])
        arrays = self._arrays(*kernel.room_needed(trace.journal, used, schedule.years))
        kernel.read_markers(trace.journal, used, schedule, self.rules, arrays)
        living = arrays.slots[: arrays.progress["alive"][0]]
        self.saved = {"markers_progress": arrays.progress, "markers_words": arrays.words}
        self.saved |= {"markers_alleles": arrays.alleles[living], "markers_ids": arrays.ids[living]}
        self._statistics.append(arrays.statistics[: arrays.progress["statistics"][0]])
        self._last_censuses.append(arrays.last_census)

    def columns(self) -> dict[str, pd.Series]:
        """Return the columns of the trajectories. They end early if memory ran out before all was read."""
        values = map(pd.Series, np.concatenate(self._statistics).T)
        return dict(zip(marker_columns(self.plan.scenario).values(), values))

    def table(self) -> pd.DataFrame:
        """Return the table `markers`, with a row for each animal of the last censuses that have been read."""
        rows, demes = np.concatenate(self._last_censuses), self.plan.scenario.demes
        deme, _, sex, _ = np.unravel_index(rows[:, kernel.CLASS], self.plan.life.classes.shape)
        columns: dict[str, Any] = {"replicate": rows[:, kernel.REPLICATE], "id": rows[:, kernel.ID]}
        columns |= {"sex": pd.Categorical.from_codes(sex, list(SEXES))}
        columns |= {"deme": pd.Categorical.from_codes(deme, list(demes))} if demes else {}
        alleles = pd.DataFrame(rows[:, kernel.FIRST_ALLELE :], columns=allele_columns(self.rules.loci), copy=False)
        return pd.concat([pd.DataFrame(columns), alleles], axis=1)
