"""Every animal grows a year older. The pups join the youngest age, and the oldest age keeps its survivors."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.animals.table import class_in_row
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.streams import Stream
from ibm._kernels.replicates import ReplicateState

RATES = ()


@inlined
def on_animals(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: AnimalTable,
    litters: Litters,
    scratch: Scratch,
) -> Stream:
    for row in range(animals.row_count[0]):
        animals.classes[row] = life.older[class_in_row(animals, row)]
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    # The oldest move first and the pups last, so that no animal ages twice.
    census_classes = len(life.brood)
    for marker in range(counts.shape[1]):
        for class_index in range(census_classes - 1, -1, -1):
            _move_class(counts, marker, class_index, life.older[class_index])
        for class_index in range(census_classes, len(counts)):
            _move_class(counts, marker, class_index, life.older[class_index])
    return stream


@inlined
def _move_class(counts: Array, marker: int, source: int, target: int) -> None:
    number, counts[source, marker] = counts[source, marker], 0
    counts[target, marker] += number
