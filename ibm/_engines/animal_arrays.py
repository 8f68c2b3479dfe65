"""The arrays that hold individuals grow here as a population does."""

from typing import Any

import numpy as np

from ibm._engines.animal_table import bytes_a_row, empty_table, lengthened, restored_table, table_state
from ibm._engines.kinship import with_room
from ibm._engines.memory import BYTES_A_PREY, BYTES_IN_A_PEDIGREE, recycled
from ibm._engines.plan import Plan, PopulationTooLarge, State
from ibm._engines.traits import with_prey
from ibm._kernels import layout as L
from ibm._kernels.animals import journal
from ibm._kernels.random.streams import LANES
from ibm._kernels.traits.arrays import TRAIT

# The sorted arrays that are not named here hold places, as int32.
_TYPES: dict[str, Any] = {"genes": np.uint8, "next_genes": np.uint8, "unborn": np.uint8, "pup_masks": np.uint32}
_KEPT = ("genes", "mates")  # The other sorted arrays hold nothing that outlasts a year.
_LONGEST_ARRAY = 2**31 - 1
_PREFIX = "animals_"  # It sets the animals' arrays apart from the rest of a checkpoint.


def _with_journal(trace: L.Trace, entries: int, has_trait: bool) -> L.Trace:
    if entries <= trace.journal.shape[1]:
        return trace
    longer, used = recycled((journal.FIELDS, entries), np.int32), trace.numbers[L.ENTRIES]
    longer[:, :used] = trace.journal[:, :used]
    traits = np.empty(entries * has_trait, TRAIT)
    traits[: used * has_trait] = trace.traits[:used]
    return trace._replace(journal=longer, traits=traits)


def _enough(length: int, needed: int) -> int:
    """Return `length` if that is enough, and otherwise a length with room to grow."""
    return length if length >= max(1, needed) else needed + needed // 4 + 64


class Individuals:
    """This holds one replicate's `animals`, as a table or as sorted arrays, and any `trace` of their last year."""

    def __init__(self, plan: Plan, memory: float, rates: Any) -> None:
        self.plan, self.memory, self.has_table = plan, memory, plan.year == "general"
        sorted_arrays = (np.empty(0, _TYPES.get(name, np.int32)) for name in L.SortedAnimals._fields)
        self.animals: Any = empty_table(plan, rates) if self.has_table else L.SortedAnimals(*sorted_arrays)
        self.trace: L.Trace | None = None
        if plan.keeps_journal or plan.has_kinship_columns:  # Kinship has one compiled year, with a journal or without.
            places = np.empty(0, np.int32)
            blank = np.empty((journal.FIELDS, 0), np.int32)
            self.trace = L.Trace(places, np.zeros(2, np.int64), places, places, blank, np.empty(0, TRAIT))

    def make_room(self, **needed: int) -> None:
        """Lengthen the arrays that are shorter than `needed`, whose keys are fields of `ROOM`."""
        (self._lengthen_table if self.has_table else self._lengthen_sorted_arrays)(needed)
        if self.trace and self.plan.keeps_journal:
            mothers = (self.animals.breeders if self.has_table else self.animals).mothers
            entries = journal.FULL + len(self.animals.genes) + len(mothers) + 1
            self.trace = _with_journal(self.trace, entries, self.plan.life.structure.by_animal)

    def refuse_oversize(self, longest: int, size_in_bytes: float, needed: dict[str, int]) -> None:
        """Raise `PopulationTooLarge` if arrays of this size cannot be held. They are for the `needed` numbers."""
        if longest > _LONGEST_ARRAY or size_in_bytes > self.memory:
            raise PopulationTooLarge(
                f"about {max(needed.values()):.2g} animals, more than {self.memory / 1e9:.3g} GB of memory can hold"
            )

    def _lengthen_table(self, needed: dict[str, int]) -> None:
        rows = _enough(len(self.animals.genes), needed["animals"] + LANES)  # Vectors pass the last row.
        if rows > len(self.animals.genes):
            each = bytes_a_row(self.animals) + BYTES_IN_A_PEDIGREE * self.plan.scenario.run.pedigree
            self.refuse_oversize(rows, rows * each, needed)
            self.animals = lengthened(self.animals, rows)
        if (traits := self.animals.traits) and needed.get("prey", 0) > len(traits.prey.values):
            length = _enough(len(traits.prey.values), needed["prey"])
            self.refuse_oversize(length, length * BYTES_A_PREY, needed)
            self.animals = self.animals._replace(traits=with_prey(traits, length))
        if self.animals.kinship:
            self.animals = self.animals._replace(kinship=with_room(self.animals.kinship, needed.get("kin", 0)))

    def _lengthen_sorted_arrays(self, needed: dict[str, int]) -> None:
        """Lengthen one array at a time, so that few old and new arrays are held at once."""
        pedigree, as_long_as = self.plan.scenario.run.pedigree, {"genes": "animals", "next_genes": "animals"}
        as_long_as |= {"litters": "mothers"} if self.plan.keeps_journal else {}
        lengths = {
            name: _enough(len(getattr(self.animals, name)), needed.get(as_long_as.get(name, name), 0))
            for name in self.animals._fields
        }
        each = BYTES_IN_A_PEDIGREE / 5 if pedigree else 3
        self.refuse_oversize(max(lengths.values()), sum(lengths.values()) * each, needed)
        for name, length in lengths.items():
            old = getattr(self.animals, name)
            if length > len(old):
                self.animals = self.animals._replace(**{name: np.empty(length, old.dtype)})
                if name in _KEPT:
                    getattr(self.animals, name)[: len(old)] = old
        places, pups = lengths["genes"], lengths["unborn"]
        if self.trace and (len(self.trace.sources), len(self.trace.mothers)) != (places, pups):
            mothers, fathers = np.empty((2, pups), np.int32)
            self.trace = self.trace._replace(sources=np.empty(places, np.int32), mothers=mothers, fathers=fathers)

    def state_of(self, number: int) -> State:
        """Return what a checkpoint needs of the `number` animals that are alive."""
        state = table_state(self.animals, number) if self.has_table else {"genes": self.animals.genes[:number]}
        return {_PREFIX + name: array for name, array in state.items()}

    def restore(self, state: State) -> None:
        saved = {name.removeprefix(_PREFIX): state[name] for name in state if name.startswith(_PREFIX)}
        self.make_room(animals=len(saved["genes"]), prey=len(saved.get("prey", ())))
        if self.has_table:
            self.animals = restored_table(self.animals, saved)
        else:
            self.animals.genes[: len(saved["genes"])] = saved["genes"]
