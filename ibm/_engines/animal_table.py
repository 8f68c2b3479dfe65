"""This module makes, lengthens, saves and restores the general engine's table of animals."""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array
from ibm._engines.families import empty_families
from ibm._engines.kinship import kinship_state, most_lethals, new_kinship, restored_kinship
from ibm._engines.plan import Plan, State
from ibm._engines.traits import empty_trait_arrays, with_rows
from ibm._kernels import layout as L
from ibm._kernels.animals.mates import FEW_SIRES
from ibm._kernels.traits.arrays import TRAIT


def _optional_columns(plan: Plan) -> L.OptionalColumns:
    """Return the columns that the scenario switches on, with no rows. Each set of columns is compiled separately."""
    related, inbreeding = plan.has_kinship_columns, plan.scenario.inbreeding
    parents = plan.keeps_journal or related
    return L.OptionalColumns(
        census_row=np.empty(0, np.int32) if parents else None,
        mother=np.empty(0, np.int32) if parents else None,
        father=np.empty(0, np.int32) if parents else None,
        kin=np.empty(0, L.KIN) if related else None,
        lethals=np.empty((0, most_lethals(inbreeding) + 1 if inbreeding else 0), np.int64) if related else None,
        trait=np.empty(0, TRAIT) if plan.life.structure.by_animal else None,
        family=np.empty(0, L.FAMILY) if plan.life.structure.has_families else None,
    )


def empty_table(plan: Plan, rates: Any) -> L.AnimalTable:
    """Return a table without rows. Any formulas for each animal read and write these `rates` of the workspace."""
    rows, erodes = np.empty(0, np.int32), bool(plan.life.traits and plan.life.traits.erodes)
    first_sire, end_of_sires = np.zeros((2, plan.life.classes.demes), np.int64)
    columns = _optional_columns(plan)
    return L.AnimalTable(
        genes=np.empty(0, np.uint8),
        classes=rows,
        optional=columns,
        row_count=np.zeros(1, np.int64),
        row_list=rows,
        breeders=L.Breeders(
            mother_count=np.zeros(1, np.int64),
            mothers=rows,
            mates=rows,
            litters=rows,
            sires=rows,
            siring_sums=np.empty(0),
            first_sire=first_sire,
            end_of_sires=end_of_sires,
            whole_litters=plan.scenario.run.pedigree,
        ),
        kinship=new_kinship(plan.scenario.inbreeding, erodes) if plan.has_kinship_columns else None,
        traits=empty_trait_arrays(plan, rates),
        families=empty_families(plan.scenario, columns),
    )


def _columns(table: L.AnimalTable) -> dict[str, Array]:
    optional = {name: column for name, column in table.optional._asdict().items() if column is not None}
    return {"genes": table.genes, "classes": table.classes} | optional


def bytes_a_row(table: L.AnimalTable) -> int:
    """Return the bytes that a row takes, with its share of the working arrays."""
    working = 28 if table.traits is None else 96
    return working + sum(column.itemsize * int(np.prod(column.shape[1:])) for column in _columns(table).values())


def lengthened(table: L.AnimalTable, rows: int) -> L.AnimalTable:
    """Return a table that has the same animals, and room for so many `rows`."""

    def longer(record: Any, names: Any, length: int, kept: int) -> Any:
        for name in names:
            if (old := getattr(record, name)) is not None:
                new = np.zeros((length, *old.shape[1:]), old.dtype)
                new[:kept] = old[:kept]  # A row takes up memory only once it has been written.
                record = record._replace(**{name: new})
        return record

    used = table.row_count[0]
    gaps = 2 * len(table.breeders.first_sire) + FEW_SIRES  # Lists of sires have gaps, and are read in vectors.
    return longer(table, ("genes", "classes", "row_list"), rows, used)._replace(
        optional=longer(table.optional, table.optional._fields, rows, used),
        breeders=longer(table.breeders, ("mothers", "mates", "litters", "sires", "siring_sums"), rows + gaps, 0),
        traits=table.traits and with_rows(table.traits, rows),
        families=table.families and longer(table.families, ("mates",), rows, 0),
    )


def table_state(table: L.AnimalTable, count: int) -> State:
    """Return what a checkpoint needs of the first `count` rows. They are copied, so the spare rows can be freed."""
    state = {name: column[:count].copy() for name, column in _columns(table).items()}
    if table.kinship:
        state["kin"], matrix = kinship_state(table.kinship, state["kin"])
        state |= matrix
    if table.traits:
        prey = table.traits.prey
        state |= {"prey": prey.values[: prey.starts[-1]], "prey_starts": prey.starts}
    return state


def restored_table(table: L.AnimalTable, state: State) -> L.AnimalTable:
    """Return the `table`, which must be long enough, with the animals that `table_state` saved."""
    table.row_count[0] = len(state["genes"])
    for name, column in _columns(table).items():
        column[: len(state[name])] = state[name]
    if table.traits:
        prey = table.traits.prey
        prey.values[: len(state["prey"])], prey.starts[:] = state["prey"], state["prey_starts"]
    return table._replace(kinship=restored_kinship(table.kinship, state)) if table.kinship else table
