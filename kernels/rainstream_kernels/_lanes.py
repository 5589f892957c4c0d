"""Vectors of numbers inside kernels, for the loops that LLVM does not vectorise by itself.

All of this is portable LLVM code, which becomes vector instructions where the CPU has them and plain ones
where not. Only `append_where` has forms for AVX2 and AVX-512. A comparison gives a mask: an integer whose bit
k belongs to lane k. With NUMBA_BOUNDSCHECK=1 every load and store is checked like an array index.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 8
ALL_LANES = 2**LANES - 1
SHORT_LANES = 16  # Of `load_shorts`.

_I32, _I64 = ir.IntType(32), ir.IntType(64)


class _Vector(types.Type):  # type: ignore[misc, unused-ignore]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"vector({dtype}, {lanes})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int) -> Any:
    assert array_type.ndim == 1
    assert array_type.layout == "C"
    fields = context.make_array(array_type)(context, builder, array)
    if numba.config.BOUNDSCHECK:
        for edge in (index, builder.add(index, _I64(lanes - 1))):
            cgutils.do_boundscheck(context, builder, edge, fields.nitems)
    vector = ir.VectorType(context.get_value_type(array_type.dtype), lanes)
    return builder.bitcast(builder.gep(fields.data, [index]), vector.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _compare(builder: Any, vector: _Vector, operator: str, left: Any, right: Any) -> Any:
    floating = isinstance(vector.dtype, types.Float)
    return (builder.fcmp_ordered if floating else builder.icmp_signed)(operator, left, right)


def _mask(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), _I64)


@_operation
def read_only(_: Any, array: Any) -> Any:
    """The same array typed as read-only, so that a kernel is compiled once for both kinds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.nrt.incref(builder, array, arguments[0])
        return arguments[0]

    return array.copy(readonly=True)(array), generate


def record_at(dtype: Any, index: int) -> Callable[..., Any]:
    """An operation that gives the record of this type which starts at `array[index]`."""
    record = numba.from_dtype(dtype)

    def definition(_: Any, array: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            place = _address(context, builder, array, arguments[0], _I64(index), 1)
            return builder.bitcast(place, context.get_value_type(record))

        return record(array), generate

    return _operation(definition)


def _widened(array: Any) -> Any:
    return types.int32 if array.dtype == types.int16 else array.dtype


@_operation
def lane_type(_: Any, array: Any) -> Any:
    """The dtype of the lanes that `load` gives."""
    return types.DType(_widened(array))(array), lambda context, *_: context.get_dummy_value()


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index : index + LANES]`. int16 is widened to int32."""
    vector = _Vector(_widened(array), LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, array, arguments[0], arguments[1], LANES), align=1)
        return value if vector.dtype == array.dtype else builder.sext(value, context.get_value_type(vector))

    return vector(array, types.int64), generate


@_operation
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array[index]`. It is only a hint, so the index may be past the end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [place, _I32(0), _I32(3), _I32(1)])

    return types.void(array, types.int64), generate


@_operation
def load_shorts(_: Any, array: Any, index: Any) -> Any:
    """`array[index : index + SHORT_LANES]` of an int16 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _address(context, builder, array, arguments[0], arguments[1], SHORT_LANES), align=1
        )

    return _Vector(types.int16, SHORT_LANES)(array, types.int64), generate


@_operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(
            arguments[2], _address(context, builder, array, arguments[0], arguments[1], vector.lanes), align=1
        )

    return types.void(array, types.int64, vector), generate


@_operation
def spread(_: Any, value: Any, like: Any) -> Any:
    """`value` in every lane of a vector of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(arguments[1], arguments[0], _I32(0))
        return _shuffle(builder, first, first, [0] * like.lanes)

    return like(like.dtype, like), generate


