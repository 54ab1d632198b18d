"""Argument packing, on the compiler's side: 8 bytes a number, address or size, as in jit.py.

A named tuple stays a pointer to its packed fields. Numba would pass and copy each part of each of
its arrays one by one, which is slow to compile.
"""

import hashlib
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model
from numba.np.numpy_support import as_dtype

_WORD = ir.IntType(64)
_REAL = ir.DoubleType()
NUMBERS = {"int": types.int64, "float": types.float64, "bool": types.boolean}


class _Record(types.Type):
    """A named tuple that came from Python. A kernel can read its fields, by name alone."""

    def __init__(self, title: str, parts: list[Any]) -> None:
        self.shape = {title: parts}
        name, *names = title.split()
        kinds = [type_of(part) for part in parts]
        *places, self.size = accumulate(map(_size, kinds), initial=0)
        self.fields = dict(zip(names, zip(places, kinds, strict=True), strict=True))
        super().__init__(name + hashlib.sha256(repr(self.shape).encode()).hexdigest()[:16])


register_model(_Record)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _WORD.as_pointer())
)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        return record.fields[name][1] if name in record.fields else None


@lower_getattr_generic(_Record)
def _field(context: Any, builder: Any, record: _Record, packed: Any, name: str) -> Any:
    return _read(context, builder, packed, *record.fields[name])


def type_of(shape: Any) -> Any:
    if isinstance(shape, dict):
        [(title, parts)] = shape.items()
        if title != "tuple":
            return _Record(title, parts)
        return types.BaseTuple.from_types([type_of(part) for part in parts])
    if isinstance(shape, list):
        return types.Array(numba.from_dtype(np.dtype(shape[0])), shape[1], "C")
    return NUMBERS[shape]


def shape_of(kind: Any) -> Any:
    if isinstance(kind, _Record):
        return kind.shape
    if isinstance(kind, types.BaseTuple):
        return {"tuple": [shape_of(part) for part in kind]}
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError("a kernel takes contiguous arrays only")
        return [np.dtype(kind.dtype.name).str, kind.ndim]
    if isinstance(kind, types.Boolean):
        return "bool"
    return "float" if isinstance(kind, types.Float) else "int"


def _size(kind: Any) -> int:
    if isinstance(kind, types.BaseTuple):
        return sum(map(_size, kind))
    return kind.size if isinstance(kind, _Record) else 1 + getattr(kind, "ndim", 0)


def _read(context: Any, builder: Any, packed: Any, place: int, kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = zip(accumulate(map(_size, kind), initial=place), kind, strict=False)
        values = [_read(context, builder, packed, *part) for part in parts]
        return context.make_tuple(builder, kind, values)
    address = cgutils.gep(builder, packed, place)
    if isinstance(kind, _Record):
        return address
    word = builder.load(address)
    word.set_metadata("invariant.load", builder.module.add_metadata([]))  # So it leaves loops.
    if kind == types.float64:
        return builder.bitcast(word, _REAL)
    if not isinstance(kind, types.Array):
        return context.cast(builder, word, types.int64, kind)
    sizes = [_read(context, builder, address, 1 + axis, types.int64) for axis in range(kind.ndim)]
    strides = [_WORD(as_dtype(kind.dtype).itemsize)]
    for size in sizes[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    model = context.data_model_manager[kind]
    fields = {
        "nitems": builder.mul(sizes[0], builder.udiv(strides[0], strides[-1])),
        "itemsize": strides[-1],
        "data": builder.inttoptr(word, context.get_data_type(kind.dtype).as_pointer()),
        "shape": cgutils.pack_array(builder, sizes),
        "strides": cgutils.pack_array(builder, strides),
    }
    array = model.get_value_type()(None)
    for name, value in fields.items():
        array = model.set(builder, array, value, name)
    return array


def _write(context: Any, builder: Any, address: Any, value: Any, kind: Any, wanted: Any) -> None:
    if isinstance(kind, _Record):
        cgutils.raw_memcpy(builder, address, value, _WORD(kind.size), 8)
    elif isinstance(kind, types.BaseTuple):
        for part in zip(cgutils.unpack_tuple(builder, value), kind, wanted, strict=True):
            _write(context, builder, address, *part)
            address = cgutils.gep(builder, address, _size(part[1]))
    elif isinstance(kind, types.Array):
        model = context.data_model_manager[kind]
        data = builder.ptrtoint(model.get(builder, value, "data"), _WORD)
        sizes = cgutils.unpack_tuple(builder, model.get(builder, value, "shape"))
        for place, word in enumerate([data, *sizes]):
            builder.store(word, cgutils.gep(builder, address, place))
    elif wanted == types.float64:
        builder.store(builder.bitcast(context.cast(builder, value, kind, wanted), _WORD), address)
    else:
        builder.store(context.cast(builder, value, kind, types.int64), address)


def reader(wanted: Any) -> Any:
    """The function that makes a value of this type from its packed form."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _read(context, builder, arguments[0], 0, wanted)

    return intrinsic(lambda _, packed: (wanted(packed), build))


def caller(results: list[Any], link: Callable[[Any], tuple[str, Any]]) -> Any:
    """The function that packs its arguments, and calls another kernel's entry.

    From the arguments' types, `link` gives the entry's name and the types that it expects.
    """
    returned = types.BaseTuple.from_types(results) if len(results) > 1 else results[0]

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        symbol, wanted = link(signature.args[0])
        inputs = cgutils.alloca_once(builder, _WORD, _size(wanted))
        outputs = cgutils.alloca_once(builder, _REAL, len(results))
        _write(context, builder, inputs, arguments[0], signature.args[0], wanted)
        kind = ir.FunctionType(ir.VoidType(), [inputs.type, outputs.type])
        entry = cgutils.get_or_insert_function(builder.module, kind, symbol)
        builder.call(entry, [inputs, outputs])
        numbers = [builder.load(cgutils.gep(builder, outputs, at)) for at in range(len(results))]
        values = [
            context.cast(builder, number, types.float64, result)
            for number, result in zip(numbers, results, strict=True)
        ]
        return context.make_tuple(builder, returned, values) if len(values) > 1 else values[0]

    def typer(_: Any, *arguments: Any) -> Any:
        link(arguments)  # Now, so that another compiler can start on the callee.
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
