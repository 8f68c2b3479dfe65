"""This module exports a saved pedigree as tskit tables."""

from os import PathLike
from typing import Any

import numpy as np

from deterministic._models.studbook import Ancestry, ancestry_of
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from deterministic._schema.population import last_year
from deterministic._schema.values import within
from ibm._results.result import Result


def _with_ancestors(book: Ancestry, parents: Array, times: Array) -> tuple[Array, Array]:
    """Return the `parents` [animal, 2] and `times` of a pedigree, with a studbook's ancestors after its animals.

    A parent is put a year before its eldest young, unless it is a founder that is older already.
    """
    ancestors = np.setdiff1d(np.arange(len(book.dams)), book.living)
    ids = np.full(len(book.dams) + 1, -1)  # The spare entry keeps an unknown parent at -1.
    ids[book.living], ids[ancestors] = np.arange(len(book.living)), len(times) + np.arange(len(ancestors))
    parents, times = np.pad(parents, ((0, len(ancestors)), (0, 0))), np.pad(times, (0, len(ancestors)))
    parents[ids[:-1]] = ids[np.column_stack([book.dams, book.sires])]
    for animal in ids[-2::-1]:
        if parents[animal, 0] >= 0:
            times[parents[animal]] = np.maximum(times[parents[animal]], times[animal] + 1)
    return parents, times


def to_tskit(result: Result | str | PathLike[str], *, replicate: int = 0, sequence_length: float = 1.0) -> Any:
    """Return one replicate's pedigree as a tree sequence without edges, for msprime's `fixed_pedigree` model.

    Individual k is the animal with id k, time counts years before the end, and those alive at the end are the samples.
    The ancestors in any studbook follow the last id.
    """
    try:
        import tskit
    except ImportError:
        raise InputError('Export needs tskit. Install it: pip install tskit "msprime>=1.4"') from None
    result = result if isinstance(result, Result) else Result(result)
    if "lifetimes" not in result.tables or result.scenario.model == "clonal":
        raise InputError(f"{result.folder} has no pedigree of diploids. Run a sexual model with run.pedigree = true.")
    if not sequence_length > 0:
        raise InputError(f"sequence_length = {sequence_length!r}: use a number above 0.")
    replicate = within("replicate", replicate, 0, result.scenario.run.replicates - 1)
    animals = result._joined("lifetimes", filters=[("replicate", "==", replicate)]).sort_values("id")
    parents = animals[["mother", "father"]].to_numpy(np.int32)
    times = last_year(result.scenario) - animals["birth_year"].to_numpy(float)
    if book := ancestry_of(result.scenario):
        parents, times = _with_ancestors(book, parents, times)
    alive, number = np.pad(animals["alive"].to_numpy(np.uint32), (0, len(times) - len(animals))), len(times)

    tables = tskit.TableCollection(sequence_length)
    tables.time_units = "generations"  # This is the only unit that msprime accepts. Here it means a year.
    tables.populations.metadata_schema = tskit.MetadataSchema.permissive_json()
    tables.populations.add_row(metadata={"name": "pop_0", "description": "foxes"})  # msprime expects this name.
    tables.individuals.set_columns(
        flags=np.zeros(number, np.uint32),
        parents=parents.ravel(),
        parents_offset=2 * np.arange(number + 1, dtype=np.uint64),
    )
    tables.nodes.set_columns(
        flags=np.repeat(alive * tskit.NODE_IS_SAMPLE, 2),
        time=np.repeat(times, 2),
        population=np.zeros(2 * number, np.int32),
        individual=np.repeat(np.arange(number, dtype=np.int32), 2),
    )
    return tables.tree_sequence()
