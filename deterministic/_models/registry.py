"""This module finds every model by the name that a scenario gives it."""

from deterministic._life_table import programs
from deterministic._life_table.build import life_table
from deterministic._life_table.names import names_used
from deterministic._life_table.table import LifeTable
from deterministic._models import clonal, coevolution, density, fox, predator_prey, two_age, wright_fisher
from deterministic._models import life_table as life_table_model
from deterministic._models.mutants import check_mutants
from deterministic._models.species import Species
from deterministic._schema.population import Population, once

MODELS = {
    "life-table": life_table_model.MODEL,
    "density": density.MODEL,
    "two-age": two_age.MODEL,
    "predator-prey": predator_prey.MODEL,
    "fox": fox.MODEL,
    "coevolution": coevolution.MODEL,
    "clonal": clonal.MODEL,
    "wright-fisher": wright_fisher.MODEL,
}


@once
def life_table_of(population: Population) -> LifeTable:
    """Return the population's life table, or raise `InputError` if its values do not make one."""
    state = MODELS[population.model].state
    assert state is not None
    life = life_table(population, state(population))
    names_used(life.structure)
    programs.engine_rates(life.structure)
    return life


@once
def warnings_of(population: Population) -> list[str]:
    """Return the model's warnings about new input, or raise `InputError` if the model refuses it."""
    model = MODELS[population.model]
    life = life_table_of(population) if model.state else None
    if life:
        check_mutants(population, life)
    return model.check(population, life) if model.check and life else []


def species_of(population: Population) -> Species:
    """Return the model's description of the animals in this population."""
    return MODELS[population.model].species(population, life_table_of)
