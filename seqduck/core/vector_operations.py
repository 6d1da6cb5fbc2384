"""The operations that `vectors` offers.

Arrays are flat, indices count items, and `lanes` must be a constant. With NUMBA_BOUNDSCHECK, loads
and stores are checked like any indexing.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from seqduck.core import vector_ir
from seqduck.core.vector_ir import GROUP, INT32, call, lanewise, pick, suffix
from seqduck.core.vectors import BYTE_LANES


class Vector(types.Type):
    def __init__(self, bits: int, lanes: int) -> None:
        self.bits, self.lanes = bits, lanes
        super().__init__(f"Vector{bits}x{lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), kind.lanes))


class _Code:
    """What an operation needs to emit its instructions."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.signature, self.values = (
            context,
            builder,
            signature,
            values,
        )

    def integer(self, argument: int, bits: int = 64) -> Any:
        wanted = types.Integer.from_bitwidth(bits)
        return self.context.cast(
            self.builder, self.values[argument], self.signature.args[argument], wanted
        )

    def pointer(self, argument: int, index: Any, lanes: int) -> Any:
        """A pointer to `lanes` items of an array argument, from `index` on."""
        kind = self.signature.args[argument]
        array = self.context.make_array(kind)(self.context, self.builder, self.values[argument])
        if self.context.enable_boundscheck:
            for end in (index, self.builder.add(index, index.type(lanes - 1))):
                cgutils.do_boundscheck(self.context, self.builder, end, array.nitems)
        vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), lanes)
        return self.builder.bitcast(self.builder.gep(array.data, [index]), vector.as_pointer())

    def load(self, argument: int, index: Any, lanes: int) -> Any:
        return self.builder.load(self.pointer(argument, index, lanes), align=1)

    def plus(self, index: Any, step: int) -> Any:
        return self.builder.add(index, index.type(step))

    def look_up_32(self, argument: int, index: Any, codes: Any) -> Any:
        builder, lanes = self.builder, codes.type.count
        within = builder.and_(codes, codes.type([GROUP - 1] * lanes))
        low, high = (
            vector_ir.shuffle_bytes(
                builder, self.load(argument, self.plus(index, half), GROUP), within
            )
            for half in (0, GROUP)
        )
        return builder.select(
            builder.icmp_signed(">", codes, codes.type([GROUP - 1] * lanes)), high, low
        )


def _emit(signature: Any, body: Callable[..., Any]) -> Any:
    """An intrinsic's typing and code. `body` gets a _Code, the builder and the arguments."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = body(_Code(context, builder, signature, values), builder, *values)
        return context.get_dummy_value() if signature.return_type == types.void else value

    return signature, generate


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array[index : index + lanes]."""
    count = lanes.literal_value
    kind = Vector(array.dtype.bitwidth, count)
    return _emit(kind(array, index, lanes), lambda code, *_: code.load(0, code.integer(1), count))


@intrinsic
def load_widened(_: Any, array: Any, index: Any, backwards: Any, like: Any) -> Any:
    """Bytes from `index` on, or from `index` down, in the lanes of the vector `like`."""

    def body(code: _Code, builder: Any, _: Any, __: Any, back: Any, model: Any) -> Any:
        start = code.integer(1)
        found = code.load(
            0, builder.select(back, code.plus(start, 1 - like.lanes), start), like.lanes
        )
        mirrored = pick(builder, found, found, reversed(range(like.lanes)))
        return builder.sext(builder.select(back, mirrored, found), model.type)

    return _emit(like(array, index, types.boolean, like), body)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def body(code: _Code, builder: Any, _: Any, __: Any, value: Any) -> None:
        builder.store(value, code.pointer(0, code.integer(1), vector.lanes), align=1)

    return _emit(types.void(array, index, vector), body)


@intrinsic(prefer_literal=True)
def filled(_: Any, array: Any, value: Any, lanes: Any) -> Any:
    """`value` in every lane of a vector with the item size of `array`."""
    kind = Vector(array.dtype.bitwidth, lanes.literal_value)

    def body(code: _Code, builder: Any, *_: Any) -> Any:
        return vector_ir.splat(builder, code.integer(1, kind.bits), kind.lanes)

    return _emit(kind(array, value, lanes), body)


@intrinsic
def ramp(_: Any, step: Any) -> Any:
    """Each lane times its number."""

    def body(_: _Code, builder: Any, value: Any) -> Any:
        return builder.mul(value, value.type(list(range(step.lanes))))

    return _emit(step(step), body)


def _lanewise_operation(operation: str) -> Any:
    def typed(_: Any, first: Any, second: Any) -> Any:
        return _emit(
            first(first, first), lambda _, builder, *pair: lanewise(builder, operation, *pair)
        )

    return intrinsic(typed)


add = _lanewise_operation("sadd.sat")
subtract = _lanewise_operation("ssub.sat")
maximum = _lanewise_operation("smax")
minimum = _lanewise_operation("smin")


def _instruction(name: str) -> Any:
    def typed(_: Any, first: Any, second: Any) -> Any:
        return _emit(first(first, first), lambda _, builder, *pair: getattr(builder, name)(*pair))

    return intrinsic(typed)


# A sum that does not saturate, which x86 does in one instruction for 32-bit lanes too.
add_wrapping = _instruction("add")
bitwise_and = _instruction("and_")
bitwise_or = _instruction("or_")
shift_right = _instruction("lshr")  # each lane by its own count, filling with zeros


