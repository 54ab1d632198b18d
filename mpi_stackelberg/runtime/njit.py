"""Kernels through plain `numba.njit`, in this process, with no cache and no patch to llvmlite.

Numbers are widened as packing.py widens them, so both back ends compute in the same types.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from . import intrinsics
from .backend import Entry
from .jit import Compiled, Kernel
from .lanes import Intrinsic

# Without the GIL, the thread that raises the stop flag runs beside a kernel.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


def entry_of(kernel: Kernel, arguments: tuple[Any, ...]) -> Entry:
    kinds = _widened(kernel, [_type_of(value) for value in arguments])
    function = _specialised(kernel, kinds).get_overload(kinds)

    def entry(_: bytes, given: tuple[Any, ...]) -> Any:
        returned = function(*given)
        return returned if len(kernel.results) > 1 else [returned][: len(kernel.results)]

    return entry


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_type_of(part) for part in value], type(value))
    if isinstance(value, float):
        return types.float64
    return types.boolean if isinstance(value, bool | np.bool_) else types.int64


def _widened(kernel: Kernel, kinds: Any) -> tuple[Any, ...]:
    given = zip(kinds, kernel.floats, strict=True)
    return tuple(types.float64 if real else _wide(kind) for kind, real in given)


def _wide(kind: Any) -> Any:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return types.BaseTuple.from_types([_wide(part) for part in kind])
    if isinstance(kind, types.Integer):
        return types.int64
    return types.float64 if isinstance(kind, types.Float) else types.unliteral(kind)


@cache
def _specialised(kernel: Kernel, kinds: tuple[Any, ...]) -> Any:
    """The kernel for exactly these types, with the result that its annotation states."""
    results = [_NUMBERS[kind] for kind in kernel.results] or [types.none]
    returned = types.BaseTuple.from_types(results) if len(results) > 1 else results[0]
    return numba.njit(returned(*kinds), **_OPTIONS)(kernel.bound(_resolved))


@cache
def _dispatcher(compiled: Compiled) -> Any:
    options = _OPTIONS | compiled.options
    return numba.njit(no_cpython_wrapper=True, **options)(compiled.bound(_resolved))


def _resolved(value: Any) -> Any:
    if isinstance(value, Intrinsic):
        return getattr(intrinsics, value.name)
    if isinstance(value, Kernel) and value.apart:
        return _caller(value)
    return _dispatcher(value) if isinstance(value, Compiled) else value


@cache
def _caller(callee: Kernel) -> Any:
    def call(*arguments: Any) -> Any:
        return callee(*arguments)

    @overload(call, strict=False)
    def _(*kinds: Any) -> Any:
        function = _specialised(callee, _widened(callee, kinds))
        return lambda *kinds: function(*kinds)

    return call
