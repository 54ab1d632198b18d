"""The Numba decorators that every kernel uses."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from .cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime (_nrt) a kernel cannot allocate, and counts no references.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    folder = cache_folder()
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before
    # Numba would first import all that it needs to compile, which is a quarter of a warm start.
    with suppress(AttributeError):
        compiled._cache.load_overload = compiled._cache._load_overload
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels may call. Having no wrapper saves compile time."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Like `inner`, for a small function in a hot loop."""
    options = _OPTIONS | {"forceinline": True}
    return cast(Function, numba.njit(no_cpython_wrapper=True, **options)(function))


def pasted(function: Function) -> Function:
    """For a function that calls large ones: each compiled level would compile those again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


@inline
def copy(source: Any, target: Any) -> None:
    """For kernels, where assigning to a slice would need the runtime."""
    for index in range(len(source)):
        target[index] = source[index]
