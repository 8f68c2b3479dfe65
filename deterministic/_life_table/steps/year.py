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

STEPS: tuple[Step, ...] = (Breeding(), Survival(), Harvest(), Dispersal(), Ageing(), Quota(), Release(), Ceiling())


def steps_of(structure: Structure) -> list[Step]:
    """Return the steps that a life table uses."""
    return [instance for step in STEPS for instance in step.instances(structure)]
