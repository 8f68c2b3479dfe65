"""This module reads a life table's pairs, pairing and markers, and says where the limit does not follow them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from deterministic._life_table.animal_rates import AnimalFormula
from deterministic._life_table.programs import engine_rates
from deterministic._life_table.table import LifeTable
from deterministic._models.studbook import ancestry_of
from deterministic._runtime.errors import refusal
from deterministic._schema.families import LASTING_PAIRS, LASTS_WHILE, MARKER_COLUMNS, PAIRING_FIRST
from deterministic._schema.population import Population, column_name
from deterministic._schema.sections import entries
from deterministic._schema.traits import OWN_NAMES


def has_lasting_pairs(population: Population) -> bool:
    return getattr(population.individuals, "mating", None) == LASTING_PAIRS


def mating_of(population: Population) -> str:
    """Return the mating system of a single year. Lasting pairs form as under monogamy."""
    return "monogamy" if has_lasting_pairs(population) else population.individuals.mating


def has_families(population: Population) -> bool:
    """Return whether the scenario has lasting pairs, rules of pairing or a studbook."""
    return has_lasting_pairs(population) or bool(entries(population.pairing)) or population._studbook is not None


def pairing_values(population: Population) -> dict[str, Any]:
    """Return the formulas of `[pairing]` by their keys."""
    given = {f"pairing.{name}": value for name, value in entries(population.pairing).items()}
    return {key: given[key] for key in (PAIRING_FIRST, LASTS_WHILE) if key in given}


def loci_of(population: Population) -> list[str]:
    """Return the names of the markers' loci."""
    if population._genepop:
        return list(population._genepop.loci)
    return [f"locus_{k + 1}" for k in range(population.markers.loci)]


def marker_columns(population: Population) -> dict[str, str]:
    """Return the heading of each column that any markers add, by its usual name."""
    names = MARKER_COLUMNS[: 3 + bool(population.demes)] if population.markers else ()
    return {name: column_name(population, name) for name in names}


def _order_matters(population: Population) -> bool:
    has_order = PAIRING_FIRST in pairing_values(population)
    return has_order and (mating_of(population) == "monogamy" or population.life.max_litters is not None)


def check_pairing(population: Population) -> Iterator[str]:
    """Yield warnings about `[pairing]`. Raise `InputError` if it needs a kinship that is not kept."""
    if not (pairing := population.pairing):
        return
    if pairing.max_kinship is not None and not population.inbreeding:
        raise refusal("pairing.max_kinship", pairing.max_kinship, f"it needs {OWN_NAMES['inbreeding']}. Add that.")
    if pairing.lasts_while is not None and not has_lasting_pairs(population):
        yield f"pairing.lasts_while is ignored: individuals.mating is not {LASTING_PAIRS!r}."
    if pairing.first is not None and not _order_matters(population):
        yield "pairing.first has no effect: mates do not pair off, and there is no life.max_litters."


def _reads(formula: AnimalFormula, name: str) -> bool:
    """Return whether a formula reads this own value, of the animal or of its mother."""
    return any(formula.own >> place & 1 for place, other in enumerate([*OWN_NAMES] * 2) if other == name)


def why_limit_differs(population: Population, life: LifeTable) -> list[str]:
    """Return a clause for each reason why the limit may not be the mean of a large population."""
    if not life.structure.has_families:
        return []
    layout, ancestry = engine_rates(life.structure).layout, ancestry_of(population)
    rankings = [layout.formulas[index] for index in layout.removal_groups.formulas if index >= 0]
    others = [formula for index, formula in enumerate(layout.formulas) if index not in layout.pairing.values()]
    # Mean kinship falls with size, but a ratio or a comparison of two such values does not.
    reads_mean_kinship = any(_reads(formula, "mean_kinship") for formula in others)
    reasons = {
        "its pairs form anew each year": has_lasting_pairs(population),
        "its animals breed and pair in random order, without pairing.first": _order_matters(population),
        "its mean_kinship is 0 for every animal": reads_mean_kinship,
        "its quotas and ceilings find no inbred animals": any(_reads(formula, "inbreeding") for formula in rankings),
        "its founders are unrelated": ancestry and (population.inbreeding or population.trait),
        "its founders' traits are those of [trait], not the studbook's": ancestry
        and population.trait
        and np.isfinite(ancestry.traits).any(),
    }
    return [reason for reason, holds in reasons.items() if holds]
