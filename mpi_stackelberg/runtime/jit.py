"""Kernels: functions that Numba compiles on first use, and that later runs load without it."""

import ctypes
import hashlib
import struct
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast, get_args

import numpy as np

from .backend import Entry, entry_of
from .cache import expected, load_code

Function = TypeVar("Function", bound=Callable[..., Any])

_INTEGER = struct.Struct("q").pack
_FLOAT = struct.Struct("d").pack
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.POINTER(ctypes.c_double))
_MOST_REMEMBERED = 200
"""Named tuples whose packed form is kept. A run has a few dozen lasting ones."""
_remembered: dict[int, tuple[Any, str, bytes]] = {}


class Compiled:
    """A function for the compiler, with Numba's options for it."""

    def __init__(self, function: Any, **options: Any) -> None:
        self.function = function
        self.options = options

    @cached_property
    def uses(self) -> dict[str, Any]:
        """The global names that the function reads."""
        known = self.function.__globals__
        return {name: known[name] for name in self.function.__code__.co_names if name in known}

    @cached_property
    def digest(self) -> str:
        """Changes with the code of the function, of its callees, and with their constants."""
        code: CodeType = self.function.__code__
        used = [_identity(value, code.co_names) for value in self.uses.values()]
        parts = code.co_code, code.co_consts, code.co_names, self.options, used
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def bound(self, resolve: Callable[[Any], Any]) -> FunctionType:
        """A copy of the function that reads `resolve(value)` for each global value."""
        names = {name: resolve(value) for name, value in self.uses.items()}
        names["__name__"] = self.function.__module__
        return FunctionType(self.function.__code__, names)


def _identity(value: Any, names: tuple[str, ...]) -> Any:
    """What machine code depends on in a global value, of which it may read these attributes."""
    if isinstance(value, Kernel):
        return value.digest, value.apart, value.floats, value.results
    if isinstance(value, Compiled):
        return value.digest
    if isinstance(value, ModuleType):
        attributes = map(vars(value).get, names)
        return value.__name__, [each for each in attributes if isinstance(each, int | float)]
    return getattr(value, "__name__", value)


class Kernel(Compiled):
    """Callable from Python too. Its arguments go to the machine code packed into one string."""

    def __init__(self, function: Any, apart: bool) -> None:
        super().__init__(function)
        *kinds, result = function.__annotations__.values()
        self.floats = [kind is float for kind in kinds]
        self.apart = apart
        self.results = get_args(result) or ((result,) if result else ())
        self._entries: dict[tuple[str, ...], Entry] = {}

    def __call__(self, *arguments: Any) -> Any:
        shapes, packed = pack_arguments(arguments, self.floats)
        if not (entry := self._entries.get(shapes)):
            entry = self._entries[shapes] = entry_of(self, shapes, arguments)
        returned = entry(packed, arguments)
        if len(self.results) == 1:
            return self.results[0](returned[0])
        return (
            tuple(kind(value) for kind, value in zip(self.results, returned, strict=True)) or None
        )

    def cached_entry(self, shapes: tuple[str, ...]) -> Entry:
        function = _ENTRY(load_code(self.request(shapes)))
        numbers = ctypes.c_double * len(self.results)

        def entry(packed: bytes, _: tuple[Any, ...]) -> Any:
            returned = numbers()
            function(packed, returned)
            return returned

        return entry

    def request(self, shapes: Iterable[str]) -> str:
        """One line of JSON that tells the compiler what to build."""
        place = f'"{self.function.__module__}", "{self.function.__name__}", "{self.digest}"'
        return f"[{place}, [{', '.join(shapes)}]]"


def pack_arguments(arguments: tuple[Any, ...], floats: list[bool]) -> tuple[tuple[str, ...], bytes]:
    """The shape of each argument, and all of them packed. `floats` marks those declared so."""
    shapes = []
    packed = b""
    for value, real in zip(arguments, floats, strict=True):
        shape, piece = ('"float"', _FLOAT(value)) if real else _pack(value)
        shapes.append(shape)
        packed += piece
    return tuple(shapes), packed


def _pack(value: Any) -> tuple[str, bytes]:
    """The value's shape as JSON, and its packed form. An array is its address and its sizes."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel takes contiguous arrays only")
        shape, pack = _array_format(value.dtype, value.ndim)
        return shape, pack(value.ctypes.data, *value.shape)
    if isinstance(value, tuple):
        if known := _remembered.get(id(value)):
            return known[1:]
        shapes, pieces = zip(*map(_pack, value), strict=True)
        names = " ".join([type(value).__name__, *getattr(value, "_fields", ())])
        packed = f'{{"{names}": [{", ".join(shapes)}]}}', b"".join(pieces)
        if type(value) is not tuple:
            if len(_remembered) >= _MOST_REMEMBERED:
                forget()
            _remembered[id(value)] = value, *packed  # Holding the value keeps its id its own.
        return packed
    if isinstance(value, float):
        return '"float"', _FLOAT(value)
    return '"bool"' if isinstance(value, bool | np.bool_) else '"int"', _INTEGER(int(value))


@cache
def _array_format(dtype: np.dtype, dimensions: int) -> tuple[str, Callable[..., bytes]]:
    return f'["{dtype.str}", {dimensions}]', struct.Struct(f"{1 + dimensions}q").pack


def forget() -> None:
    """Let go of the arguments of earlier calls."""
    _remembered.clear()


def kernel(function: Function) -> Function:
    """For a function that Python calls. It returns numbers only, as its annotation says."""
    return cast(Function, Kernel(function, False))


def large(function: Function) -> Function:
    """Like `kernel`, but other kernels call its machine code, and do not hold a copy of it.

    So it is compiled once, and beside them. A call costs some tens of nanoseconds, and it must
    return something.
    """
    return cast(Function, Kernel(function, True))


def expect(function: Any, *arguments: Any) -> None:
    """Announce a call, so that its kernel is compiled beside the next one that must be."""
    shapes, _ = pack_arguments(arguments, function.floats)
    expected.add(function.request(shapes))


def inner(function: Function) -> Function:
    """For a function that only kernels call."""
    return cast(Function, Compiled(function))


def inline(function: Function) -> Function:
    """Like `inner`, for a small function in a hot loop."""
    return cast(Function, Compiled(function, forceinline=True))


@inline
def copy(source: Any, target: Any) -> None:
    """For kernels, where assigning to a slice would need Numba's runtime."""
    for index in range(len(source)):
        target[index] = source[index]


@inline
def fill(target: Any, value: Any) -> None:
    for index in range(len(target)):
        target[index] = value


@inline
def as_int(value: Any) -> int:
    """A signed 64-bit integer. Mixed with one, Numba would turn an unsigned index into a float."""
    return np.int64(value)  # type: ignore[return-value]
