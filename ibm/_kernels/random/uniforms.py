"""These functions draw events for many animals at once, from uniform numbers of which only 16 bits are drawn.

Those bits tie with a threshold once in 65,536 times, and then 53 more bits decide. So every chance is exact.
"""

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.layout import RandomWords
from ibm._kernels.random.simd import GROUP, compare, compare_each, fill, first_of, rank, up_to
from ibm._kernels.random.streams import LANES, Stream, at, load, non_literal, store, uniform

BLOCK = 256  # the most animals whose random numbers, up to four each, are taken at once
BUFFER_LENGTH = 5 * BLOCK
_FEWEST = 32 * LANES  # the fewest numbers that are drawn at once, so that small classes share a refill
_VALUES = 65_536.0


@inlined
def discard(randoms: RandomWords) -> None:
    """Drop the unused numbers of the buffer, because no checkpoint keeps them."""
    randoms.position[0] = randoms.position[1] = 0


@compiled
def _draw_more(words: Array, shorts: Array, count: int) -> None:
    fill(words, shorts, count)


@inlined
def take(randoms: RandomWords, count: int) -> int:
    """Return where `count` unused numbers begin in the buffer. They are valid until the next call."""
    used = randoms.position[0]
    if used + count > randoms.position[1]:
        used, randoms.position[1] = 0, max(count + 4 * LANES - 1 & -4 * LANES, _FEWEST)
        _draw_more(randoms.words, randoms.shorts, randoms.position[1])
    randoms.position[0] = used + count
    return used


@inlined
def more_bits(words: Array) -> float:
    u, stream = uniform(load(words))
    store(stream, words)
    return u


@compiled
def _break_ties(words: Array, undecided: int, chance: float) -> int:
    passed = 0
    while undecided:
        passed |= (more_bits(words) < chance) << first_of(undecided)
        undecided &= undecided - 1
    return passed


@inlined
def bernoulli_mask(randoms: RandomWords, start: int, among: int, chance: float) -> int:
    """Return the mask of the animals `among` a group to whom an event of this chance happens.

    The group's random numbers begin at `start` in the buffer.
    """
    scaled = chance * _VALUES if chance > 0 else 0.0
    head = int(scaled if scaled < _VALUES - 1 else _VALUES - 1)
    under, equal = compare(randoms.shorts, start, head)
    if equal & among:
        under |= _break_ties(randoms.words, equal & among, scaled - head)
    return under & among


@inlined
def prepare_law(weights: Array, sums: Array, heads: Array) -> None:
    """Write what `pick` needs: the running `sums` of the weights' shares, and in `heads` their first 16 bits."""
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
def _pick_slowly(words: Array, first_bits: int, sums: Array) -> int:
    point, low, high = min((first_bits + more_bits(words)) / _VALUES, 1 - 2.0**-53), 0, len(sums) - 1
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if sums[at(middle)] <= point else (low, middle)
    return low


@inlined
def pick(randoms: RandomWords, count: int, sums: Array, heads: Array, outcomes: Array) -> None:
    """Draw `count` outcomes, at most a block, from a law that `prepare_law` has written."""
    place = take(randoms, count)
    for start in range(0, count, GROUP):
        undecided = rank(randoms.shorts, place + start, heads, outcomes, start) & up_to(count - start)
        while undecided:
            k = start + first_of(undecided)
            outcomes[k], undecided = (
                _pick_slowly(randoms.words, non_literal(randoms.shorts[place + k]), sums),
                undecided & undecided - 1,
            )


@compiled
def _break_each_tie(stream: Stream, tied: int, shorts: Array, chances: Array, keys: Array) -> tuple[int, Stream]:
    passed = 0
    while tied:
        lane = first_of(tied)
        u, stream = uniform(stream)
        passed |= (u < chances[keys[lane]] * _VALUES - shorts[lane]) << lane
        tied &= tied - 1
    return passed, stream


@inlined
def draw_for_rows(
    stream: Stream, randoms: RandomWords, chances: Array, keys: Array, start: int
) -> tuple[int, int, int, Stream]:
    """Draw an event for LANES rows from `start` on, each with its own `chances[keys[row]]`.

    Return the masks of those to which it happens, of those to which it could, and of those that have a chance listed.
    """
    place = take(randoms, LANES)
    happens, perhaps, possible, listed = compare_each(randoms.shorts, place, chances, keys, start)
    listed = listed & up_to(len(keys) - start)
    tied = perhaps & ~happens & listed
    if tied:
        passed, stream = _break_each_tie(stream, tied, randoms.shorts[place:], chances, keys[start:])
        happens |= passed
    return happens & listed, possible & listed, listed, stream
