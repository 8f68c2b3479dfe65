"""The arrays of a chunk of replicates, as the compiled life cycle works on them."""

import threading

import numpy as np

from deterministic._arrays import aligned
from deterministic._jit import Array
from ibm._engines.memory import BYTES_TRACED
from ibm._engines.plan import MOST_ROWS, Explosion, Job, Plan, State
from ibm._kernels import layout as L
from ibm._kernels.life_cycle import life_cycle
from ibm._kernels.mating import LONGEST_TABLE
from ibm._kernels.samplers import LARGEST_COUNT
from ibm._kernels.streams import WORDS
from ibm._kernels.vectors import BLOCK

_choosing = threading.Lock()
_LONGEST_ARRAY = 2**31 - 1
_SAVED = ("outcomes", "cursor", "words", "census")


class Herd:
    def __init__(self, plan: Plan, job: Job, memory: float) -> None:
        self.plan, self.first, self.memory = plan, job.first, memory
        model = plan.scenario.model
        self.individual = plan.scenario.run.engine == "agents"
        year = "counts" if not self.individual else model if model in ("wright-fisher", "clonal") else "foxes"
        with _choosing:  # or each thread would make, and compile, a loop of its own
            self._advance = life_cycle(year, plan.traced)

        self.outcomes = np.tile([-1, -1, -1, 0], (job.replicates, 1))
        self.cursor = np.array([0, -1, 0, 0, 0])
        self.words = np.zeros(WORDS, np.uint64)
        self.census = plan.tables.founders.copy()
        self.vital = np.zeros((L.VITAL_ROWS, plan.tables.parameters.shape[2]))
        self.rows = np.empty((min(MOST_ROWS, job.replicates * plan.rows_each) + 1, 3 + self.census.size), np.int64)
        self.scratch = L.Scratch(
            room=np.zeros(len(L.Pen._fields), np.int64),
            groups=np.zeros(6, np.int64),
            bits=aligned(np.zeros(BLOCK, np.uint64)),
            litters=aligned(np.zeros(BLOCK, np.int64)),
            words=self.words.copy(),
            block=aligned(np.zeros(BLOCK, np.uint32)),
            chances=np.zeros((2, LONGEST_TABLE)),
            counts=np.zeros((4, LONGEST_TABLE), np.int64),
            aliases=np.zeros(3 * LONGEST_TABLE, np.int64),
            means=np.full(3, -1.0),
            lengths=np.zeros(3, np.int64),
        )
        self.pen = L.Pen(*(np.empty(0, kind) for kind in [np.uint32] * 3 + [np.uint16, np.int32, np.int32]))
        self.trace: L.Trace | None = None
        if plan.traced:
            self.trace = L.Trace(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, bool), np.empty((0, 3)))
        self.make_room(dict(enumerate(self.numbers())))
        if job.state:
            for name in _SAVED:
                getattr(self, name)[...] = job.state[name]
            self.make_room(dict(enumerate(self.numbers())))
            for name, foxes in zip(L.Pen._fields, self.living()):
                foxes[:] = job.state[name]

    def numbers(self) -> list[int]:
        """Females, males and juveniles in the pen."""
        by_sex = self.census.sum(axis=2) * self.individual
        return [*by_sex[L.ADULT].tolist(), int(by_sex[L.JUVENILE].sum())]

    def living(self) -> list[Array]:
        return [foxes[:number] for foxes, number in zip(self.pen, self.numbers())]

    def state(self) -> State:
        return {name: getattr(self, name) for name in _SAVED} | dict(zip(L.Pen._fields, self.living()))

    def make_room(self, needed: dict[int, int]) -> None:
        """Lengthen the arrays that are too short, one at a time. `needed` is by the pen's indices."""
        room = [needed.get(k, 0) for k in range(len(self.pen))]
        lengths = [len(array) if len(array) >= need else need + need // 4 + 64 for array, need in zip(self.pen, room)]
        if max(lengths) > _LONGEST_ARRAY or sum(lengths) * (BYTES_TRACED / 2 if self.trace else 6) > self.memory:
            raise Explosion(f"about {max(room):.2g} animals, more than {self.memory / 1e9:.3g} GB of memory can hold")
        for name, length in zip(L.Pen._fields, lengths):
            old = getattr(self.pen, name)
            if length > len(old):
                self.pen = self.pen._replace(**{name: np.empty(length, old.dtype)})
                if name not in ("unborn", "order"):
                    getattr(self.pen, name)[: len(old)] = old
        if self.trace and len(self.trace.lived) < sum(lengths):
            parents = np.empty((2, len(self.pen.unborn)), np.int32)
            self.trace = L.Trace(parents[0], parents[1], np.empty(sum(lengths), bool), self.trace.pup_chances)

    def advance(self, budget: int, stop: Array) -> bool:
        """Work for about `budget` fox-years. Returns whether the chunk is done."""
        plan = self.plan
        self.cursor[L.WORK] = 0
        while True:
            status = self._advance(
                *(plan.rules, plan.schedule, plan.tables, self.first, self.outcomes, self.cursor, self.words),
                *(self.census, self.vital, self.pen, self.scratch, self.trace, self.rows, budget, stop),
            )
            if status in (L.FINISHED, L.PAUSED):
                return status == L.FINISHED
            if status == L.UNCOUNTABLE:
                raise Explosion(f"more than the {LARGEST_COUNT:.0e} animals that can be counted")
            self.make_room(dict(enumerate(self.scratch.room.tolist())))

    def take_rows(self) -> Array:
        rows = self.rows[: self.cursor[L.ROWS]].copy()
        self.cursor[L.ROWS] = 0
        return rows
