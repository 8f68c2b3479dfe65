"""Each release adds its animals, which are unrelated to all others. Their number is rounded at random."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.table import add_founder
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import pick_by_sums, round_at_random, share_by_sums
from ibm._kernels.random.streams import Stream, non_literal
from ibm._kernels.replicates import ReplicateState

RATES = ("releases",)  # the animals of each release, at size 1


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
    for release in range(len(rates.releases)):
        arriving, stream = round_at_random(stream, rates.releases[release] * life.size)
        scratch.tallies[L.RELEASED] += arriving
        chances = life.release_sums[release]
        for _ in range(arriving):
            sex_and_genotype, stream = pick_by_sums(stream, chances, non_literal(0), len(chances))
            stream = add_founder(stream, animals, life.release_class[release] + sex_and_genotype, release)
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    by_sex_and_genotype = scratch.counts[0]
    for release in range(len(rates.releases)):
        arriving, stream = round_at_random(stream, rates.releases[release] * life.size)
        scratch.tallies[L.RELEASED] += arriving
        stream = share_by_sums(stream, arriving, life.release_sums[release], by_sex_and_genotype)
        for k in range(L.ONE_AGE):
            counts[life.release_class[release] + k, 0] += by_sex_and_genotype[k]
    return stream


@inlined
def most_released(releases: Array, size: float) -> int:
    """Return the most animals that this year's releases can add."""
    most = 0
    for animals in releases:
        most += int(animals * size) + 1
    return most
