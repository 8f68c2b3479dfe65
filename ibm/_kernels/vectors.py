"""Sixteen foxes at a time: their random bits, and the gathering of those that live.

The results are the same on every processor; one without wide registers only takes more instructions.
"""

from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from deterministic._jit import Array, compiled, inlined
from ibm._kernels.streams import LANES

BLOCK = 32 * LANES  # foxes whose bits and records stay in the nearest cache


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(data.type.pointee, LANES).as_pointer())


def _everywhere(builder: Any, kind: Any, value: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), builder.trunc(value, kind.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


@intrinsic
def _splat(typing: Any, target: Any, start: Any, value: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        place = _vector_at(context, builder, target, given[0], given[1])
        builder.store(_everywhere(builder, place.type.pointee, given[2]), place, align=1)
        return context.get_dummy_value()

    return numba.void(target, numba.int64, numba.int64), write


@intrinsic
def _fill(typing: Any, words: Any, bits: Any, count: Any) -> Any:
    """`streams.draw`, again and again, on all the lanes that follow the first four words."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        index = ir.IntType(64)
        homes = [_vector_at(context, builder, words, given[0], index(4 + k * LANES)) for k in range(4)]
        registers = [cgutils.alloca_once_value(builder, builder.load(home, align=8)) for home in homes]

        def shifted(shift: Any, word: Any, places: int) -> Any:
            return shift(word, word.type([places] * LANES))

        def rotated(word: Any, places: int) -> Any:
            return builder.or_(shifted(builder.shl, word, places), shifted(builder.lshr, word, 64 - places))

        with cgutils.for_range_slice(builder, index(0), given[2], index(LANES)) as (start, _):
            a, b, c, d = map(builder.load, registers)
            drawn = builder.add(rotated(builder.add(a, d), 23), a)
            builder.store(drawn, _vector_at(context, builder, bits, given[1], start), align=8)
            c, d = builder.xor(c, a), builder.xor(d, b)
            after = builder.xor(a, d), builder.xor(b, c), builder.xor(c, shifted(builder.shl, b, 17)), rotated(d, 45)
            for value, register in zip(after, registers):
                builder.store(value, register)
        for register, home in zip(registers, homes):
            builder.store(builder.load(register), home, align=8)
        return context.get_dummy_value()

    return numba.void(words, bits, numba.int64), write


@intrinsic
def _compress(typing: Any, source: Any, start: Any, end: Any, mask: Any, wanted: Any, target: Any, kept: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        foxes = builder.load(_vector_at(context, builder, source, given[0], given[1]), align=4)
        everywhere = partial(_everywhere, builder, foxes.type)
        inside = builder.icmp_signed("<", foxes.type(list(range(LANES))), everywhere(builder.sub(given[2], given[1])))
        chosen = builder.and_(
            inside, builder.icmp_signed("==", builder.and_(foxes, everywhere(given[3])), everywhere(given[4]))
        )
        kind = ir.FunctionType(foxes.type, [foxes.type, chosen.type, foxes.type])
        compress = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.experimental.vector.compress.v{LANES}i32"
        )
        packed = builder.call(compress, [foxes, chosen, foxes.type(ir.Undefined)])
        builder.store(packed, _vector_at(context, builder, target, given[5], given[6]), align=4)
        return builder.add(
            given[6], builder.zext(builder.ctpop(builder.bitcast(chosen, ir.IntType(LANES))), ir.IntType(64))
        )

    return numba.int64(source, *[numba.int64] * 4, target, numba.int64), write


fill: Any = _fill  # fill(words, bits, count): 64 random bits for each of `count` foxes, at most a block
compress: Any = _compress
splat: Any = _splat


@inlined
def repeat(target: Array, start: int, count: int, value: Any) -> None:
    """Write `value` so many times. LANES are written whatever the count, since a loop's end would be mispredicted."""
    splat(target, start, value)
    for more in range(start + LANES, start + count, LANES):
        splat(target, more, value)


@compiled
def append_matching(source: Array, count: int, mask: int, wanted: int, target: Array, kept: int) -> int:
    """Append the records whose `mask` bits are as `wanted` to the `kept` in `target`, without a branch.

    Both arrays need LANES spare places at their end. Returns how many `target` then holds.
    """
    for start in range(0, count, LANES):
        kept = compress(source, start, count, mask, wanted, target, kept)
    return kept
