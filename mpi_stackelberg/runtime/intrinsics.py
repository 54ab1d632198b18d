"""What kernels need beyond Numba, as LLVM instructions: their arguments, and lanes.py."""

import operator
from collections.abc import Callable
from itertools import count
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numba.np.numpy_support import as_dtype

from .lanes import WIDTH

_VECTOR = ir.VectorType(ir.IntType(32), WIDTH)
_ZERO = ir.Constant(_VECTOR, None)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def reader(wanted: Any) -> Any:
    """The function that makes a value of this type from the words that jit.py packed."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        places = count()

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(part) for part in kind])
            word = builder.load(cgutils.gep(builder, arguments[0], next(places)))
            if kind == types.float64:
                return builder.bitcast(word, ir.DoubleType())
            if not isinstance(kind, types.Array):
                return context.cast(builder, word, types.int64, kind)
            array = context.make_array(kind)(context, builder)
            strides = [context.get_constant(types.intp, as_dtype(kind.dtype).itemsize)]
            sizes = [read(types.int64) for _ in range(kind.ndim)]
            for size in sizes[:0:-1]:
                strides.insert(0, builder.mul(strides[0], size))
            data = builder.inttoptr(word, array.data.type)
            context.populate_array(
                array, data=data, shape=sizes, strides=strides, itemsize=strides[-1], meminfo=None
            )
            return array._getvalue()

        return read(wanted)

    return intrinsic(lambda _, words: (wanted(words), build))


def caller(results: list[Any], link: Callable[[Any], tuple[str, Any]]) -> Any:
    """The function that packs its arguments into words, and calls another kernel's entry.

    From the arguments' types, `link` gives the entry's name and the types that it expects.
    """
    returned = types.BaseTuple.from_types(results) if len(results) > 1 else results[0]
    whole, real = ir.IntType(64), ir.DoubleType()

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def words_of(value: Any, kind: Any, wanted: Any) -> list[Any]:
            if isinstance(kind, types.BaseTuple):
                parts = zip(cgutils.unpack_tuple(builder, value), kind, wanted, strict=True)
                return [word for part in parts for word in words_of(*part)]
            if isinstance(kind, types.Array):
                model = context.data_model_manager[kind]
                sizes = cgutils.unpack_tuple(builder, model.get(builder, value, "shape"))
                return [builder.ptrtoint(model.get(builder, value, "data"), whole), *sizes]
            if wanted == types.float64:
                return [builder.bitcast(context.cast(builder, value, kind, wanted), whole)]
            return [context.cast(builder, value, kind, types.int64)]

        symbol, wanted = link(signature.args[0])
        words = words_of(arguments[0], signature.args[0], wanted)
        inputs = cgutils.alloca_once(builder, whole, len(words))
        outputs = cgutils.alloca_once(builder, real, len(results))
        for place, word in enumerate(words):
            builder.store(word, cgutils.gep(builder, inputs, place))
        kind = ir.FunctionType(ir.VoidType(), [inputs.type, outputs.type])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, symbol), [inputs, outputs]
        )
        values = [
            context.cast(
                builder, builder.load(cgutils.gep(builder, outputs, place)), types.float64, result
            )
            for place, result in enumerate(results)
        ]
        return context.make_tuple(builder, returned, values) if len(values) > 1 else values[0]

    def typer(_: Any, *arguments: Any) -> Any:
        return returned(types.StarArgTuple.from_types(arguments)), build

    return intrinsic(typer)


@intrinsic
def deliver(_: Any, value: Any, results: Any) -> Any:
    """Store what a kernel returned: nothing, a number or a tuple of numbers."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        parts = [] if value == types.none else [(arguments[0], value)]
        if isinstance(value, types.BaseTuple):
            parts = list(zip(cgutils.unpack_tuple(builder, arguments[0]), value, strict=True))
        for place, (part, kind) in enumerate(parts):
            number = context.cast(builder, part, kind, types.float64)
            builder.store(number, cgutils.gep(builder, arguments[1], place))
        return context.get_dummy_value()

    return types.none(value, results), build


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """One row of an array from `make_lanes`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _LANES(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _LANES), build


def _unary(signature: Any, build: Callable[[Any, Any], Any]) -> Any:
    def typer(_: Any, value: Any) -> Any:
        return signature, lambda _, builder, __, arguments: build(builder, *arguments)

    return intrinsic(typer)


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(_: Any, one: Any, other: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, arguments: build(builder, *arguments)

    return intrinsic(typer)


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_ZERO, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, _ZERO, _ZERO)


def _mask(relation: str) -> Any:
    """Bit i of the mask tells whether lane i stands in this relation to 0."""

    def build(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed(relation, value, _ZERO), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return _unary(types.int64(_LANES), build)


def _reduction(name: str) -> Any:
    def build(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [_VECTOR])
        full_name = f"llvm.vector.reduce.{name}.v{WIDTH}i32"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), [value]
        )

    return _unary(types.int32(_LANES), build)


def _choice(relation: str) -> Any:
    return _binary(lambda builder, a, b: builder.select(builder.icmp_signed(relation, a, b), a, b))


def _define(symbol: Any, instruction: str) -> None:
    apply = _binary(lambda builder, one, other: getattr(builder, instruction)(one, other))

    @overload(symbol, jit_options={"forceinline": True})
    def _(one, other):  # type: ignore[no-untyped-def]  # Numba compares both signatures.
        return (lambda one, other: apply(one, other)) if one == other == _LANES else None


splat = _unary(_LANES(types.int32), _splat)
negatives, nonzeros = _mask("<"), _mask("!=")
total, least = _reduction("add"), _reduction("smin")
minimum, maximum = _choice("<"), _choice(">")
lowest_bit = _unary(
    types.int64(types.int64), lambda builder, word: builder.cttz(word, cgutils.true_bit)
)
_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.rshift, "ashr")
