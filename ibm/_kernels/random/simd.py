"""These are the few vector instructions with which the tuned years treat many animals at a time.

A mask has a bit for each animal of a group. The results are the same on every processor, and one without wide registers
only takes more instructions. All of these functions may read and write a whole group past their start.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from deterministic._runtime.jit import Array, inlined, unrolled
from ibm._kernels.random.streams import LANES, at

GROUP = 32
_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
# For each mask of eight, this holds the places of its set bits, a byte each.
_PLACES = np.array(
    [sum(k << 8 * n for n, k in enumerate(np.flatnonzero(m >> np.arange(8) & 1).tolist())) for m in range(256)]
)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    return builder.bitcast(
        builder.gep(context.make_array(kind)(context, builder, array).data, [index]), to.as_pointer()
    )


def _everywhere(builder: Any, kind: Any, value: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), builder.trunc(value, kind.element), _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, kind.count)([0] * kind.count))


def _as_mask(builder: Any, tests: Any) -> Any:
    return builder.zext(builder.bitcast(tests, ir.IntType(GROUP)), _I64)


@intrinsic
def _splat(typing: Any, target: Any, start: Any, value: Any, step: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.VectorType(ir.IntType(target.dtype.bitwidth), LANES)
        steps = builder.mul(_everywhere(builder, kind, given[3]), kind(list(range(LANES))))
        builder.store(
            builder.add(_everywhere(builder, kind, given[2]), steps),
            _pointer(context, builder, target, given[0], given[1], kind),
            align=1,
        )
        return context.get_dummy_value()

    return numba.void(target, numba.int64, numba.int64, numba.int64), write


@intrinsic
def _fill(typing: Any, words: Any, shorts: Any, count: Any) -> Any:
    """Do what `streams.draw` does, again and again, on all the lanes that follow the first four words."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.VectorType(_I64, LANES // 2)  # half the lanes at once, so that their state fits AVX2's registers

        def shifted(shift: Any, word: Any, places: int) -> Any:
            return shift(word, kind([places] * kind.count))

        def rotated(word: Any, places: int) -> Any:
            return builder.or_(shifted(builder.shl, word, places), shifted(builder.lshr, word, 64 - places))

        for lane in (0, kind.count):
            homes = [_pointer(context, builder, words, given[0], _I64(4 + k * LANES + lane), kind) for k in range(4)]
            registers = [cgutils.alloca_once_value(builder, builder.load(home, align=8)) for home in homes]
            with cgutils.for_range_slice(builder, _I64(4 * lane), given[2], _I64(4 * LANES)) as (start, _):
                a, b, c, d = map(builder.load, registers)
                drawn = builder.add(rotated(builder.add(a, d), 23), a)
                builder.store(drawn, _pointer(context, builder, shorts, given[1], start, kind), align=2)
                c, d = builder.xor(c, a), builder.xor(d, b)
                after = (
                    builder.xor(a, d),
                    builder.xor(b, c),
                    builder.xor(c, shifted(builder.shl, b, 17)),
                    rotated(d, 45),
                )
                for value, register in zip(after, registers):
                    builder.store(value, register)
            for register, home in zip(registers, homes):
                builder.store(builder.load(register), home, align=8)
        return context.get_dummy_value()

    return numba.void(words, shorts, numba.int64), write


