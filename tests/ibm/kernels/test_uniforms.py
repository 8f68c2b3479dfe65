"""Sixteen bits decide most events, and the rest must be as exact as 53 bits would make them."""

import numba
import numpy as np
import pytest
from scipy import stats

from ibm._kernels.layout import RandomWords
from ibm._kernels.random import simd, streams, uniforms
from ibm._kernels.random.vector_check import vectors_are_right
from tests.helpers import ALPHA, words
from validation.findings import fits

GROUPS = 20_000


def fresh():
    state = np.empty(streams.WORDS, np.uint64)
    with np.errstate(over="ignore"):
        streams.seed_stream(words(), 5, state)
    assert len(set(state)) == streams.WORDS
    return RandomWords(state, np.zeros(uniforms.BUFFER_LENGTH, np.uint16), np.zeros(2, np.int64))


@numba.njit
def events(randoms, chance, first_bits):
    """Count the events among random numbers as they come, or among ones that all begin with `first_bits`."""
    number = 0
    for _ in range(GROUPS):
        place = uniforms.take(randoms, simd.GROUP)
        if first_bits >= 0:
            randoms.shorts[place : place + simd.GROUP] = first_bits
        number += simd.how_many(uniforms.bernoulli_mask(randoms, place, simd.up_to(simd.GROUP), chance))
    return number


@numba.njit
def picks(randoms, weights, first_bits):
    sums, heads, counts = np.empty(len(weights)), np.empty(len(weights) + 2, np.uint16), np.zeros(len(weights))
    outcomes = np.empty(uniforms.BLOCK, np.int64)
    uniforms.prepare_law(weights, sums, heads)
    for _ in range(GROUPS):
        if first_bits >= 0:
            randoms.shorts[:], randoms.position[0], randoms.position[1] = first_bits, 0, uniforms.BLOCK
        uniforms.pick(randoms, 50, sums, heads, outcomes)
        for outcome in outcomes[:50]:
            counts[outcome] += 1
    return counts


@pytest.mark.parametrize(
    ("chance", "first_bits", "expected"),
    [
        (0.425, -1, 0.425),
        (1e-9, 0, 1e-9 * 2**16),
        (1e-9, 1, 0),
        (0.425, 27_851, 1),
        (0.425, 27_852, 0.8),
        (0.425, 27_853, 0),
        (1 - 2**-18, 65_535, 0.75),
        (1.0, 65_535, 1),
        (0.0, 0, 0),
        (np.nan, 0, 0),
    ],
)
def test_an_event_has_its_exact_chance(chance, first_bits, expected):
    assert stats.binomtest(events(fresh(), chance, first_bits), GROUPS * simd.GROUP, expected).pvalue > ALPHA


@pytest.mark.parametrize(
    ("weights", "first_bits", "expected"),
    [
        ([0, 3, 0, 1, 6, 0], -1, [0, 0.3, 0, 0.1, 0.6, 0]),
        (np.arange(300), -1, np.arange(300)),
        ([0, 1e-9, 1e-5, 1 - 1e-5], 0, [0, 1e-9, 1e-5, 2**-16 - 1e-5 - 1e-9]),
        ([1 - 2**-18, 2**-18, 0], 65_535, [3, 1, 0]),
    ],
)
def test_an_outcome_has_its_exact_chance(weights, first_bits, expected):
    counts, expected = picks(fresh(), np.array(weights, float), first_bits), np.array(expected, float)
    assert counts[expected > 0].all() and not counts[expected == 0].any()
    assert fits(counts[expected > 0], expected[expected > 0]) > ALPHA


def test_vectors_do_what_one_at_a_time_does():
    assert vectors_are_right()


@numba.njit
def events_by_row(randoms, chances, keys, rows, first_bits):
    """Count each row's events. If there are `first_bits`, every random number begins with them."""
    stream, counts = streams.load(randoms.words), np.zeros(streams.LANES)
    for _ in range(GROUPS):
        if first_bits >= 0:
            randoms.shorts[: streams.LANES], randoms.position[0], randoms.position[1] = first_bits, 0, streams.LANES
        happens, _, _, stream = uniforms.draw_for_rows(stream, randoms, chances, keys[:rows], 0)
        for row in range(streams.LANES):
            counts[row] += happens >> row & 1
    return counts


@pytest.mark.parametrize("first_bits", [-1, 0, 100, 65_535])
def test_each_row_has_its_own_exact_chance_and_a_row_without_one_has_none(first_bits):
    chances, keys = np.array([0, 0.3 / 65_536, 100.75 / 65_536, 0.4, 1]), np.arange(16, dtype=np.int32) % 6
    own = np.append(chances, 0)[keys] * (np.arange(16) < 11)
    expected = own if first_bits < 0 else np.clip(own * 65_536 - first_bits, 0, 1)
    counts = events_by_row(fresh(), chances, keys, 11, first_bits)
    assert min(stats.binomtest(int(k), GROUPS, p).pvalue for k, p in zip(counts, expected)) > ALPHA / 16
