"""This module checks the vector instructions against NumPy, since a compiler can get them wrong for some processor."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, kernel
from ibm._kernels.random import simd
from ibm._kernels.random.simd import GROUP
from ibm._kernels.random.streams import LANES, WORDS, draw, load

_DRAWS, _EDGES, _CLASSES = 4, 8, 20


@partial(kernel, allocates=False)
def _use_vectors(words: Array, shorts: Array, given: Any, written: Any) -> Any:
    (genes, edges, chances, classes, counts), (kept, repeated, ranks, rows) = given, written
    simd.fill(words, shorts, len(shorts))
    under, equal = simd.compare(shorts, 1, shorts[GROUP])
    simd.splat(repeated, 3, genes[0], 1)
    return (
        (under, equal, simd.having(genes, 1, 2), simd.rank(shorts, 1, edges, ranks, 0), simd.males_among(classes, 1)),
        simd.compare_each(shorts, 1, chances, classes, 1),
        (simd.keep(genes, 1, under, kept, 0), simd.list_mask(under, 5, rows, 0), simd.above_zero(counts, 1)),
    )


def _mask(tests: Array) -> int:
    return sum(1 << int(place) for place in np.flatnonzero(tests))


def _agreements(random: np.random.Generator) -> Iterator[bool]:
    """Yield for each result of one use of the vector instructions whether it is NumPy's."""
    words = random.integers(0, 2**64, WORDS, np.uint64)
    stream, drawn = load(words[4 : 4 + 4 * LANES].reshape(4, LANES).copy()), []
    for _ in range(_DRAWS):
        bits, stream = draw(stream)
        drawn.append(bits)
    expected = np.ravel(drawn).view(np.uint16)
    group, genes = expected[1 : 1 + GROUP], random.integers(0, 256, 2 * GROUP, np.uint8)
    edges, classes = np.append(np.uint16(_EDGES), expected[:_EDGES]), random.integers(0, _CLASSES + 4, GROUP, np.int32)
    chances = np.append(random.random(_CLASSES - 2), [0.0, 1.0])
    shorts, (kept, repeated) = np.zeros_like(expected), np.zeros((2, 2 * GROUP), np.uint8)
    ranks, rows, counts = np.zeros(GROUP, np.int64), np.zeros(GROUP, np.int32), random.integers(0, 2, GROUP) << 40
    masks, of_each, numbers = _use_vectors(
        words, shorts, (genes, edges, chances, classes, counts), (kept, repeated, ranks, rows)
    )

    under, keys = group < expected[GROUP], classes[1 : 1 + LANES]
    own, on_an_edge = 65_536 * chances[keys * (keys < _CLASSES)], np.isin(group, edges[1:])
    tests = under, group == expected[GROUP], genes[1 : 1 + GROUP] & 2, on_an_edge, keys % 6 >= 3
    yield np.array_equal(shorts, expected) and np.array_equal(words[4 : 4 + 4 * LANES], np.ravel(stream))
    yield masks == tuple(map(_mask, tests))
    yield of_each == tuple(map(_mask, (group[:LANES] + 1.0 <= own, group[:LANES] < own, own > 0, keys < _CLASSES)))
    yield np.array_equal(kept[: numbers[0]], genes[1 : 1 + GROUP][under])
    yield np.array_equal(rows[: numbers[1]], 5 + np.flatnonzero(under[:LANES]))
    yield numbers[2] == _mask(counts[1 : 1 + LANES])
    yield np.array_equal(ranks, (group[:, None] > edges[1:]).sum(axis=1))
    yield np.array_equal(repeated, np.pad(genes[0] + np.arange(LANES, dtype=np.uint8), (3, 2 * GROUP - LANES - 3)))


@cache
def vectors_are_right() -> bool:
    """Return whether the vector code, as compiled for this processor, agrees with NumPy."""
    random = np.random.default_rng(0)
    return all(all(_agreements(random)) for _ in range(8))
