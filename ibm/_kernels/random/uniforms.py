"""Each fox's lot: a uniform number of which only the first 16 bits are drawn, unless those leave its fate open.

That happens once in 65,536 times for each threshold, and then 53 more bits decide. So every chance is exact.
"""

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.layout import RandomWords
from ibm._kernels.random.simd import GROUP, compare, fill, first_of, rank, up_to
from ibm._kernels.random.streams import LANES, at, load, store, uniform, variable

BLOCK = 256  # foxes whose lots, four each, are taken at once
ROOM_FOR_LOTS = 5 * BLOCK
_FEWEST = 32 * LANES  # drawn at once, to be shared among small classes
_VALUES = 65_536.0


@inlined
def discard(lots: RandomWords) -> None:
    """Those that are left, which no checkpoint keeps."""
    lots.marks[0] = lots.marks[1] = 0


@compiled
def _draw_more(words: Array, shorts: Array, count: int) -> None:
    fill(words, shorts, count)


@inlined
def take(lots: RandomWords, count: int) -> int:
    """Where so many unused ones begin. They are good until the next are taken."""
    used = lots.marks[0]
    if used + count > lots.marks[1]:
        used, lots.marks[1] = 0, max(count + 4 * LANES - 1 & -4 * LANES, _FEWEST)
        _draw_more(lots.words, lots.shorts, lots.marks[1])
    lots.marks[0] = used + count
    return used


@inlined
def more_bits(words: Array) -> float:
    u, stream = uniform(load(words))
    store(stream, words)
    return u


@compiled
def _settle(words: Array, undecided: int, chance: float) -> int:
    passed = 0
    while undecided:
        passed |= (more_bits(words) < chance) << first_of(undecided)
        undecided &= undecided - 1
    return passed


@inlined
def bernoulli_mask(lots: RandomWords, start: int, among: int, chance: float) -> int:
    """The mask of those, `among` a group with its lots at `start`, to whom an event of this chance happens."""
    scaled = chance * _VALUES if chance > 0 else 0.0
    head = int(scaled if scaled < _VALUES - 1 else _VALUES - 1)
    under, equal = compare(lots.shorts, start, head)
    if equal & among:
        under |= _settle(lots.words, equal & among, scaled - head)
    return under & among


@inlined
def prepare_law(weights: Array, sums: Array, heads: Array) -> None:
    """For `pick`: the running `sums` of the weights' shares, and their first 16 bits as the edges to rank lots by."""
    running = 0.0
    for k in range(len(weights)):
        running = sums[k] = running + weights[k]
    for k in range(len(weights)):
        sums[k] /= running
    edges = 0
    while edges < len(weights) and sums[edges] * _VALUES < _VALUES - 1:
        heads[1 + edges], edges = int(sums[edges] * _VALUES), edges + 1
    heads[0], heads[1 + edges] = edges + 1, _VALUES - 1


@compiled
def _pick_slowly(words: Array, lot: int, sums: Array) -> int:
    point, low, high = min((lot + more_bits(words)) / _VALUES, 1 - 2.0**-53), 0, len(sums) - 1
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if sums[at(middle)] <= point else (low, middle)
    return low


@inlined
def pick(lots: RandomWords, count: int, sums: Array, heads: Array, outcomes: Array) -> None:
    """Draw so many `outcomes` of a prepared law, at most a block."""
    place = take(lots, count)
    for start in range(0, count, GROUP):
        undecided = rank(lots.shorts, place + start, heads, outcomes, start) & up_to(count - start)
        while undecided:
            k = start + first_of(undecided)
            outcomes[k], undecided = (
                _pick_slowly(lots.words, variable(lots.shorts[place + k]), sums),
                undecided & undecided - 1,
            )
