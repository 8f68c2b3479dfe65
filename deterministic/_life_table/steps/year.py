"""This module lists the steps of the year in order. `ibm/_kernels/steps/year.py` has the same list for the engines."""

from deterministic._life_table.steps.ageing import Ageing
from deterministic._life_table.steps.breeding import Breeding
from deterministic._life_table.steps.ceiling import Ceiling
from deterministic._life_table.steps.dispersal import Dispersal
from deterministic._life_table.steps.harvest import Harvest
from deterministic._life_table.steps.quota import Quota
from deterministic._life_table.steps.release import Release
from deterministic._life_table.steps.step import Step
from deterministic._life_table.steps.survival import Survival
from deterministic._life_table.structure import Structure
from deterministic._schema.population import Population

STEPS: tuple[Step, ...] = (Breeding(), Survival(), Harvest(), Dispersal(), Ageing(), Quota(), Release(), Ceiling())


def steps_of(structure: Structure) -> list[Step]:
    """Return the steps that a life table uses."""
    return [instance for step in STEPS for instance in step.instances(structure)]


def check_steps(population: Population) -> list[str]:
    """Return the steps' warnings about a user's life table. Raise `InputError` if some step's keys do not fit."""
    return [warning for step in STEPS for warning in step.check(population)]
