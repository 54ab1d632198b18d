"""A cache of compiled kernels that is safe for many ranks and read-only installs."""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba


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
