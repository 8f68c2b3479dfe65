"""Runs a particle filter for each of some draws of the uncertain values.

A filter's result depends only on the scenario, the seed, its values, its particles and its number.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import objects
from deterministic._formulas.machine import machine_code
from deterministic._formulas.program import Program, trace
from deterministic._life_table import programs
from deterministic._life_table.drawn_numbers import Draws
from deterministic._life_table.weather import new_scores, uniforms
from deterministic._maps.lookup import limit_of
from deterministic._runtime.jit import Array
from deterministic._schema.observed import LAWS as KEYS_OF_LAWS
from deterministic._schema.sections import entries
from ibm._engines.particles import (
    ParticleWeather,
    as_particles,
    groups_at_once,
    needs_genotypes,
    particle_model,
    rate_is_not_a_number,
)
from ibm._engines.plan import Plan
from ibm._engines.values import values_at_draws
from ibm._engines.workspace import workspace_for
from ibm._kernels.particles.filter import ANIMALS, COPIES, EXPECTED, FilterLog, Filters, Observations, run_filters
from ibm._kernels.particles.laws import LAWS
from ibm._kernels.particles.year import ParticleModel
from ibm._kernels.replicates import Values
from ibm._scenario.scenario import Scenario
from ibm._scenario.series_files import observations_of

_PARTICLE_BITS = 24  # A particle has the weather of a replicate whose number joins its filter's and its own.


class FilterJob(NamedTuple):
    """These are some filters to run, numbered from the `first` on, and what to keep of them."""

    first: int
    filters: int
    draws: Draws
    particles: int
    keeps_paths: bool = False  # whether to keep one history of each filter, with its last state
    predictions: int = 0  # So many particles' predictions are kept. The filter then passes over impossible years.
    fewest_effective: float = 0.0  # It also passes over any year whose weights leave fewer effective particles.

    def part(self, start: int, length: int) -> "FilterJob":
        draws = {name: values[start : start + length] for name, values in self.draws.items()}
        return self._replace(first=self.first + start, filters=min(length, self.filters - start), draws=draws)


class Filtered(NamedTuple):
    """These are the results of some filters. The first axis of each array is the filter."""

    log_likelihood: Array
    before_overflow: Array  # the log-likelihood of the years before a particle overflowed, or minus infinity
    cuts: Array  # [filter, rate]: the share of the particles' years in which the rate was cut to its range
    paths: Array  # [filter, year, column]: a history that is drawn by its weight, with the columns of `filter.py`
    last_particles: Array  # [filter, entry]: that history's last year, in animals
    last_scores: Array  # [filter, variable]: the weather's memory in that year
    effective: Array  # [filter, year]: the effective number of particles
    predicted: Array  # [filter, year, particle, series, 2]: `expect`, and the shape or sd


def joined(parts: list[Filtered]) -> Filtered:
    return Filtered(*map(np.concatenate, zip(*parts)))


@dataclass(frozen=True)
class Likelihood:
    """This is the likelihood of a scenario's observations, under the `counts` engine or else the `limit`.

    The scenario's `run.years` must reach its last observation.
    """

    scenario: Scenario
    limit: bool

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.scenario._with({"run.engine": "counts"}))

    @cached_property
    def has_genotypes(self) -> bool:
        return needs_genotypes(self.plan.life)

    @property
    def is_exact(self) -> bool:
        """Whether one particle gives the likelihood, since nothing is left to chance."""
        weather = self.plan.life.weather.values()
        return self.limit and all(
            len(law.known) >= self.years and not np.isnan(law.known[: self.years]).any() for law in weather
        )

    @cached_property
    def laws(self) -> dict[str, str]:
        """The law of each observed series, by its name."""
        return {name: keys["law"] for name, keys in entries(self.scenario.observed).items()}

    @cached_property
    def observed(self) -> Array:
        """The values and the trials, as [2, year, series] up to the last observed year. The rest is not a number."""
        scenario, table = self.scenario, np.full((2, self.scenario.run.years + 1, len(self.laws)), np.nan)
        for series, (name, keys) in enumerate(entries(scenario.observed).items()):
            for year, value_and_trials in observations_of(name, keys, scenario._measured).items():
                table[:, year - scenario.initial.year, series] = value_and_trials
        return np.ascontiguousarray(table[:, : np.flatnonzero(~np.isnan(table[0]).all(axis=1))[-1] + 1])

    @property
    def years(self) -> int:
        """The number of censuses, from year 0 to the last observed year."""
        return self.observed.shape[1]

    @property
    def entries(self) -> int:
        """The length of a particle."""
        life = self.plan.life
        return life.classes.number // (1 if self.has_genotypes else 3) + len(life.states)

    @cached_property
    def program(self) -> Program:
        """The program that gives each series' `expect`, and its shape, its sd or else 1."""
        structure = self.plan.life.structure
        wanted = [f"observed.{name}.{key}" for name, law in self.laws.items() for key in ("expect", KEYS_OF_LAWS[law])]
        given = tuple(key for key in wanted if key in dict(structure.values))
        values = programs.whole_population_values(structure, given)

        def with_ones(*inputs: Array) -> list[Array]:
            by_key = dict(zip(given, values.within(*inputs)[0]))
            return [objects([by_key.get(key, 1.0) for key in wanted])]

        return trace(with_ones, *values.inputs)

    @cached_property
    def _constant(self) -> float:
        """The sum of the terms of the log densities that depend on the observations alone."""
        from scipy.special import gammaln

        total = 0.0
        for law, values, trials in zip(self.laws.values(), *self.observed.swapaxes(1, 2)):
            values, trials = values[~np.isnan(values)], trials[~np.isnan(values)]
            if law in ("normal", "lognormal"):
                total -= len(values) * math.log(2 * math.pi) / 2 + (np.log(values).sum() if law == "lognormal" else 0)
            else:
                total -= gammaln(values + 1).sum()
            if law == "binomial":
                total += (gammaln(trials + 1) - gammaln(trials - values + 1)).sum()
        return total

    def _founders(self, model: ParticleModel, values: Values) -> Array:
        if not self.limit:
            return as_particles(model, values.class_counts[..., 0], values.states)
        starts = limit_of(self.plan.scenario).to_life(values.limit)
        return as_particles(model, *np.split(starts, [self.plan.life.classes.number], axis=1))

    def _arrays(self, job: FilterJob, model: ParticleModel, values: Values) -> tuple[Filters, FilterLog]:
        life, shape, series = self.plan.life, (job.filters, job.particles), len(self.laws)
        filters = Filters(
            key=np.random.SeedSequence([self.scenario.run.seed, 1]).generate_state(4, np.uint64),
            numbering=job.first + np.arange(job.filters),
            words=np.zeros((job.filters, 4), np.uint64),
            numbers=values.numbers,
            particles=np.tile(self._founders(model, values)[:, None], (2, 1, job.particles, 1)),
            weather=np.zeros((2, *shape, len(life.weather))),
            sources=np.tile(np.arange(job.particles), (job.filters, 1)),
            weights=np.zeros(job.particles),
            fewest_effective=float(job.fewest_effective),
        )
        traced = (job.filters, self.years, job.particles * job.keeps_paths)
        log = FilterLog(
            log_likelihood=np.zeros(job.filters),
            before_overflow=np.full(job.filters, -np.inf),
            cuts=np.zeros((job.filters, len(life.structure.ranges)), np.int64),
            effective=np.zeros((job.filters, self.years), np.float32),
            history=np.zeros((*traced, EXPECTED + series), np.float32),
            parents=np.zeros(traced, np.int32),
            predicted=np.zeros((job.filters, self.years, job.predictions, series, 2), np.float32),
        )
        return filters, log

    def _filter(self, job: FilterJob, model: ParticleModel, values: Values, filters: Filters, log: FilterLog) -> Array:
        """Take the `filters` through every year, and return the last year's scores [filter, particle, variable]."""
        life, workspace = self.plan.life, workspace_for(self.plan)
        workspace.formulas.clock[1] = 1.0 if self.limit else life.individuals.size
        laws = np.array([LAWS.index(law) for law in self.laws.values()])
        code, (seen, trials) = machine_code(self.program).address, self.observed
        observations = Observations(code, laws, seen, trials, np.zeros((len(laws), 2)))
        weather = ParticleWeather(filters.weather)
        replicates = (((filters.numbering[:, None] + 1) << _PARTICLE_BITS) + np.arange(job.particles)).ravel()
        laws_of_weather = life.weather_with(values.weather[:, None])
        for years in weather.stages(self.years):
            new = new_scores(laws_of_weather, self.scenario.run.seed, replicates, years.start)
            weather.advance(laws_of_weather, years.start, filters.sources, new.reshape(weather.scores.shape))
            if (index := run_filters(model, observations, filters, log, workspace, years.start, years.stop)) >= 0:
                draws = {name: job.draws[name][index] for name, prior in life.priors.items() if prior.law != "fixed"}
                raise rate_is_not_a_number(life, values.numbers[index], workspace, draws)
        return weather.scores

    def _draw_histories(self, filters: Filters, log: FilterLog, scores: Array, classes: int) -> tuple[Array, ...]:
        """Draw one last particle of each filter by its weight. Return its history, itself and its weather's scores."""
        (count, particles), paths = filters.sources.shape, np.empty_like(log.history[:, :, 0])
        picks = uniforms(self.scenario.run.seed, "the last particle", filters.numbering, range(1))[:, 0] * particles
        each = np.arange(count)
        chosen = place = filters.sources[each, picks.astype(int)]
        for year in reversed(range(self.years)):
            paths[:, year], place = log.history[each, year, place], log.parents[each, year, place]
        last = filters.particles[(self.years - 1) % 2, each, chosen]
        if self.limit:  # The limit is at size 1.
            paths[..., [ANIMALS, COPIES]] *= self.scenario.individuals.size
            last[:, :classes] *= self.scenario.individuals.size
        return paths, last, scores[each, chosen]

    def _side_by_side(self, job: FilterJob) -> Filtered:
        model = particle_model(self.plan, self.has_genotypes, self.limit)
        values = values_at_draws(self.plan.scenario, job.draws, job.filters, with_limit=self.limit)
        filters, log = self._arrays(job, model, values)
        scores, nothing = self._filter(job, model, values, filters, log), np.empty((job.filters, 0))
        paths, last, last_scores = (
            self._draw_histories(filters, log, scores, model.classes) if job.keeps_paths else [nothing] * 3
        )
        return Filtered(
            log.log_likelihood + self._constant,
            log.before_overflow + self._constant,
            (log.cuts / (job.particles * max(1, self.years - 1))).astype(np.float32),
            paths,
            last,
            last_scores,
            log.effective if job.predictions else nothing,
            log.predicted,
        )

    def run(self, job: FilterJob) -> Filtered:
        """Run the filters of a job. Raise `InputError` if a rate is not a number in one of them."""
        numbers_each = self.plan.life.numbers.size + job.particles * self.numbers_a_particle
        step = groups_at_once(job.particles, numbers_each)
        return joined([self._side_by_side(job.part(start, step)) for start in range(0, job.filters, step)])

    @property
    def numbers_a_particle(self) -> int:
        """About how many numbers of eight bytes a filter holds for each particle, with its history."""
        return 2 * self.entries + 6 * len(self.plan.life.weather) + self.years * (3 + len(self.laws)) // 2
