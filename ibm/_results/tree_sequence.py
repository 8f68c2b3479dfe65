"""This module exports a saved pedigree as tskit tables."""

from os import PathLike
from typing import Any

import numpy as np

from deterministic._runtime.errors import InputError
from deterministic._schema.values import within
from ibm._results.result import Result


def to_tskit(result: Result | str | PathLike[str], *, replicate: int = 0, sequence_length: float = 1.0) -> Any:
    """Return one replicate's pedigree as a tree sequence without edges, for msprime's `fixed_pedigree` model.

    Individual k is the animal with id k, time counts years before the end, and those alive at the end are the samples.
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

    tables = tskit.TableCollection(sequence_length)
    tables.time_units = "generations"  # This is the only unit that msprime accepts. Here it means a year.
    tables.populations.metadata_schema = tskit.MetadataSchema.permissive_json()
    tables.populations.add_row(metadata={"name": "pop_0", "description": "foxes"})  # msprime expects this name.
    tables.individuals.set_columns(
        flags=np.zeros(len(animals), np.uint32),
        parents=animals[["mother", "father"]].to_numpy(np.int32).ravel(),
        parents_offset=2 * np.arange(len(animals) + 1, dtype=np.uint64),
    )
    tables.nodes.set_columns(
        flags=np.repeat(animals["alive"].to_numpy(np.uint32) * tskit.NODE_IS_SAMPLE, 2),
        time=np.repeat(result.scenario.run.years - animals["birth_year"].to_numpy(float), 2),
        population=np.zeros(2 * len(animals), np.int32),
        individual=np.repeat(animals["id"].to_numpy(np.int32), 2),
    )
    return tables.tree_sequence()
