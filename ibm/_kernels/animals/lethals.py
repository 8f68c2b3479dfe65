"""An animal lists the loci of its recessive lethals in rising order, and ends the list with `_END`."""

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.random.samplers import poisson
from ibm._kernels.random.streams import Stream, at, coins, draw

_END = 2**62


@compiled
def draw_lethals(stream: Stream, mean: float, next_locus: Array, lethals: Array) -> Stream:
    """Write into `lethals` those of a founder or a released animal: a Poisson number, each at a new locus."""
    number, stream = poisson(stream, mean)
    number = min(number, len(lethals) - 1)
    for k in range(number):
        lethals[k], next_locus[0] = next_locus[0], next_locus[0] + 1
    lethals[number] = _END
    return stream


@inlined
def inherit_lethals(stream: Stream, mother: Array, father: Array, pup: Array) -> tuple[bool, Stream]:
    """Write into `pup` the lethals that it inherits, and return whether it is free of two copies of any."""
    hers = his = inherited = 0
    free = True
    while True:
        first, second = mother[at(hers)], father[at(his)]
        pup[at(inherited)] = min(first, second)
        if min(first, second) == _END:
            return free, stream
        bits, stream = draw(stream)
        copies = ((first <= second) & coins(bits)) + ((second <= first) & coins(bits) >> 1)
        hers, his, free = hers + (first <= second), his + (second <= first), free & (copies < 2)
        inherited = min(inherited + (copies > 0), len(pup) - 1)
