"""Each replicate has one stream of random bits, from xoshiro256++ (Blackman and Vigna 2021).

A stream is a tuple of four words that each draw takes and hands back, so that it stays in registers. After those four,
a replicate's `words` hold LANES more states of the generator, which `simd.fill` steps together. From SPARE on
is a stream for what only a pedigree needs, so that keeping one never changes a run.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from deterministic._runtime.jit import Array, compiled, inlined, kernel

Stream = tuple[Any, Any, Any, Any]
LANES = 16
SPARE = 4 * (1 + LANES)
WORDS = SPARE + 4
_U: Any = np.uint64
non_literal: Any = np.int64  # Wrap a constant argument in this, or numba compiles the callee again for it.
_CERTAIN = 2.0**53
_GOLDEN, _MIX_1, _MIX_2 = _U(0x9E3779B97F4A7C15), _U(0xBF58476D1CE4E5B9), _U(0x94D049BB133111EB)


@inlined
def _rotate(word: Any, places: int) -> Any:
    return (word << _U(places)) | (word >> _U(64 - places))


@inlined
def draw(stream: Stream) -> tuple[Any, Stream]:
    """Draw 64 random bits."""
    a, b, c, d = stream
    bits = _rotate(a + d, 23) + a
    c ^= a
    d ^= b
    return bits, (a ^ d, b ^ c, c ^ (b << _U(17)), _rotate(d, 45))


@inlined
def _scramble(word: Any) -> Any:
    """Mix a word one-to-one, as SplitMix64 does."""
    word = (word ^ (word >> _U(30))) * _MIX_1
    word = (word ^ (word >> _U(27))) * _MIX_2
    return word ^ (word >> _U(31))


@compiled
def seed_stream(key: Array, replicate: int, words: Array) -> None:
    """Start a replicate's stream from the run's 256-bit key. Distinct replicates start at distinct states."""
    offset = _scramble(_U(replicate + 1) * _GOLDEN)
    for k in range(len(words)):
        words[k] = _scramble(key[k % 4] + offset + _U(k // 4) * _GOLDEN)


@kernel
def new_stream(key: Array, replicate: int) -> Array:
    words = np.empty(4, np.uint64)
    seed_stream(key, replicate, words)
    return words


@inlined
def load(words: Array) -> Stream:
    return words[0], words[1], words[2], words[3]


@inlined
def store(stream: Stream, words: Array) -> None:
    words[0], words[1], words[2], words[3] = stream


@inlined
def threshold(chance: float) -> Any:
    """Return a chance in the form that `happens` takes."""
    return np.int64(chance * _CERTAIN)


@inlined
def happens(bits: Any, limit: Any) -> Any:
    """Return whether an event happens, from the top 53 bits. A chance of 1e-9 is right to seven digits."""
    return np.int64(bits >> _U(11)) < limit


@inlined
def coins(bits: Any) -> Any:
    """Return the eleven bits that `happens` does not use, as fair coins."""
    return np.int64(bits & _U(0x7FF))


@inlined
def uniform(stream: Stream) -> tuple[float, Stream]:
    """Draw a uniform number that is at least 0 and below 1."""
    bits, stream = draw(stream)
    return np.int64(bits >> _U(11)) / _CERTAIN, stream


@intrinsic
def _high_product(typing: Any, bits: Any, count: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(word, wide) for word in words))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return numba.int64(numba.uint64, numba.int64), write


scale: Any = _high_product  # scale(bits, n) is uniform on 0..n-1, to n / 2^64


@inlined
def below(stream: Stream, count: int) -> tuple[int, Stream]:
    """Draw a whole number from 0 to `count` - 1."""
    bits, stream = draw(stream)
    return scale(bits, count), stream


@intrinsic
def _unpredictable_select(typing: Any, test: Any, yes: Any, no: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        choice = builder.select(*operands)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return numba.int64(numba.boolean, numba.int64, numba.int64), write


either: Any = _unpredictable_select  # either(test, yes, no) chooses a value without a branch.


@inlined
def at(index: Any) -> Any:
    """Mark an index as not negative, which spares numba's test for counting from the end."""
    return _U(index)