@_operation
def lane(_: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return vector.dtype(vector, types.int64), generate


def _comparison(operator: str) -> Callable[..., Any]:
    def definition(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _mask(builder, _compare(builder, left, operator, *arguments))

        return types.int64(left, left), generate

    return _operation(definition)


def _choice(operator: str) -> Callable[..., Any]:
    def definition(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(_compare(builder, left, operator, *arguments), *arguments)

        return left(left, left), generate

    return _operation(definition)


above, equal = _comparison(">"), _comparison("==")
larger, smaller = _choice(">"), _choice("<")


@_operation
def plus(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return (builder.fadd if isinstance(left.dtype, types.Float) else builder.add)(*arguments)

    return left(left, left), generate


@_operation
def set_where_above(_: Any, bits: Any, bit: Any, left: Any, right: Any) -> Any:
    """`bits | bit` in the lanes where `left > right`, and `bits` in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        truths = builder.sext(_compare(builder, left, ">", *arguments[2:]), arguments[0].type)
        return builder.or_(arguments[0], builder.and_(arguments[1], truths))

    return bits(bits, bits, left, left), generate


@_operation
def lowest_bit(_: Any, mask: Any) -> Any:
    """The number of the first lane in a mask, or 64 if it is empty."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@_operation
def bits_in(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@_operation
def append_where(_: Any, array: Any, length: Any, vector: Any, mask: Any) -> Any:
    """Write the lanes that `mask` picks at `array[length:]`, with no branch, and return the new length.

    It may overwrite `array[length : length + LANES]`.
    """
    assert array.dtype == vector.dtype

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, end, values, picked = arguments
        # One instruction packs 256 or 512 bits. Without it each lane is stored, and kept or overwritten.
        features = context.codegen().magic_tuple()[2].split(",")
        avx2, wide = "+avx2" in features, "+avx512f" in features and vector.dtype.bitwidth == 64
        step = LANES if wide else 256 // vector.dtype.bitwidth if avx2 else 1
        for first in range(0, LANES, step):
            part = _shuffle(builder, values, values, list(range(first, first + step)))
            bits = builder.and_(builder.lshr(picked, _I64(first)), _I64(2**step - 1))
            part = (_compressed if wide else _packed)(builder, part, bits) if avx2 else part
            builder.store(part, _address(context, builder, array, target, end, step), align=1)
            end = builder.add(end, builder.ctpop(bits))
        return end

    return types.int64(array, types.int64, vector, types.int64), generate


def _compressed(builder: Any, part: Any, bits: Any) -> Any:
    words, mask = ir.VectorType(_I64, LANES), ir.VectorType(ir.IntType(1), LANES)
    kind = ir.FunctionType(words, [words, words, mask])
    compress = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512.mask.compress.v8i64")
    values, picked = (
        builder.bitcast(part, words),
        builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), mask),
    )
    return builder.bitcast(builder.call(compress, [values, values, picked]), part.type)


def _packed(builder: Any, part: Any, bits: Any) -> Any:
    lanes, words = part.type.count, ir.VectorType(_I32, 8)
    name = f"rainstream_packing_{lanes}"
    table = builder.module.globals.get(name)
    if table is None:
        orders = [
            ir.Constant(words, sorted(range(8), key=lambda word: not mask >> (word * lanes // 8) & 1))
            for mask in range(2**lanes)
        ]
        table = cgutils.global_constant(builder, name, ir.Constant(ir.ArrayType(words, len(orders)), orders))
    permute = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(words, [words, words]), "llvm.x86.avx2.permd"
    )
    order = builder.load(builder.gep(table, [_I64(0), bits]))
    return builder.bitcast(builder.call(permute, [builder.bitcast(part, words), order]), part.type)


@_operation
def transpose(_: Any, source: Any, start: Any, stride: Any, target: Any, at: Any, pitch: Any) -> Any:
    """`target[at + column * pitch + row] = source[start + row * stride + column]`, for LANES of each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def places(array_type: Any, array: Any, first: Any, step: Any) -> list[Any]:
            starts = [builder.add(first, builder.mul(step, _I64(k))) for k in range(LANES)]
            return [_address(context, builder, array_type, array, index, LANES) for index in starts]

        rows = [builder.load(place, align=1) for place in places(source, *arguments[:3])]
        # Three rounds of pairwise interleaving, in the forms that are one instruction on common CPUs.
        for distance, low, high in _ROUNDS[source.dtype.bitwidth]:
            firsts = [k for k in range(LANES) if not k & distance]
            for k in firsts:
                pair = rows[k], rows[k + distance]
                rows[k], rows[k + distance] = _shuffle(builder, *pair, low), _shuffle(builder, *pair, high)
        for column, place in zip(
            _COLUMNS[source.dtype.bitwidth], places(target, *arguments[3:]), strict=True
        ):
            builder.store(rows[column], place, align=1)

    return types.void(source, types.int64, types.int64, target, types.int64, types.int64), generate


_HALVES = (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15])
_PAIRS = (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15])
_ROUNDS = {
    16: [
        (1, [0, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]),
        (2, [0, 1, 8, 9, 2, 3, 10, 11], [4, 5, 12, 13, 6, 7, 14, 15]),
        _HALVES,
    ],
    32: [(1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]), _PAIRS, _HALVES],
    64: [(1, [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]), _PAIRS, _HALVES],
}
# Which vector holds each column after the rounds.
_COLUMNS = {16: [0, 4, 2, 6, 1, 5, 3, 7], 32: [0, 2, 1, 3, 4, 6, 5, 7], 64: list(range(8))}
