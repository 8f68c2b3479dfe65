"""Each ceiling removes the animals of each deme that pass its number."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels import removal
from ibm._kernels.animals.table import remove_unsorted_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.samplers import binomial, round_at_random
from ibm._kernels.random.streams import Stream
from ibm._kernels.replicates import ReplicateState

RATES = ("ceilings", "among", "first")  # `ceilings` has the places at size 1, ceiling by ceiling and deme by deme.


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
    return _remove_animals(stream, life, rates, animals, scratch) if len(rates.ceilings) else stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    return _remove_counts(stream, life, rates, counts, scratch) if len(rates.ceilings) else stream


@on_demand
def _remove_animals(stream: Stream, life: LifeCycle, rates: Rates, animals: AnimalTable, scratch: Scratch) -> Stream:
    for ceiling in range(len(rates.quotas), len(life.removals)):
        removal.empty_groups(life, _first_part(life, rates, ceiling), len(life.routes), scratch)
        groups = removal.count_groups_in_table(life, ceiling, animals, scratch)
        surplus, stream = _share_surplus(stream, life, rates, ceiling, scratch)
        if surplus:
            stream = removal.draw_rows(stream, surplus, life, ceiling, groups, animals, scratch)
            remove_unsorted_rows(animals, animals.row_list[:surplus])
    return stream


@on_demand
def _remove_counts(stream: Stream, life: LifeCycle, rates: Rates, counts: Array, scratch: Scratch) -> Stream:
    for ceiling in range(len(rates.quotas), len(life.removals)):
        groups = life.removal_groups[ceiling]
        removal.empty_groups(life, _first_part(life, rates, ceiling), len(life.routes), scratch)
        removal.count_groups_in_counts(groups, counts, scratch.counts[removal.SIZES])
        surplus, stream = _share_surplus(stream, life, rates, ceiling, scratch)
        if surplus:
            stream = removal.take_from_counts(stream, groups, counts, scratch.counts)
    return stream


@inlined
def _first_part(life: LifeCycle, rates: Rates, ceiling: int) -> int:
    """Return the index of a ceiling's first deme among the parts. Ceilings are numbered on from the quotas."""
    return len(rates.quotas) + (ceiling - len(rates.quotas)) * len(life.routes)


@inlined
def _share_surplus(stream: Stream, life: LifeCycle, rates: Rates, ceiling: int, scratch: Scratch) -> tuple[int, Stream]:
    """Draw how many animals each group of each deme loses, and return the total."""
    first_part, removed = _first_part(life, rates, ceiling), 0
    for part in range(first_part, first_part + len(life.routes)):
        places, stream = round_at_random(stream, rates.ceilings[part - len(rates.quotas)] * life.size)
        counted = removal.counted_animals(life, rates, part, scratch)
        surplus = max(0, counted - places)
        if surplus and not life.removals[ceiling].exact:
            surplus, stream = binomial(stream, counted, surplus / counted)
        stream = removal.share_over_groups(stream, surplus, life, rates, part, scratch)
        removed += surplus
    scratch.tallies[L.SURPLUS] += removed
    return removed, stream
