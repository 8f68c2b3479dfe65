"""This module makes the arrays for a life table's lasting pairs, rules of pairing and studbook."""

import math
from typing import Any

import numpy as np

from deterministic._life_table.names import names_used
from deterministic._life_table.programs import engine_rates
from deterministic._models.families import has_lasting_pairs
from deterministic._models.registry import life_table_of
from deterministic._models.studbook import Ancestry, ancestry_of
from deterministic._models.uncertain import initial_p
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.families import LASTS_WHILE, PAIRING_FIRST
from deterministic._schema.population import once
from deterministic._schema.sections import entries
from ibm._kernels import layout as L
from ibm._kernels.families.studbook import book_kinship
from ibm._kernels.traits.arrays import TRAIT
from ibm._scenario.scenario import Scenario

_NONE = np.zeros(0, np.int64)
_NO_ANCESTRY = Ancestry(_NONE, _NONE, _NONE, _NONE, _NONE, np.zeros(0), _NONE, [], _NONE, _NONE, "")


def ancestry_or_empty(scenario: Scenario) -> Ancestry:
    return ancestry_of(scenario) or _NO_ANCESTRY


@once
def kinship_in_book(scenario: Scenario) -> tuple[Any, L.FoundersKinship]:
    """Return the F of each animal of the studbook's ancestry, and the kinship of the living, as far as a run needs."""
    book, traits = ancestry_or_empty(scenario), life_table_of(scenario).traits
    inbreeding, matrix = np.zeros(len(book.dams)), np.zeros((0, 0))
    if len(book.dams) and (scenario.inbreeding or scenario.run.pedigree or (traits and traits.erodes)):
        by_sire = np.lexsort((book.sires, book.generations))
        related = book.living if len(book.living) <= MOST_KIN else _NONE
        inbreeding, matrix = book_kinship(book.dams, book.sires, book.generations, by_sire, related)
    return inbreeding, L.FoundersKinship(inbreeding[book.living], matrix)


def _book(scenario: Scenario, most_lethals: int) -> L.Book:
    book, classes = ancestry_or_empty(scenario), life_table_of(scenario).classes
    (inbreeding, of_founders), animals = kinship_in_book(scenario), len(book.dams)
    places = book.demes[book.living], np.minimum(book.ages, classes.ages) - 1, book.sexes, 0 * book.sexes
    return L.Book(
        dams=book.dams,
        sires=book.sires,
        genotypes=book.genotypes,
        given_traits=book.traits if scenario.trait else np.full(animals, np.nan),
        inbreeding=inbreeding,
        living=book.living,
        classes=np.ravel_multi_index(places, classes.shape),
        kinship=of_founders,
        p=initial_p(scenario),
        genes=np.zeros(animals, np.uint8),
        traits=np.zeros(animals, TRAIT),
        lethals=np.zeros((animals, most_lethals), np.int64),
    )


def empty_families(scenario: Scenario, columns: L.OptionalColumns) -> L.Families | None:
    """Return the arrays of any families, for a table without rows that has these `columns`."""
    structure = life_table_of(scenario).structure
    if not structure.has_families or columns.lethals is None:
        return None
    formulas = engine_rates(structure).layout.pairing
    return L.Families(
        pairs_last=has_lasting_pairs(scenario),
        first=formulas.get(PAIRING_FIRST, -1),
        lasts_while=formulas.get(LASTS_WHILE, -1),
        max_kinship=float(entries(scenario.pairing).get("max_kinship", math.inf)),
        reads_mean_kinship="mean_kinship" in names_used(structure) and "mean_kinship" in structure.own_names,
        mates=np.zeros(0, np.int32),
        book=_book(scenario, columns.lethals.shape[1]),
    )
