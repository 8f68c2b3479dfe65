"""This module makes, grows and saves the kinship matrix, and refuses populations that are too large for it."""

import math
from typing import Any

import numpy as np

from deterministic._maps.lookup import grid_limit_of, limit_of
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array, aligned
from deterministic._schema.experiments import MOST_KIN
from ibm._engines.plan import SimulationError, State
from ibm._kernels.layout import Kinship
from ibm._kernels.vectors import EIGHT
from ibm._scenario.scenario import Scenario

_MOST_ROWS = 3 * MOST_KIN  # This is enough if each of them has a row, and so have both its parents.
_ROW_FIELDS = ("matrix_row", "mother_row", "father_row")
_FORESEEN_REPLICATES = 9


def most_lethals(inbreeding: Any) -> int:
    """Return how many lethals an animal has room for. The chance that one needs more is below 1e-25."""
    mean = inbreeding.lethal_equivalents * inbreeding.lethal_share
    return math.ceil(2 * mean + 12 * math.sqrt(mean)) + 23


def new_kinship(inbreeding: Any = None, erodes: bool = False) -> Kinship:
    """Return an empty kinship matrix, with the loads of the scenario's `inbreeding` section if that is given.

    Without that section, a table of animals fills the matrix only for a trait whose variance `erodes`.
    """
    load, share = (inbreeding.lethal_equivalents, inbreeding.lethal_share) if inbreeding else (0.0, 0.0)
    arrays = np.zeros((0, 0)), np.zeros(1, bool), np.zeros((4, 0)), np.zeros(0, np.int32), np.zeros(1, np.int64)
    most_animals = 2**62 if inbreeding else MOST_KIN if erodes else -1
    lethals_each, mild_load = load * share, load / 2 * (1 - share)
    return Kinship(*arrays, lethals_each, mild_load, bool(inbreeding), most_animals)


def with_room(kinship: Kinship, rows: int) -> Kinship:
    """Return `kinship` with a matrix of at least so many `rows`."""
    if rows > _MOST_ROWS:
        raise SimulationError(
            f"the parents pass {_MOST_ROWS:,}, the limit of exact kinship. Use a smaller individuals.size or a lower "
            "ceiling, or remove [inbreeding], whose effect fades in a large population."
        )
    if rows <= len(kinship.matrix):
        return kinship
    size = min(_MOST_ROWS, (rows + rows // 3 + 32 | 15) - 7)  # Rows a power of two apart would share cache lines.
    size += -size % EIGHT  # Compiled code reads whole vectors.
    matrix = aligned(np.pad(kinship.matrix, (0, size - len(kinship.matrix))))
    in_use, row_list = np.zeros(size + 1, bool), np.zeros(size, np.int32)
    return kinship._replace(matrix=matrix, in_use=in_use, work=aligned(np.zeros((4, size))), row_list=row_list)


def kinship_state(kinship: Kinship, animals: Array) -> tuple[Array, State]:
    """Cut the matrix down to the rows that these `animals` need, for a checkpoint.

    Return a copy of their records that names the new rows, and the arrays for `restored_kinship`.
    """
    animals, rows = animals.copy(), np.unique([animals[name] for name in _ROW_FIELDS])
    rows = rows[rows >= 0]
    for name in _ROW_FIELDS:
        animals[name] = np.where(animals[name] < 0, -1, np.searchsorted(rows, animals[name]))
    return animals, {"kinship": kinship.matrix[np.ix_(rows, rows)], "next_locus": kinship.next_locus}


def restored_kinship(kinship: Kinship, state: State) -> Kinship:
    rows = len(state["kinship"])
    kinship = with_room(kinship, rows)
    kinship.matrix[:rows, :rows], kinship.next_locus[:] = state["kinship"], state["next_locus"]
    return kinship


def peak_animals(scenario: Scenario) -> float:
    """Return the most animals that the limit reaches at size 1. Under weather it is the median of a few replicates."""
    limit = grid_limit_of(scenario) if scenario.trait else limit_of(scenario)
    return float(np.median(limit.peaks(scenario.run.seed, _FORESEEN_REPLICATES, scenario.run.years)))


def refuse_too_many_kin(scenario: Scenario) -> None:
    size = scenario.individuals.size
    if scenario.inbreeding and (most := peak_animals(scenario)) * size > MOST_KIN:
        smaller = "fewer living animals" if scenario._studbook else f"a size up to {0.95 * MOST_KIN / most:.2g}"
        raise InputError(
            f"[inbreeding] needs the kinship of every living pair, for at most {MOST_KIN:,} animals, and at "
            f"individuals.size = {size:,} the limit reaches {most * size:,.4g}. Use {smaller}, a lower ceiling or "
            "fewer years; or remove [inbreeding], whose effect fades in a large population."
        )
