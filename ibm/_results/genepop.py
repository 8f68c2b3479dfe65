"""This module exports the markers of a saved run's last census as a Genepop file."""

from os import PathLike

import numpy as np
import pandas as pd

from deterministic._models.families import loci_of
from deterministic._runtime.errors import InputError
from deterministic._schema.families import LONGEST_ALLELE
from deterministic._schema.population import last_year
from deterministic._schema.values import within
from ibm._engines.markers import allele_columns
from ibm._results.result import Result
from ibm._storage.files import write_text
from ibm._tables.text import user_path

_STREAMS = tuple(b"sample")


def _last_census(result: Result, replicate: int) -> pd.DataFrame:
    if "markers" in result.tables and len(rows := result._joined("markers", filters=[("replicate", "==", replicate)])):
        return rows.sort_values("id")
    raise InputError(f"Replicate {replicate} has no animals in its last year. Choose another replicate.")


def to_genepop(
    result: Result | str | PathLike[str], path: str | PathLike[str], replicate: int = 0, sample: int | None = None
) -> None:
    """Write one replicate's last census to `path`, with a population for each deme that has animals.

    With `sample`, each deme gives so many random animals, or all if it has fewer. The run's seed picks them. An
    animal's name is its deme and its id in the pedigree.
    """
    result = result if isinstance(result, Result) else Result(result)
    if not (scenario := result.scenario).markers or "trajectories" not in result.tables:
        raise InputError(f"{result.folder} has no markers. Use the result of `run` on a life table with [markers].")
    replicate = within("replicate", replicate, 0, scenario.run.replicates - 1)
    most = None if sample is None else within("sample", sample, 1, 10**9)
    animals, loci = _last_census(result, replicate), loci_of(scenario)
    random = np.random.default_rng(np.random.SeedSequence(scenario.run.seed, spawn_key=(*_STREAMS, replicate)))
    lines = [f"Lagopus: replicate {replicate} in year {last_year(scenario)}", *loci]
    for deme, members in animals.groupby("deme", observed=True) if scenario.demes else [("animal", animals)]:
        members = members.iloc[np.sort(random.permutation(len(members))[:most])]
        alleles = members[allele_columns(len(loci))].to_numpy()
        if len(unfit := alleles[(alleles < 1) | (alleles > LONGEST_ALLELE)]):
            advice = "Shift the codes in markers.file to" if scenario._genepop else "Give markers.alleles, to begin in"
            raise InputError(
                f"The allele {unfit[0]:,} does not fit the three digits of a Genepop file, 1 to {LONGEST_ALLELE}. "
                f"{advice} the middle of that range, or read the table `markers` instead."
            )
        codes = (" ".join(f"{code:06d}" for code in row) for row in 1000 * alleles[:, ::2] + alleles[:, 1::2])
        lines += ["Pop", *(f"{deme}_{name}, {row}" for name, row in zip(members["id"], codes))]
    target = user_path(path, "path")
    try:
        write_text(target, "\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"path: cannot write {target} ({error.strerror}). Name another file.") from None