def _comparison(operator: str) -> Any:
    def typed(_: Any, first: Any, second: Any) -> Any:
        def body(_: _Code, builder: Any, *pair: Any) -> Any:
            bits = builder.bitcast(builder.icmp_signed(operator, *pair), ir.IntType(first.lanes))
            return builder.zext(bits, ir.IntType(64))

        return _emit(types.int64(first, first), body)

    return intrinsic(typed)


# Bit i of the result says whether the comparison holds in lane i.
greater_bits = _comparison(">")
equal_bits = _comparison("==")


@intrinsic
def where_greater(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    def body(_: _Code, builder: Any, left: Any, right: Any, *choices: Any) -> Any:
        return builder.select(builder.icmp_signed(">", left, right), *choices)

    return _emit(then(first, second, then, otherwise), body)


@intrinsic
def largest(_: Any, vector: Any) -> Any:
    """The largest lane."""

    def body(_: _Code, builder: Any, value: Any) -> Any:
        found = call(builder, f"llvm.vector.reduce.smax.{suffix(value)}", value.type.element, value)
        return builder.sext(found, ir.IntType(64))

    return _emit(types.int64(vector), body)


@intrinsic
def union_of_lanes(_: Any, vector: Any) -> Any:
    """The bits that are set in any lane."""

    def body(_: _Code, builder: Any, value: Any) -> Any:
        name = f"llvm.vector.reduce.or.{suffix(value)}"
        return builder.zext(call(builder, name, value.type.element, value), ir.IntType(64))

    return _emit(types.int64(vector), body)


@intrinsic
def running_maximum(_: Any, vector: Any) -> Any:
    """In each lane, the largest of the lanes up to it."""

    def body(_: _Code, builder: Any, value: Any) -> Any:
        # Sklansky's scan: the upper half of each block takes the last lane of its lower half.
        half = 1
        while half < vector.lanes:
            lanes = [
                lane // half * half - 1 if lane & half else lane for lane in range(vector.lanes)
            ]
            value = lanewise(builder, "smax", value, pick(builder, value, value, lanes))
            half *= 2
        return value

    return _emit(vector(vector), body)


@intrinsic
def spread_last(_: Any, vector: Any) -> Any:
    """The last lane, in every lane."""
    lanes = [vector.lanes - 1] * vector.lanes
    return _emit(vector(vector), lambda _, builder, value: pick(builder, value, value, lanes))


@intrinsic
def shift_in(_: Any, before: Any, vector: Any) -> Any:
    """The last lane of `before`, then all but the last of `vector`."""
    lanes = range(vector.lanes - 1, 2 * vector.lanes - 1)
    return _emit(
        vector(before, vector), lambda _, builder, one, two: pick(builder, one, two, lanes)
    )


@intrinsic
def look_up_16(_: Any, table: Any, index: Any, codes: Any) -> Any:
    """table[index + code] for byte codes of 0 to 15; a negative code gives 0."""

    def body(code: _Code, builder: Any, _: Any, __: Any, values: Any) -> Any:
        return vector_ir.shuffle_bytes(builder, code.load(0, code.integer(1), GROUP), values)

    return _emit(codes(table, index, codes), body)


@intrinsic
def look_up_32(_: Any, table: Any, index: Any, codes: Any) -> Any:
    """table[index + code] for byte codes of 0 to 31."""

    def body(code: _Code, _: Any, *values: Any) -> Any:
        return code.look_up_32(0, code.integer(1), values[2])

    return _emit(codes(table, index, codes), body)


@intrinsic
def gather_columns(
    _: Any, text: Any, starts: Any, first: Any, shift: Any, table: Any, out: Any, index: Any
) -> Any:
    """Put 16 letters from each of BYTE_LANES places into lanes, translated by a 32-byte table.

    out[index + c * BYTE_LANES + lane] = table[text[starts[first + lane] + shift + c]], c < 16.
    """

    def body(code: _Code, builder: Any, *_: Any) -> None:
        def window(lane: int) -> Any:
            start = code.load(1, code.plus(code.integer(2), lane), 1)
            position = builder.sext(builder.extract_element(start, INT32(0)), ir.IntType(64))
            return code.load(0, builder.add(position, code.integer(3)), GROUP)

        rows = [
            vector_ir.join(builder, [window(lane) for lane in range(row, BYTE_LANES, GROUP)])
            for row in range(GROUP)
        ]
        for column, letters in enumerate(vector_ir.transpose_groups(builder, rows)):
            place = code.pointer(5, code.plus(code.integer(6), column * BYTE_LANES), BYTE_LANES)
            builder.store(code.look_up_32(4, ir.IntType(64)(0), letters), place, align=1)

    return _emit(types.void(text, starts, first, shift, table, out, index), body)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start bringing array[index] into the cache. An index out of range does no harm."""

    def body(code: _Code, builder: Any, value: Any, _: Any) -> None:
        data = code.context.make_array(array)(code.context, builder, value).data
        place = builder.bitcast(builder.gep(data, [code.integer(1)]), cgutils.voidptr_t)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), place, INT32(0), INT32(3), INT32(1))

    return _emit(types.void(array, index), body)


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    return _emit(types.int64(types.int64), lambda _, builder, value: builder.ctpop(value))


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The number of the lowest bit that is set; 64 if none is."""
    return _emit(
        types.int64(types.int64), lambda _, builder, value: builder.cttz(value, cgutils.false_bit)
    )


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """array[index] for an index that is never negative, without Numba's test for that."""

    def body(code: _Code, builder: Any, *_: Any) -> Any:
        value = builder.extract_element(code.load(0, code.integer(1), 1), INT32(0))
        return code.context.cast(builder, value, array.dtype, types.int64)

    return _emit(types.int64(array, index), body)
