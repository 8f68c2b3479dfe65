"""Repeats go on in rounds until the intervals are narrow enough, or the budget is spent.

A pilot first chooses how many particles a repeat has. Its repeats are then put aside, so that choice biases nothing.
"""

import math
from functools import partial, reduce
from typing import Any

import numpy as np

from deterministic._models.uncertain import drawn_names, names_in_formulas
from deterministic._runtime.errors import InputError
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import first_year
from ibm._engines.scheduling import run_calls
from ibm._engines.scouts import RAREST_YEAR
from ibm._engines.splitting import Split, Splitting, SplittingJob
from ibm._kernels.particles.splitting import REACHED
from ibm._statistics.intervals import effective_number
from ibm._studies.rare import estimates

_PILOT_REPEATS, _FEWEST_REPEATS = 12, 32
_FEWEST_PARTICLES, _USUAL_PARTICLES, _MOST_PARTICLES, _NUMBERS_IN_A_REPEAT = 256, 1024, 16_384, 1.5e7
_USUAL_YEARS_A_REPEAT, _YEARS_A_JOB, _FEWEST_JOBS = 500_000, 1_000_000, 8
_AGREEING = 0.8  # The pilot's repeats agree if their effective number is this share of them.
_MOST_YEARS_KEPT = 4_000_000  # The weights of so many years of all repeats together are held in memory.
_OUTWEIGHING = 10  # A case that was never drawn hardly matters if the event is so many times likelier than it.


def _run(splitting: Splitting, job: SplittingJob, memory: float) -> Split:
    return splitting.run(job)


def refuse_small_budget(years: int, budget: float) -> None:
    if (least := (_PILOT_REPEATS + _FEWEST_REPEATS) * _FEWEST_PARTICLES * years) > budget:
        raise InputError(
            f"run.years = {years:,} needs a budget of at least {least:,} simulated years, not {budget:,.0f}. "
            "Raise --budget, or use fewer years: the mean time needs only enough for the yearly risk to settle."
        )


class Repeater:
    """This runs the repeats of one size, within a `budget` of simulated years."""

    def __init__(self, splitting: Splitting, precision: float, budget: float, client: Any = None) -> None:
        self.splitting, self.precision, self.budget, self._client = splitting, precision, budget, client
        self.years, self.repeats, self.spent = splitting.scenario.run.years, 0, 0

    def run(self, count: int, particles: int, doing: str) -> Split:
        """Run so many new repeats. The progress bar says what they are `doing`."""
        step = max(1, min(_YEARS_A_JOB // (particles * self.years), -(-count // _FEWEST_JOBS)))
        jobs = {k: SplittingJob(self.repeats + k, min(step, count - k), particles) for k in range(0, count, step)}
        self.repeats, self.spent = self.repeats + count, self.spent + count * particles * self.years
        results = {}
        with progress_bar(count, "repeat") as bar:
            bar.set_description(doing, refresh=False)

            def take(start: int, result: Split) -> None:
                results[start] = result
                bar.update(jobs[start].repeats)

            calls: Any = {start: partial(_run, self.splitting, job) for start, job in jobs.items()}
            run_calls(calls, take, self._client, self.splitting.scenario.run.workers)
        return reduce(Split.joined, (results[start] for start in jobs))

    def _affords(self, repeats: int, particles: int) -> bool:
        return self.spent + repeats * particles * self.years <= self.budget

    def choose_particles(self) -> int:
        """Return the fewest particles with which a pilot's repeats agree, or else the most that can be afforded."""
        both = _PILOT_REPEATS + _FEWEST_REPEATS
        most = max(_FEWEST_PARTICLES, min(_MOST_PARTICLES, _NUMBERS_IN_A_REPEAT / self.splitting.numbers_a_particle))
        particles = _USUAL_PARTICLES
        while particles > _FEWEST_PARTICLES and (
            particles > min(most, _USUAL_YEARS_A_REPEAT / self.years) or not self._affords(both, particles)
        ):
            particles //= 2
        while 4 * particles <= most and self._affords(_PILOT_REPEATS + 4 * _FEWEST_REPEATS, particles):
            chances = self.run(_PILOT_REPEATS, particles, "Choosing the particles").by_year[..., REACHED].sum(axis=1)
            if chances.any() and effective_number(chances / chances.max()) >= _AGREEING * _PILOT_REPEATS:
                break
            particles *= 4
        return particles

    def _facts(self, split: Split) -> dict[str, Any]:
        scenario, life = self.splitting.scenario, self.splitting.plan.life
        mean_time, reason = estimates.mean_time_of(split.by_year, len(life.numbers), self.precision)
        chance = estimates.chance_of(split.by_year, first_year(scenario))
        if reason is None and math.isnan(chance["chance_low"]):
            reason = estimates.DISAGREE
        if reason in estimates.UNSETTLED and estimates.all_have_met_it(split.by_year):
            reason = estimates.NOT_RARE
        if reason is None and "year" in names_in_formulas(life):
            reason = estimates.FOLLOWS_THE_YEAR
        if drawn_names(scenario):
            reason = estimates.UNCERTAIN
        if reason:
            mean_time = dict.fromkeys(mean_time, math.nan)
        return chance | mean_time | {"mean_time_reason": reason}

    def _out_of_reach(self, chance: float, draws: int) -> str | None:
        """Return what was too rare to be drawn, if the `chance` is so small that this might outweigh it."""
        life = self.splitting.plan.life
        table_rows = math.prod(
            {prior.table: len(prior.numbers) for prior in life.priors.values() if prior.table}.values()
        )
        has_laws = any(prior.law not in ("fixed", "table") for prior in life.priors.values())
        if chance * draws < _OUTWEIGHING and (has_laws or draws < _OUTWEIGHING * table_rows):
            return estimates.UNCERTAIN
        has_normal_scores = any(not law.has_uniform_scores or law.follows for law in life.weather.values())
        return estimates.WEATHER if has_normal_scores and chance < _OUTWEIGHING * self.years * RAREST_YEAR else None

    def estimate(self) -> tuple[Split, dict[str, Any]]:
        """Return the repeats that count, and their facts."""
        particles = self.choose_particles()
        split = self.run(_FEWEST_REPEATS, particles, "Repeating")
        while True:
            facts, done = self._facts(split), len(split.by_year)
            gap = estimates.shortfall(facts, self.precision)
            affordable = min(
                (self.budget - self.spent) // (particles * self.years), _MOST_YEARS_KEPT // self.years - done
            )
            is_doubtful = facts["mean_time_reason"] in estimates.UNSETTLED and estimates.trend_is_doubtful(
                split.by_year, len(self.splitting.plan.life.numbers), self.precision
            )
            if affordable < 1 or (gap <= 1 and not is_doubtful) or not split.by_year[..., REACHED].any():
                break
            wanted = done * float(np.clip(1.1 * gap**2 - 1, 0.25, 1.0))
            doing = f"Within {100 * gap * self.precision:.0f}%" if gap < math.inf else "Repeating"
            split = split.joined(self.run(int(min(affordable, wanted)), particles, doing))
        unseen = self._out_of_reach(facts["chance"], done * self.splitting.draws_in(particles))
        work = {"repeats": done, "particles": particles, "simulated_years": self.spent}
        return split, facts | {"precise": bool(gap <= 1), "out_of_reach": unseen} | work
