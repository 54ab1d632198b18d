"""The operations of lanes.py, as LLVM instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .lanes import WIDTH

_VECTOR = ir.VectorType(ir.IntType(32), WIDTH)
_ZERO = ir.Constant(_VECTOR, None)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    if context.enable_boundscheck:
        rows = builder.udiv(array.nitems, array.nitems.type(WIDTH))
        cgutils.do_boundscheck(context, builder, arguments[1], rows)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [arguments[1]])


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
negatives = _mask("<")
nonzeros = _mask("!=")
total = _reduction("add")
least = _reduction("smin")
minimum = _choice("<")
maximum = _choice(">")
lowest_bit = _unary(
    types.int64(types.int64), lambda builder, word: builder.cttz(word, cgutils.true_bit)
)
_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.rshift, "ashr")
