"""Numba decorators, and a compile cache that is safe for many ranks and read-only installs."""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba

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


@cache
def cache_folder() -> Path | None:
    """A writable folder for this build of the kernels, or None if there is none.

    Numba checks only the file that defines a kernel, not those of its callees, so the name
    covers every file that holds kernels.
    """
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    digest.update(llvmlite.binding.get_host_cpu_name().encode())
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        source = path.read_bytes()
        if b"jit import" in source or b"numba" in source:
            digest.update(f"{path} {path.stat().st_mtime_ns}".encode() + source)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    scratch = Path(tempfile.gettempdir(), f"mpi-stackelberg-{os.getuid()}")
    for base in (os.environ.get("NUMBA_CACHE_DIR"), Path(user_cache, "mpi-stackelberg"), scratch):
        if base:
            with suppress(OSError):
                Path(base).mkdir(0o700, parents=True, exist_ok=True)
                if base is scratch and scratch.stat().st_uid != os.getuid():
                    continue  # The cache holds code, so another user's folder will not do.
                folder = Path(base, digest.hexdigest()[:16])
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def is_cached() -> bool:
    """Whether some process has finished filling the cache."""
    folder = cache_folder()
    return folder is not None and (folder / "complete").exists()


@contextmanager
def filling_cache() -> Iterator[None]:
    """Run every kernel once inside this. Only one process at a time compiles."""
    folder = cache_folder()
    if folder is None or is_cached():
        yield
        return
    with open(folder / "lock", "w") as lock:
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.lockf(lock, fcntl.LOCK_EX)
        if is_cached():
            lock.close()
        yield
        (folder / "complete").touch()
