"""Each quota takes its number of animals from the whole population, and kills them or moves them to one deme."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels import removal
from ibm._kernels.animals.table import remove_unsorted_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch, class_in_deme
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.samplers import round_at_random
from ibm._kernels.random.streams import Stream, non_literal
from ibm._kernels.replicates import ReplicateState

RATES = (
    "quotas",  # the animals of each quota, at size 1
    "among",  # by group, as `removal.py` describes them; the ceilings' groups follow the quotas'
    "first",  # by group
)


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
    return _take_animals(stream, life, rates, animals, scratch) if len(rates.quotas) else stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    return _take_counts(stream, life, rates, counts, scratch) if len(rates.quotas) else stream


@on_demand
def _take_animals(stream: Stream, life: LifeCycle, rates: Rates, animals: AnimalTable, scratch: Scratch) -> Stream:
    for quota in range(len(rates.quotas)):
        if rates.quotas[quota] > 0:
            removal.empty_groups(life, quota, non_literal(1), scratch)
            groups = removal.count_groups_in_table(life, quota, animals, scratch)
            taken, stream = _share_quota(stream, life, rates, quota, scratch)
            stream = removal.draw_rows(stream, taken, life, quota, groups, animals, scratch)
            if life.removals[quota].to < 0:
                remove_unsorted_rows(animals, animals.row_list[:taken])
            else:
                for row in animals.row_list[:taken]:
                    animals.classes[row] = class_in_deme(life, animals.classes[row], life.removals[quota].to)
    return stream


@on_demand
def _take_counts(stream: Stream, life: LifeCycle, rates: Rates, counts: Array, scratch: Scratch) -> Stream:
    for quota in range(len(rates.quotas)):
        if rates.quotas[quota] > 0:
            groups, markers, to = life.removal_groups[quota], counts.shape[1], life.removals[quota].to
            removal.empty_groups(life, quota, non_literal(1), scratch)
            removal.count_groups_in_counts(groups, counts, scratch.counts[removal.SIZES])
            _, stream = _share_quota(stream, life, rates, quota, scratch)
            stream = removal.take_from_counts(stream, groups, counts, scratch.counts)
            for class_index in range(len(groups) if to >= 0 else 0):
                for marker in range(markers):
                    moved = scratch.counts[removal.TAKEN, class_index * markers + marker]
                    counts[class_in_deme(life, class_index, to), marker] += moved
    return stream


@inlined
def _share_quota(stream: Stream, life: LifeCycle, rates: Rates, quota: int, scratch: Scratch) -> tuple[int, Stream]:
    """Draw how many animals each group gives. Return the total: the quota, or all that count if those are fewer."""
    wanted, stream = round_at_random(stream, rates.quotas[quota] * life.size)
    taken = min(wanted, removal.counted_animals(life, rates, quota, scratch))
    scratch.tallies[L.HARVESTED] += taken if life.removals[quota].to < 0 else 0
    return taken, removal.share_over_groups(stream, taken, life, rates, quota, scratch)
