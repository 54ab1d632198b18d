"""Machine code on disk: where it is kept, and how it is loaded."""

import fcntl
import hashlib
import json
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from . import compiler_processes
from .clock import paused

_lock = threading.RLock()
_listeners: list[Callable[[], None]] = []
expected: set[str] = set()
"""Requests that will soon be made. They keep spare compilers busy if another must be built."""


@cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


def _processor() -> tuple[str, str]:
    return _llvm().get_host_cpu_name(), _llvm().get_host_cpu_features().flatten()


def target_machine() -> Any:
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    return target.create_target_machine(*_processor(), opt=3, codemodel="jitdefault", jit=True)


def build_key() -> str:
    """All that machine code depends on besides its own source. Nodes may differ in any of it."""
    names = "compiler.py", "intrinsics.py", "packing.py"
    tools = [Path(__file__).with_name(name).read_text() for name in names]
    parts = sys.version, _llvm().llvm_version_info, _processor(), tools
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def cache_folder() -> Path:
    """A writable folder for this build. Failing all else, one that lasts as long as the process."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    scratch = Path(tempfile.gettempdir(), f"mpi-stackelberg-{os.getuid()}")
    for base in (os.environ.get("NUMBA_CACHE_DIR"), Path(user_cache, "mpi-stackelberg"), scratch):
        if base:
            with suppress(OSError):
                Path(base).mkdir(0o700, parents=True, exist_ok=True)
                if base is scratch and scratch.stat().st_uid != os.getuid():
                    continue  # The cache holds code, so another user's folder will not do.
                folder = Path(base, build_key())
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return Path(_passing_folder().name)


@cache
def _passing_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@cache
def _engine() -> Any:
    return _llvm().create_mcjit_compiler(_llvm().parse_assembly(""), target_machine())


def symbol_of(request: str) -> str:
    return "k" + hashlib.sha256(request.encode()).hexdigest()[:24]


def path_of(request: str) -> Path:
    """The file holds a line with the requests of the kernel's callees, and then its object code."""
    return cache_folder() / f"{symbol_of(request)}.o"


@cache
def load_code(request: str) -> int:
    """The address of a kernel's entry. The run's clock stands still if it must be compiled."""
    with _lock:
        if not (path := path_of(request)).exists():
            while _listeners:
                _listeners.pop()()
            with paused(), open(path.with_suffix(".lock"), "w") as lock:
                with suppress(OSError):  # Some cluster file systems have no locks.
                    fcntl.lockf(lock, fcntl.LOCK_EX)
                compiler_processes.build([*sorted(expected), request], path_of)
        callees, _, code = path.read_bytes().partition(b"\n")
        for callee in json.loads(callees):
            load_code(callee)
        _engine().add_object_file(_llvm().ObjectFileRef.from_data(code))
        _engine().finalize_object()
        return _engine().get_function_address(symbol_of(request))


@contextmanager
def compiling_as_needed(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` before the first kernel is compiled, and end the compilers afterwards."""
    _listeners.append(announce)
    try:
        yield
    finally:
        with _lock:
            _listeners.clear()
            compiler_processes.stop()
