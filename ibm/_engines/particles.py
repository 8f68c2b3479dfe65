"""This module makes the records with which compiled code takes particles through their years."""

from dataclasses import replace

import numpy as np

from deterministic._formulas.machine import machine_code
from deterministic._life_table import programs
from deterministic._life_table.names import genotype_matters
from deterministic._life_table.rate_checks import not_a_number
from deterministic._life_table.table import LifeTable
from deterministic._runtime.errors import InputError, miscompiled
from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._kernels.particles.year import ParticleModel
from ibm._kernels.workspace import Workspace


def needs_genotypes(life: LifeTable) -> bool:
    """Return whether any value depends on genotype, or the genotypes hold more than `initial.p` says."""
    structure = life.structure
    given = any(founders.kind is not None for founders in life.founders)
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


def rate_is_not_a_number(life: LifeTable, numbers: Array, workspace: Workspace, draws: dict[str, float]) -> InputError:
    """Return the error for the particle that the formulas were last shown, whose values are `numbers` and `draws`."""
    formulas, table = workspace.formulas, replace(life, numbers=numbers)
    year, size = formulas.clock
    reason = not_a_number(table, formulas.census, int(year), None, size)
    drew = ", ".join(f"{name} = {value:.4g}" for name, value in draws.items())
    return InputError(f"At {drew}, {reason}" if drew else reason) if reason else miscompiled()
