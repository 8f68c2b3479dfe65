"""The ensemble: replicates that each have a state, a set of values and a random stream."""

import threading
from dataclasses import replace

import numpy as np

from deterministic._life_table.rate_checks import labels, not_a_number, not_a_number_in_words
from deterministic._runtime.errors import miscompiled
from deterministic._runtime.jit import Array
from ibm._engines.animal_arrays import Individuals
from ibm._engines.families import kinship_in_book
from ibm._engines.formulas import draw_ahead, weather_for
from ibm._engines.memory import recycled
from ibm._engines.plan import Job, Plan, PopulationTooLarge, SimulationError, State
from ibm._engines.values import refuse_other_structure
from ibm._engines.workspace import workspace_for
from ibm._kernels import layout as L
from ibm._kernels.animals import journal
from ibm._kernels.random.samplers import LARGEST_COUNT
from ibm._kernels.random.streams import WORDS
from ibm._kernels.random.vector_check import vectors_are_right
from ibm._kernels.replicate_loop import compiled_loop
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
    Replicates,
    ReplicateState,
    Values,
)

_choosing = threading.Lock()
_ANY_WORK = 2**62


class Ensemble(Individuals):
    """The replicates of one job, each at a place that is counted from 0.

    `advance` runs them to the end one after another, and keeps no state but that of the replicate in progress, which
    is `current`. `run_to` runs them in stages, between which `states` may be read, `reorder` may copy them, and
    `set_values` may give new values. A place keeps its random stream, its weather's stream and its values throughout.
    """

    def __init__(self, plan: Plan, job: Job, memory: float) -> None:
        self.workspace, self.year = workspace_for(plan), -1  # The year is that of the last stage, or else -1.
        super().__init__(plan, memory, self.workspace.rates)
        with _choosing:  # Otherwise each thread would make and compile a separate loop.
            self._advance = compiled_loop(plan.year, self.trace is not None)
            if not vectors_are_right():
                raise miscompiled()
        _, _, class_counts, states, limit, notes, scores = (array[0].copy() for array in plan.values)
        words = np.zeros(WORDS, np.uint64)
        self.current = ReplicateState(class_counts.sum(axis=1), class_counts, states, limit, notes, scores, words)
        self.replicates = Replicates(*plan.values_for(job), self._blank_states(0))
        self._animals: list[State] = []  # by place, between the stages of the `agents` engine
        self.log = Log(
            cursor=np.array([(job.first, 0, job.replicates, -1, plan.schedule.years, 0, 0)], CURSOR),
            outcomes=np.zeros(job.replicates, OUTCOME),
            cuts=np.tile([-1, 0], (job.replicates, len(plan.life.structure.ranges), 1)),
            rows=recycled((plan.width, min(plan.most_rows, job.replicates * plan.rows_each) + 1)),
            stop=np.zeros(1, np.int64),
        )
        self.cursor, self.log.outcomes[[*EVENTS, "years"]] = self.log.cursor[0], -1
        self._make_room_for_founders()
        if job.state:
            for name, array in self._checkpointed().items():
                array[...] = job.state[name]
            self.restore(job.state)

    def _blank_states(self, places: int) -> ReplicateState:
        return ReplicateState(*(np.zeros((places, *array.shape), array.dtype) for array in self.current))

    def _make_room_for_founders(self) -> None:
        most = int(self.replicates.values.class_counts.sum(axis=(1, 2)).max())
        related = len(kinship_in_book(self.plan.scenario)[1].matrix)
        self.make_room(animals=most * (self.plan.year != "counts"), prey=self.plan.founders[1], kin=related)

    @property
    def number(self) -> int:
        """The number of individual animals in the replicate in progress. The `counts` engine has none."""
        return int(self.current.census.sum()) * (self.plan.year != "counts")

    @property
    def states(self) -> ReplicateState:
        """The states that the last stage left. The first axis of each array is the place."""
        return self.replicates.states

    def _checkpointed(self) -> State:
        return self.current._asdict() | {name: getattr(self.log, name) for name in ("cursor", "outcomes", "cuts")}

    def state(self) -> State:
        """Return the checkpoint from which a job that `advance` has left unfinished can go on."""
        return self._checkpointed() | self.state_of(self.number)

    def _not_a_number(self) -> Exception:
        values, formulas = self.replicates.values, self.workspace.formulas
        if self.plan.life.structure.by_animal:
            label = labels(self.plan.life)[np.isnan(self.workspace.rates.out_of_range).argmax()]
            return SimulationError(
                not_a_number_in_words(
                    label.partition(" (")[0], self.plan.life.structure.first_year + int(self.cursor["year"])
                )
            )
        life = replace(self.plan.life, numbers=values.numbers[self.replicates.value_set[self.cursor["done"]]])
        weather, year = formulas.numbers[life.weather_slots], int(self.cursor["year"])
        return SimulationError(
            not_a_number(life, formulas.census, year, weather, life.individuals.size) or miscompiled()
        )

    def _draw_weather(self) -> None:
        """Draw ahead for the replicate in progress, and for those after it if they stand in the same year."""
        place, year, until = (int(self.cursor[name]) for name in ("done", "year", "until"))
        if year == self.year:
            places, scores = range(place, len(self.log.outcomes)), self.states.scores[place:] if year >= 0 else None
        else:
            places, scores = range(place, place + 1), self.current.scores[None]
        self.workspace = self.workspace._replace(weather=weather_for(self.plan, places, max(0, year), until))
        draw_ahead(self.plan, self.replicates, self.workspace.weather, scores)

    def advance(self, budget: int, stop: Array | None = None) -> bool:
        """Work for about `budget` animal-years, or until `stop[0]` is set. Return whether the replicates are done."""
        setting, log = self.plan.setting, self.log if stop is None else self.log._replace(stop=stop)
        self.cursor["work_left"] = budget
        while True:
            status = self._advance(
                setting, self.replicates, self.current, self.animals, self.workspace, log, self.trace
            )
            if status in (FINISHED, PAUSED):
                return status == FINISHED
            if status == UNCOUNTABLE:
                raise PopulationTooLarge(f"more than the {LARGEST_COUNT:.0e} animals that can be counted")
            if status == NOT_A_NUMBER:
                raise self._not_a_number()
            if status == NO_WEATHER:
                self._draw_weather()
            else:
                self.make_room(**dict(zip(L.ROOM.names or (), self.workspace.scratch.room[0].tolist())))

    def empty_journal(self) -> bool:
        """Empty the journal, and return whether it was full."""
        assert self.trace is not None
        was_full, self.trace.numbers[L.ENTRIES] = journal.is_full(self.trace), 0
        return bool(was_full)

    def take_rows(self) -> Array:
        """Return the rows [column, row] recorded since they were last taken. Further work overwrites them."""
        rows = self.log.rows[:, : self.cursor["rows"]]
        self.cursor["rows"] = 0
        return rows

    def _run_places(self, first: int, end: int) -> list[Array]:
        self.cursor["done"], self.cursor["end"], rows = first, end, []
        while not self.advance(_ANY_WORK):
            rows.append(self.take_rows().copy())
            if self.plan.life.traits:  # A stage keeps no histograms.
                self.animals.traits.histograms.used[0] = 0
        return [*rows, self.take_rows().copy()]

    def run_to(self, year: int) -> Array:
        """Run every replicate on to that `year`, unless it stops first, and return the rows that were recorded."""
        if self.plan.keeps_journal or not max(0, self.year) <= year <= self.plan.schedule.years:
            raise ValueError("A stage runs forwards within run.years, and keeps no pedigree or markers.")
        places, rows = len(self.log.outcomes), []
        if self.year < 0:
            self.replicates, self._animals = self.replicates._replace(states=self._blank_states(places)), [{}] * places
        self.cursor["until"] = year
        self.workspace = self.workspace._replace(weather=weather_for(self.plan, range(0), 0))
        if self.plan.year == "counts":
            rows = self._run_places(0, places)
        else:
            for place, animals in enumerate(self._animals):
                if animals:
                    self.restore(animals)
                rows += self._run_places(place, place + 1)
                alive = int(self.states.census[place].sum())
                self._animals[place] = {name: np.copy(array) for name, array in self.state_of(alive).items()}
        self.year = year
        return np.concatenate(rows, axis=1)

    def reorder(self, sources: Array) -> None:
        """Give each place a copy of the state at its entry of `sources`, with that state's outcome so far."""
        if self.year < 0 or len(sources) != len(self.log.outcomes):
            raise ValueError("Reordering follows a stage, and needs one source for each place.")
        for array in (*self.states, self.log.outcomes, self.log.cuts):
            if array is not self.states.words:
                array[...] = array[sources]
        if self.plan.year != "counts":
            self._animals = [self._animals[source] for source in sources]

    def set_values(self, values: Values, value_set: Array) -> None:
        """Give each place the set of `values` at its entry of `value_set`. Founders matter only before year 0."""
        refuse_other_structure(self.plan.scenario, self.plan.values, values)
        value_set = np.arange(len(values.numbers))[value_set]  # Compiled code would not check these indices.
        if value_set.shape != self.log.outcomes.shape:
            raise ValueError("Each place needs one set of values.")
        values = Values(*(np.ascontiguousarray(new, old.dtype) for new, old in zip(values, self.plan.values)))
        self.replicates = self.replicates._replace(values=values, value_set=value_set)
        self._make_room_for_founders()
