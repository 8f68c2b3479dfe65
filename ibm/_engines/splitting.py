"""Runs independent repeats of the splitting towards a rare event.

A repeat's result depends only on the scenario, the seed, the event, its particles and its number.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from deterministic._formulas.machine import machine_code
from deterministic._life_table import programs
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from deterministic._schema.population import column_name, first_year
from ibm._engines.extinction import needs_both_sexes
from ibm._engines.particles import as_particles, groups_at_once, particle_model, rate_is_not_a_number
from ibm._engines.plan import Plan
from ibm._engines.scouts import ScoutedWeather, scouts_among
from ibm._engines.values import values_of_replicates
from ibm._engines.workspace import workspace_for
from ibm._kernels.particles import splitting as kernel
from ibm._kernels.particles.progress import EVENTS, Event
from ibm._kernels.particles.splitting import Repeats, Selection, SplittingLog, run_repeats
from ibm._kernels.particles.year import ParticleModel
from ibm._kernels.random.samplers import LARGEST_COUNT
from ibm._kernels.random.streams import new_stream
from ibm._kernels.replicates import UNCOUNTABLE, Values
from ibm._kernels.workspace import Workspace
from ibm._scenario.scenario import Scenario

ROUTE_YEARS = 200  # A route goes back at most so many years.
_PARTICLES_A_DRAW = 8  # Where replicates draw their own values, so many particles begin from each draw.
_DRAW_BITS = 24  # A repeat's draws are those of replicates whose numbers have so many bits for the draw.


class SplittingJob(NamedTuple):
    """These are so many `repeats`, numbered from the `first` on."""

    first: int
    repeats: int
    particles: int


class Split(NamedTuple):
    """These are the results of some repeats, as `SplittingLog` describes them. The last two are summed over those."""

    by_year: Array
    cuts: Array
    route: Array

    def joined(self, other: "Split") -> "Split":
        return Split(np.concatenate([self.by_year, other.by_year]), self.cuts + other.cuts, self.route + other.route)


@dataclass(frozen=True)
class Splitting:
    """This runs a scenario towards one of the `EVENTS`, with the `counts` engine."""

    scenario: Scenario
    event: str

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.scenario._with({"run.engine": "counts"}))

    @property
    def route_columns(self) -> list[str]:
        return [
            "animals",
            "p",
            column_name(self.scenario, "minor_allele"),
            *self.plan.life.states,
            *self.plan.life.weather,
        ]

    def draws_in(self, particles: int) -> int:
        """Return from how many draws of any uncertain values a repeat of so many `particles` begins."""
        return particles // _PARTICLES_A_DRAW

    @property
    def numbers_a_particle(self) -> int:
        """About how many numbers of eight bytes a repeat holds for each particle."""
        life = self.plan.life
        recent = min(self.scenario.run.years, ROUTE_YEARS) * (1 + len(self.route_columns)) // 2
        of_draws = (life.numbers.size + 3 * life.structure.entries) // _PARTICLES_A_DRAW * life.replicates_differ
        return 2 * life.structure.entries + 8 * len(life.weather) + 2 * len(life.states) + recent + of_draws + 16

    @property
    def _memories(self) -> tuple[int, int]:
        """The number of distances that autocorrelated weather gives, and of the states that give two each."""
        life = self.plan.life
        autocorrelated = sum(bool(law.autocorrelation) for law in life.weather.values())
        return min(2, autocorrelated), len(life.states) - life.structure.harvests

    def _importance(self) -> Array:
        """Return how much each distance counts. The weather's count as one together, and so do the states'."""
        (weather, states), forecast = self._memories, 4 if self.event == "either" else 2
        return np.repeat([1 / max(1, weather), 1 / max(1, 2 * states), 1.0], [weather, 2 * states, forecast])

    def _years_ahead(self) -> int:
        """Return how far the distances look ahead: further with ages, states or a memory in the weather."""
        classes = self.plan.life.classes
        return 1 + min(8, classes.ages - 1 + 2 * classes.open_ended + 3 * any(self._memories))

    def _event(self) -> Event:
        scenario, life = self.scenario, self.plan.life
        mean_year, is_quasi = programs.mean_year(life.structure), self.event == "quasi_extinct"
        return Event(
            kind=EVENTS.index(self.event),
            fewest=float(scenario.run.quasi_extinction) if is_quasi else 1.0,
            has_sexes=life.classes.sexes == 2,
            needs_both_sexes=needs_both_sexes(scenario),
            is_clonal=scenario.model == "clonal",
            alleles_return=bool(life.structure.mutation or life.structure.releases),
            animals_return=bool(life.structure.releases),
            years_ahead=self._years_ahead(),
            mean_year=machine_code(mean_year).address,
            memory=life.weather_numbers()[:, 2].copy(),
            measures_of_weather=self._memories[0],
            states=self._memories[1],
            ahead=np.zeros(len(mean_year.outputs[0])),
            anomalies=np.zeros(len(life.weather)),
        )

    def _values(self, numbering: Array, particles: int) -> tuple[Values, Array]:
        """Return the sets of values, and each particle's set [repeat, particle]."""
        if not self.plan.life.replicates_differ:
            return self.plan.values, np.zeros((len(numbering), particles), np.int64)
        draws = self.draws_in(particles)
        replicates = ((numbering[:, None] << _DRAW_BITS) + np.arange(draws)).ravel()
        value_sets = draws * np.arange(len(numbering))[:, None] + np.arange(particles) % draws
        return values_of_replicates(self.plan.scenario, replicates), value_sets

    def _arrays(
        self, model: ParticleModel, numbering: Array, values: Values, value_sets: Array
    ) -> tuple[Repeats, Selection, SplittingLog]:
        (count, particles), life, years = value_sets.shape, self.plan.life, self.scenario.run.years
        founders, length = as_particles(model, values.class_counts[..., 0], values.states), min(years, ROUTE_YEARS) + 1
        key = np.random.SeedSequence([self.scenario.run.seed, 5]).generate_state(4, np.uint64)
        scouts = scouts_among(particles, life)
        repeats = Repeats(
            scouts=scouts,
            words=np.array([new_stream(key, number) for number in numbering]),
            numbers=values.numbers.copy(),
            ordinary=np.ascontiguousarray(values.numbers[:, 0, life.weather_slots]),
            particles=np.tile(founders[value_sets], (2, 1, 1, 1)),
            weather=np.zeros((2, count, particles, len(life.weather))),
            scores=np.zeros((count, particles, len(life.weather))),
            reaching=np.zeros(count),
            counts=np.full(count, particles - scouts),
            sources=np.tile(np.arange(particles), (count, 1)),
            weights=np.full((count, particles), 1 / (particles - scouts)),
            value_sets=value_sets.copy(),
        )
        selection = Selection(
            weights=np.zeros(particles),
            value_sets=np.zeros(particles, np.int64),
            distances=np.zeros((particles, len(self._importance()))),
            importance=self._importance(),
            worth=np.zeros(particles),
            unit=np.zeros(1),
            places=np.zeros(particles, np.int64),
            listed=np.zeros(particles, np.int64),
            half_sorted=np.zeros(particles, np.int64),
            by_cell=np.zeros(kernel.CELLS),
            starts=np.zeros(max(kernel.CELLS, kernel.DOUBLINGS) + 1, np.int64),
        )
        log = SplittingLog(
            by_year=np.zeros((count, years + 1, 3)),
            cuts=np.zeros((count, len(life.structure.ranges))),
            route=np.zeros((count, length, len(self.route_columns), 2)),
            recent=np.zeros((count, length, particles, len(self.route_columns)), np.float32),
            parents=np.zeros((count, length, particles), np.int32),
        )
        return repeats, selection, log

    def _error(self, trouble: int, numbers: Array, workspace: Workspace) -> InputError:
        """Return the error for a year that could not be lived with these `numbers` [year of the period, slot]."""
        life = self.plan.life
        if trouble == UNCOUNTABLE:
            year = first_year(self.scenario) + int(workspace.formulas.clock[0])
            return InputError(
                f"The population exploded: after year {year:,} it would have more than the {LARGEST_COUNT:.0e} animals "
                "that can be counted. Give it crowding or a ceiling, or use fewer run.years."
            )
        names = [name for name, prior in life.priors.items() if prior.law != "fixed"]
        draws = {name: numbers[0, life.keys.index(f"uncertain.{name}")] for name in names}
        draws |= dict(zip(life.weather, numbers[int(workspace.formulas.clock[0]) % len(numbers), life.weather_slots]))
        return rate_is_not_a_number(life, numbers, workspace, draws)

    def _side_by_side(self, numbering: Array, particles: int) -> Split:
        model, event, workspace = particle_model(self.plan, True), self._event(), workspace_for(self.plan)
        values, value_sets = self._values(numbering, particles)
        repeats, selection, log = self._arrays(model, numbering, values, value_sets)
        weather = ScoutedWeather(self.plan.life, values, repeats)
        for years in weather.stages(self.scenario.run.years + 1):
            weather.draw(years.start)
            trouble, value_set = run_repeats(model, event, repeats, selection, log, workspace, years.start, years.stop)
            if trouble:
                raise self._error(trouble, repeats.numbers[value_set], workspace)
        return Split(log.by_year, log.cuts.sum(axis=0), log.route.sum(axis=0))

    def run(self, job: SplittingJob) -> Split:
        """Run the repeats of a job. Raise `InputError` if a rate is not a number, or a population explodes."""
        step = groups_at_once(job.particles, job.particles * self.numbers_a_particle)
        numbering = job.first + np.arange(job.repeats)
        parts = (self._side_by_side(numbering[k : k + step], job.particles) for k in range(0, job.repeats, step))
        return reduce(Split.joined, parts)
