"""The arrays that hold individuals, which grow as a population does."""

from typing import Any

import numpy as np

from ibm._engines.kinship import kin_state, new_kin, restored_kin, with_room
from ibm._engines.memory import BYTES_IN_A_PEDIGREE, BYTES_TRACED
from ibm._engines.plan import Plan, PopulationTooLarge, State
from ibm._kernels import layout as L
from ibm._kernels.animals import journal

_KINDS = dict.fromkeys(("genes", "next_genes", "unborn"), np.uint8) | {
    "sums": float,
    "pup_masks": np.uint32,
}  # or else places
_KEPT = ("genes", "classes", "mates")  # what the others hold is spent within a year
_LONGEST_ARRAY = 2**31 - 1


def _with_journal(trace: L.Trace, entries: int) -> L.Trace:
    if entries <= trace.journal.shape[1]:
        return trace
    longer, used = np.empty((journal.FIELDS, entries), np.int32), trace.numbers[L.ENTRIES]
    longer[:, :used] = trace.journal[:, :used]
    return trace._replace(journal=longer)


class Individuals:
    """A `animals` or a roster, and the `trace` of its last year if anyone needs that."""

    def __init__(self, plan: Plan, memory: float) -> None:
        self.plan, self.memory, self.roaming = plan, memory, plan.year == "roaming"
        self.names = L.AnimalTable._fields[:-1] if self.roaming else L.SortedAnimals._fields
        arrays: Any = [np.empty(0, _KINDS.get(name, np.int32)) for name in self.names]  # type: ignore[call-overload]
        self.kin = new_kin(plan.scenario.inbreeding) if plan.scenario.inbreeding else None
        self.animals: Any = L.AnimalTable(*arrays, self.kin) if self.roaming else L.SortedAnimals(*arrays)  # type: ignore[call-arg]
        self.trace: L.Trace | None = None
        if plan.traced or self.kin:
            places = np.empty(0, np.int32)
            blank = np.empty((journal.FIELDS, 0), np.int32)
            self.trace = L.Trace(places, np.zeros(2, np.int64), places, places, np.empty((0, 3)), blank)

    def _lengths(self, needed: dict[str, int]) -> list[int]:
        def enough(name: str, need: int) -> int:
            return length if (length := len(getattr(self.animals, name))) >= max(1, need) else need + need // 4 + 64

        if not self.roaming:
            as_long_as = {"genes": "animals", "next_genes": "animals"} | (
                {"litters": "mothers"} if self.plan.scenario.run.pedigree else {}
            )
            return [enough(name, needed.get(as_long_as.get(name, name), 0)) for name in self.names]
        length, gaps = enough("genes", needed["animals"]), 2 * self.plan.life.classes.demes + 2
        return [length + gaps * (name in ("sires", "sums")) for name in self.names]

    def make_room(self, **needed: int) -> None:
        """Lengthen the arrays that are too short, one at a time."""
        lengths = self._lengths(needed)
        traced = BYTES_IN_A_PEDIGREE if self.plan.scenario.run.pedigree else BYTES_TRACED
        each = traced / 5 if self.plan.traced else 5 if self.roaming else 3
        if max(lengths) > _LONGEST_ARRAY or sum(lengths) * each > self.memory:
            most = max(needed.values())
            raise PopulationTooLarge(
                f"about {most:.2g} animals, more than {self.memory / 1e9:.3g} GB of memory can hold"
            )
        for name, length in zip(self.names, lengths):
            old = getattr(self.animals, name)
            if length > len(old):
                self.animals = self.animals._replace(**{name: np.empty(length, old.dtype)})
                if name in _KEPT:
                    getattr(self.animals, name)[: len(old)] = old
        foxes, pups = (
            len(self.animals.next_genes),
            len(self.animals.next_genes if self.roaming else self.animals.unborn),
        )
        if self.trace and (len(self.trace.sources), len(self.trace.mothers)) != (foxes, pups):
            mothers, fathers = np.empty((2, pups), np.int32)
            self.trace = self.trace._replace(sources=np.empty(foxes, np.int32), mothers=mothers, fathers=fathers)
        if self.trace and self.plan.scenario.run.pedigree:
            self.trace = _with_journal(self.trace, journal.FULL + foxes + len(self.animals.mothers) + 1)
        if self.kin:
            self.kin = with_room(self.kin, needed.get("kin", 0), foxes)
            self.animals = self.animals._replace(kin=self.kin)

    def state_of(self, number: int) -> State:
        """For a checkpoint, with so many alive."""
        state = {f"pen_{name}": getattr(self.animals, name)[:number] for name in _KEPT[: 1 + self.roaming]}
        return state | (kin_state(self.kin, number, "pen_") if self.kin else {})

    def restore(self, state: State) -> None:
        if self.kin:
            self.kin = restored_kin(self.kin, state, "pen_")
        self.make_room(animals=len(state["pen_genes"]))
        for name in _KEPT[: 1 + self.roaming]:
            getattr(self.animals, name)[: len(state["pen_genes"])] = state[f"pen_{name}"]
