"""A chunk of replicates, as the compiled life cycle works on it."""

import threading

import numpy as np

from deterministic._life_table.rate_checks import not_a_number
from deterministic._runtime.errors import miscompiled
from deterministic._runtime.jit import Array
from ibm._engines.animal_arrays import Individuals
from ibm._engines.formulas import weather_for
from ibm._engines.plan import Job, Plan, PopulationTooLarge, SimulationError, State
from ibm._engines.workspace import workspace_for
from ibm._kernels import layout as L
from ibm._kernels.random.samplers import LARGEST_COUNT
from ibm._kernels.random.simd import vectors_are_right
from ibm._kernels.random.streams import WORDS
from ibm._kernels.replicate_loop import life_cycle
from ibm._kernels.replicates import (
    CURSOR,
    EVENTS,
    FINISHED,
    NO_WEATHER,
    NOT_A_NUMBER,
    OUTCOME,
    PAUSED,
    UNCOUNTABLE,
    Log,
    ReplicateState,
)

_choosing = threading.Lock()


class Ensemble(Individuals):
    def __init__(self, plan: Plan, job: Job, memory: float) -> None:
        super().__init__(plan, memory)
        with _choosing:  # or each thread would make, and compile, a loop of its own
            self._advance = life_cycle(plan.year, self.trace is not None)
            if plan.year in ("foxes", "roaming") and not vectors_are_right():
                raise miscompiled()
        start, self.workshop = plan.setting.start, workspace_for(plan)
        self.living = ReplicateState(start.stock.sum(axis=1), *map(np.copy, start[1:]), np.zeros(WORDS, np.uint64))  # type: ignore[call-arg]
        self.log = Log(
            cursor=np.array([(job.first, 0, -1, 0, 0)], CURSOR),
            outcomes=np.zeros(job.replicates, OUTCOME),
            cuts=np.tile([-1, 0], (job.replicates, len(plan.life.structure.ranges), 1)),
            rows=np.empty((plan.width, min(plan.most_rows, job.replicates * plan.rows_each) + 1)),
            stop=np.zeros(1, np.int64),
        )
        self.cursor, self.log.outcomes[list(EVENTS)] = self.log.cursor[0], -1
        self.make_room(foxes=self.number)
        if job.state:
            for name, array in self._saved().items():
                array[...] = job.state[name]
            self.restore(job.state)

    @property
    def number(self) -> int:
        """Of foxes in the pen."""
        return int(self.living.census.sum()) * (self.plan.year != "counts")

    def _saved(self) -> State:
        return self.living._asdict() | {name: getattr(self.log, name) for name in ("cursor", "outcomes", "cuts")}

    def state(self) -> State:
        return self._saved() | self.state_of(self.number)

    def _not_a_number(self) -> Exception:
        life, formulas, year = self.plan.life, self.workshop.formulas, int(self.cursor["year"])
        weather = formulas.numbers[year % len(life.numbers), life.weather_slots]
        return SimulationError(
            not_a_number(life, formulas.census, year, weather, life.individuals.size) or miscompiled()
        )

    def advance(self, budget: int, stop: Array | None = None) -> bool:
        """Work for about `budget` fox-years, or until `stop[0]` is set. Returns whether the chunk is done."""
        plan, cursor, log = self.plan, self.cursor, self.log if stop is None else self.log._replace(stop=stop)
        cursor["work_left"] = budget
        while True:
            status = self._advance(plan.setting, self.living, self.pen, self.workshop, log, self.trace)
            if status in (FINISHED, PAUSED):
                return status == FINISHED
            if status == UNCOUNTABLE:
                raise PopulationTooLarge(f"more than the {LARGEST_COUNT:.0e} animals that can be counted")
            if status == NOT_A_NUMBER:
                raise self._not_a_number()
            if status == NO_WEATHER:
                left = range(cursor["first"] + cursor["done"], cursor["first"] + len(log.outcomes))
                self.workshop = self.workshop._replace(sky=weather_for(plan, left, max(0, int(cursor["year"]))))
            else:
                self.make_room(**dict(zip(L.ROOM.names or (), self.workshop.scratch.room[0].tolist())))

    def take_rows(self) -> Array:
        rows = self.log.rows[:, : self.cursor["rows"]].copy()
        self.cursor["rows"] = 0
        return rows
