"""These functions apply inbreeding depression to the table of animals. Without it, `kinship` is None."""

import math
from typing import Any

from deterministic._runtime.jit import compiled
from ibm._kernels.animals.lethals import inherit_lethals
from ibm._kernels.animals.table import list_row_if, remove_rows
from ibm._kernels.layout import AnimalTable
from ibm._kernels.random.streams import Stream, at, uniform


@compiled
def remove_inbred_pups(stream: Stream, kinship: Any, animals: AnimalTable, first_pup: int) -> Stream:
    """Pass the lethals on, and remove the pups that two copies of a lethal or the mild load of their F kills."""
    if kinship is None:
        return stream
    if not kinship.depresses:
        return stream
    columns: Any = animals.optional
    dead, deaths = animals.row_list, 0
    for pup in range(first_pup, animals.row_count[0]):
        hers, his = columns.lethals[at(columns.mother[at(pup)])], columns.lethals[at(columns.father[at(pup)])]
        free, stream = inherit_lethals(stream, hers, his, columns.lethals[at(pup)])
        u, stream = uniform(stream)
        load = kinship.mild_load * columns.kin[at(pup)].inbreeding
        survives = u < 1 - load or u < math.exp(-load)  # The first test spares most of the exponentials.
        deaths = list_row_if(not (free & survives), pup, dead, deaths)
    remove_rows(animals, dead[:deaths])
    return stream
