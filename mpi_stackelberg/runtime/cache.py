"""Machine code on disk: where it is kept, who compiles it, and how it is loaded."""

import ctypes
import fcntl
import gc
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from .clock import paused

_lock = threading.RLock()
_compilers: list[subprocess.Popen[str]] = []
_listeners: list[Callable[[], None]] = []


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
    tools = [
        Path(__file__).with_name(name).read_text() for name in ("compiler.py", "intrinsics.py")
    ]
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


@cache
def load_code(order: str, digest: str) -> int:
    """The address of a kernel's entry. The run's clock stands still if it must be compiled."""
    symbol = "k" + hashlib.sha256((order + digest).encode()).hexdigest()[:24]
    with _lock:
        path = cache_folder() / f"{symbol}.o"
        if not path.exists():
            while _listeners:
                _listeners.pop()()
            with paused(), open(path.with_suffix(".lock"), "w") as lock:
                with suppress(OSError):  # Some cluster file systems have no locks.
                    fcntl.lockf(lock, fcntl.LOCK_EX)
                if not path.exists():
                    _compile(order, path)
        _engine().add_object_file(str(path))
        _engine().finalize_object()
        return _engine().get_function_address(symbol)


def _compile(order: str, path: Path) -> None:
    if not _compilers:
        # The kernel is optimised once, whole. Numba would do so again at each level of calls.
        env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        env |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
        start = f"from {__name__} import become_compiler; become_compiler()"
        pipes: Any = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        _compilers.append(
            subprocess.Popen([sys.executable, "-c", start], env=env, text=True, **pipes)
        )
    [compiler] = _compilers
    assert compiler.stdin and compiler.stdout
    try:
        print(json.dumps([order, str(path)]), file=compiler.stdin, flush=True)
        if not compiler.stdout.readline():
            raise RuntimeError(f"the compiler failed on the kernel {json.loads(order)[1]}")
    except BaseException:
        _dismiss()
        raise


def become_compiler() -> None:
    """Numba would generate machine code for each function, which this process never runs."""
    nowhere, engine = ctypes.create_string_buffer(8), _llvm().ExecutionEngine
    engine.finalize_object = lambda _: None
    engine.get_function_address = lambda *_: ctypes.addressof(nowhere)
    engine.get_global_value_address = engine.get_function_address
    gc.set_threshold(1_000_000)  # Numba makes a great many lasting objects.
    import_module(f"{__package__}.compiler").serve()


def _dismiss() -> None:
    while _compilers:
        with _compilers.pop() as compiler:
            compiler.kill()


@contextmanager
def compiling_as_needed(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` before the first kernel is compiled, and end the compiler afterwards."""
    _listeners.append(announce)
    try:
        yield
    finally:
        with _lock:
            _listeners.clear()
            _dismiss()
