"""This module makes the records and the weather with which compiled code takes particles through their years."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from deterministic._formulas.machine import machine_code
from deterministic._life_table import programs
from deterministic._life_table.names import genotype_matters
from deterministic._life_table.rate_checks import not_a_number
from deterministic._life_table.table import LifeTable
from deterministic._life_table.weather import Weather, next_scores, values_from_scores
from deterministic._runtime.errors import InputError, miscompiled
from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._kernels.particles.year import ParticleModel
from ibm._kernels.workspace import Workspace

_PARTICLES_AT_ONCE, _NUMBERS_AT_ONCE = 2**13, 2**22


def groups_at_once(particles: int, numbers: int) -> int:
    """Return how many groups may take their years side by side, if each has so many `particles` and `numbers`."""
    return max(1, min(_PARTICLES_AT_ONCE // particles, _NUMBERS_AT_ONCE // numbers))


def needs_genotypes(life: LifeTable) -> bool:
    """Return whether any value depends on genotype, or the genotypes hold more than `initial.p` says."""
    structure = life.structure
    given = life.mutants is not None or any(founders.kind is not None for founders in life.founders)
    released = any(
        life.numbers[0, release.p.index] != life.numbers[0, life.founders[0].p.index] for release in structure.releases
    )
    return structure.built_in or genotype_matters(structure) or bool(structure.mutation) or given or released


def particle_model(plan: Plan, with_genotypes: bool, limit: bool = False) -> ParticleModel:
    joined, mean_year = 1 if with_genotypes else 3, programs.mean_year(plan.life.structure) if limit else None
    return ParticleModel(
        life=plan.setting.life,
        classes=plan.life.classes.number // joined,
        joined=joined,
        limit_code=machine_code(mean_year).address if mean_year else 0,
        limit_after=np.zeros(len(mean_year.outputs[0]) if mean_year else 0),
    )


def as_particles(model: ParticleModel, censuses: Array, states: Array) -> Array:
    """Return the particles [set, entry] that have these `censuses` [set, class] and `states` of the environment."""
    return np.column_stack([censuses.reshape(len(censuses), model.classes, -1).sum(axis=2), states]).astype(float)


class ParticleWeather:
    """This holds the weather of groups of particles year by year, in `values` [even or odd year, group, particle]."""

    def __init__(self, values: Array) -> None:
        self._values, self.scores = values, np.zeros(values.shape[1:])

    def stages(self, censuses: int) -> list[range]:
        """Return the spans of years that compiled code can run without new weather."""
        return [range(year, year + 1) for year in range(censuses)] if self.scores.size else [range(censuses)]

    def advance(self, laws: Mapping[str, Weather], year: int, sources: Array, new: Array) -> None:
        """Make that year's weather from its `new` scores. Each particle remembers the last year of its source."""
        remembers = year > 0 and any(law.autocorrelation for law in laws.values())
        groups = np.arange(len(sources))[:, None]
        self.scores = next_scores(laws, self.scores[groups, sources], new) if remembers else new
        self._values[year % 2] = values_from_scores(laws, self.scores, year)


def rate_is_not_a_number(life: LifeTable, numbers: Array, workspace: Workspace, draws: dict[str, float]) -> InputError:
    """Return the error for the particle that the formulas were last shown, whose values are `numbers` and `draws`."""
    formulas, table = workspace.formulas, replace(life, numbers=numbers)
    year, size = formulas.clock
    reason = not_a_number(table, formulas.census, int(year), None, size)
    drew = ", ".join(f"{name} = {value:.4g}" for name, value in draws.items())
    return InputError(f"At {drew}, {reason}" if drew else reason) if reason else miscompiled()
