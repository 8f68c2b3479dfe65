"""With `initial.mutants`, that many founders are Aa and the rest aa, whatever the size."""

from typing import Any

from deterministic._life_table.founders import founding_number
from deterministic._life_table.table import LifeTable
from deterministic._runtime.errors import refusal
from deterministic._schema.population import Population


def with_frequency_of_mutants(initial: Any, size: float) -> Any:
    """Return the section [initial] with the p that its mutants give, which a published map begins from.

    A life table's p is then only the default for its releases, which is 0.
    """
    if "animals" in type(initial).model_fields:
        return initial if "p" in initial.model_fields_set else initial.model_copy(update={"p": 0.0})
    founders = size * (getattr(initial, "adults", 1.0) + getattr(initial, "juveniles", 0.0))
    frequencies = {key for key in ("p", "p_juveniles") if key in type(initial).model_fields}
    return initial.model_copy(
        update=dict.fromkeys(frequencies, initial.mutants / max(2 * founders, 2 * initial.mutants, 1))
    )


def check_mutants(population: Population, life: LifeTable) -> None:
    """Raise `InputError` if the founders have genotypes of their own, or are fewer than the mutants."""
    mutants = getattr(population.initial, "mutants", None)
    if mutants is None or population._fitted:
        return
    if any(founders.kind is not None for founders in life.founders):
        raise refusal("initial.mutants", mutants, "initial.animals gives genotypes too. Use only one of the two.")
    if mutants > (founders := founding_number(life)):
        advice = f"at individuals.size = {population.individuals.size:,} there are only {founders:,} founders."
        raise refusal("initial.mutants", mutants, advice)