@intrinsic
def _compare(typing: Any, shorts: Any, start: Any, value: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.VectorType(ir.IntType(16), GROUP)
        loaded, other = (
            builder.load(_pointer(context, builder, shorts, given[0], given[1], kind), align=2),
            _everywhere(builder, kind, given[2]),
        )
        masks = [_as_mask(builder, builder.icmp_unsigned(sign, loaded, other)) for sign in ("<", "==")]
        return context.make_tuple(builder, signature.return_type, masks)

    return numba.types.UniTuple(numba.int64, 2)(shorts, numba.int64, numba.int64), write


def _keys_at(context: Any, builder: Any, kind: Any, keys: Any, start: Any) -> Any:
    return builder.load(_pointer(context, builder, kind, keys, start, ir.VectorType(_I32, LANES)), align=4)


def _as_short_mask(builder: Any, tests: Any) -> Any:
    return builder.zext(builder.bitcast(tests, ir.IntType(LANES)), _I64)


@intrinsic
def _compare_each(typing: Any, shorts: Any, place: Any, chances: Any, keys: Any, start: Any) -> Any:
    assert keys.dtype == numba.int32

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        floats, table = ir.VectorType(ir.DoubleType(), LANES), context.make_array(chances)(context, builder, given[2])
        indices = _keys_at(context, builder, keys, *given[3:])
        listed = builder.icmp_unsigned("<", indices, _everywhere(builder, indices.type, table.nitems))
        indices, own = builder.select(listed, indices, indices.type(None)), floats(None)
        for lane in map(_I32, range(LANES)):
            index = builder.zext(builder.extract_element(indices, lane), _I64)
            own = builder.insert_element(own, builder.load(builder.gep(table.data, [index])), lane)
        kind, own = ir.VectorType(ir.IntType(16), LANES), builder.fmul(own, floats([65_536.0] * LANES))
        drawn = builder.uitofp(
            builder.load(_pointer(context, builder, shorts, given[0], given[1], kind), align=2), floats
        )
        surely = builder.fcmp_ordered("<=", builder.fadd(drawn, floats([1.0] * LANES)), own)
        tests = surely, builder.fcmp_ordered("<", drawn, own), builder.fcmp_ordered(">", own, floats(None)), listed
        return context.make_tuple(builder, signature.return_type, [_as_short_mask(builder, each) for each in tests])

    return numba.types.UniTuple(numba.int64, 4)(shorts, numba.int64, chances, keys, numba.int64), write


@intrinsic
def _males_among(typing: Any, classes: Any, start: Any) -> Any:
    assert classes.dtype == numba.int32

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        loaded = _keys_at(context, builder, classes, *given)
        within_age = builder.urem(loaded, loaded.type([6] * LANES))
        return _as_short_mask(builder, builder.icmp_unsigned(">=", within_age, loaded.type([3] * LANES)))

    return numba.int64(classes, numba.int64), write


@intrinsic
def _above_zero(typing: Any, counts: Any, start: Any) -> Any:
    assert counts.dtype == numba.int64

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.VectorType(_I64, LANES)
        loaded = builder.load(_pointer(context, builder, counts, given[0], given[1], kind), align=8)
        return _as_short_mask(builder, builder.icmp_signed(">", loaded, kind(None)))

    return numba.int64(counts, numba.int64), write


@intrinsic
def _put_rows(typing: Any, rows: Any, listed: Any, start: Any, places: Any) -> Any:
    """Write `start` plus each of the eight bytes of `places` into `rows`, from the entry `listed` on."""
    assert rows.dtype == numba.int32

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.VectorType(_I32, 8)
        offsets = builder.zext(builder.bitcast(given[3], ir.VectorType(_I8, 8)), kind)
        target = _pointer(context, builder, rows, given[0], given[1], kind)
        builder.store(builder.add(offsets, _everywhere(builder, kind, given[2])), target, align=4)
        return context.get_dummy_value()

    return numba.void(rows, numba.int64, numba.int64, numba.int64), write


@intrinsic
def _rank(typing: Any, shorts: Any, start: Any, edges: Any, ranks: Any, place: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind, wide = ir.VectorType(ir.IntType(16), GROUP), ir.VectorType(_I64, GROUP)
        loaded = builder.load(_pointer(context, builder, shorts, given[0], given[1], kind), align=2)
        first = _pointer(context, builder, edges, given[2], _I64(0), kind.element)
        counts = {sign: cgutils.alloca_once_value(builder, kind(None)) for sign in (">", "==")}
        with cgutils.for_range(builder, builder.zext(builder.load(first), _I64)) as loop:
            edge = _everywhere(builder, kind, builder.load(builder.gep(first, [builder.add(loop.index, _I64(1))])))
            for sign, count in counts.items():
                more = builder.zext(builder.icmp_unsigned(sign, loaded, edge), kind)
                builder.store(builder.add(builder.load(count), more), count)
        above, equal = map(builder.load, counts.values())
        builder.store(builder.zext(above, wide), _pointer(context, builder, ranks, given[3], given[4], wide), align=8)
        return _as_mask(builder, builder.icmp_unsigned("!=", equal, kind(None)))

    return numba.int64(shorts, numba.int64, edges, ranks, numba.int64), write


@intrinsic
def _having(typing: Any, genes: Any, start: Any, bits: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.VectorType(_I8, GROUP)
        loaded = builder.and_(
            builder.load(_pointer(context, builder, genes, given[0], given[1], kind), align=1),
            _everywhere(builder, kind, given[2]),
        )
        return _as_mask(builder, builder.icmp_unsigned("!=", loaded, kind(None)))

    return numba.int64(genes, numba.int64, numba.int64), write


@intrinsic
def _rearranged(typing: Any, word: Any, places: Any) -> Any:
    """Return the bytes of `word` that the bytes of `places` name. On x86 this takes one shuffle."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pair, kind = ir.VectorType(_I64, 2), ir.VectorType(_I8, 16)
        loaded, places = (builder.bitcast(builder.insert_element(pair(None), word, _I32(0)), kind) for word in given)
        if "+ssse3" in context.codegen().magic_tuple()[2]:
            shuffle = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(kind, [kind] * 2), "llvm.x86.ssse3.pshuf.b.128"
            )
            result = builder.call(shuffle, [loaded, places])
        else:
            result = kind(None)
            for k in map(_I32, range(8)):
                result = builder.insert_element(
                    result, builder.extract_element(loaded, builder.extract_element(places, k)), k
                )
        return builder.extract_element(builder.bitcast(result, pair), _I32(0))

    return numba.int64(numba.int64, numba.int64), write


@intrinsic
def _word_at(typing: Any, array: Any, start: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_pointer(context, builder, array, given[0], given[1], _I64), align=1)

    return numba.int64(array, numba.int64), write


@intrinsic
def _put_word(typing: Any, array: Any, start: Any, word: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        builder.store(given[2], _pointer(context, builder, array, given[0], given[1], _I64), align=1)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, numba.int64), write


@intrinsic
def _how_many(typing: Any, mask: Any) -> Any:
    return numba.int64(numba.int64), lambda context, builder, signature, given: builder.ctpop(given[0])


fill: Any = _fill  # fill(words, shorts, count) writes random 16-bit numbers, in multiples of 4 x LANES
compare: Any = _compare  # compare(shorts, start, value) returns the masks of those below and at the value.
# compare_each(shorts, place, chances, keys, start) compares LANES random numbers with the `chances[keys[row]]` of the
# rows from `start` on. Its masks are: surely below, perhaps below, a chance above 0, and a valid key.
compare_each: Any = _compare_each
males_among: Any = _males_among  # males_among(classes, start) returns the mask of the males among LANES rows.
above_zero: Any = _above_zero  # above_zero(counts, start) returns the mask of the counts above 0 among LANES.
put_rows: Any = _put_rows
# rank(shorts, start, edges, ranks, place) writes there how many edges each is above, and gives the mask of those that
# are on one. The edges begin with their number.
rank: Any = _rank
having: Any = _having  # having(genes, start, bits) returns the mask of the animals with any of these bits.
word_at: Any = _word_at  # word_at(array, start) returns the 64 bits there, such as eight animals' genes.
put_word: Any = _put_word
how_many: Any = _how_many  # how_many(mask) counts the bits that are set.
splat: Any = _splat
rearranged: Any = _rearranged


@inlined
def first_of(mask: int) -> int:
    return trailing_zeros(mask)


@inlined
def up_to(count: int) -> int:
    """Return the mask of the first `count` animals of a group."""
    return (1 << min(count, GROUP)) - 1


@inlined
def repeat(target: Array, start: int, count: int, value: Any) -> None:
    """Write `value` so many times. LANES are written whatever the count, since a loop's end would be mispredicted."""
    splat(target, start, value, 0)
    for more in range(start + LANES, start + count, LANES):
        splat(target, more, value, 0)


@inlined
def count_up(target: Array, start: int, count: int, first: int) -> None:
    """Write `count` whole numbers from `first` upwards. At least LANES are written, as in `repeat`."""
    splat(target, start, first, 1)
    for more in range(LANES, count, LANES):
        splat(target, start + more, first + more, 1)


@unrolled
def keep(genes: Array, start: int, mask: int, target: Array, kept: int) -> int:
    """Copy the animals of the `mask` to follow the `kept` ones in `target`, and return how many it then has."""
    for eighth in range(0, GROUP, 8):
        chosen = mask >> eighth & 255
        put_word(target, kept, rearranged(word_at(genes, start + eighth), _PLACES[at(chosen)]))
        kept += how_many(chosen)
    return kept


@unrolled
def list_mask(mask: int, start: int, rows: Array, listed: int) -> int:
    """Append the rows of a `mask` of LANES, which begins at `start`, to the `listed` ones. Return their new number."""
    for eighth in range(0, LANES, 8):
        chosen = mask >> eighth & 255
        put_rows(rows, listed, start + eighth, _PLACES[at(chosen)])
        listed += how_many(chosen)
    return listed
