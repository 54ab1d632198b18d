"""The compilers' processes: one for each core that this rank may use, up to a few."""

import json
import os
import pickle
import selectors
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .signals import STOPS

_MOST = 3
"""Each takes some 300 MB, and a kernel rarely has more large callees."""
_IDLE_SECONDS = 3.0
"""A new compiler takes a second or two to start, and a run asks for most kernels in a burst."""
_PACKAGES = "highspy", "llvmlite", "numba", "numpy", __name__
"""The compiler takes these from where this process does, even from beside the user's script."""
_WITHHELD = "NUMBA_", "LLVMLITE_", "PYTHONPATH", "PYTHONOPTIMIZE", "PYTHONWARNINGS"
"""Starts of variables' names that would change what the compiler imports or makes."""


class CompilerError(RuntimeError):
    """A compiler process could not deliver a kernel. Its traceback, if any, is in the notes."""


class _Compiler:
    """A process that runs compiler_main.py. It talks on a socket, so it may print what it likes."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.request = ""
        self.socket, other_end = socket.socketpair()
        for end in (self.socket, other_end):
            end.setblocking(True)  # The caller's program may have set a default timeout.
        script = Path(__file__).absolute().with_name("compiler_main.py")
        env = {name: value for name, value in os.environ.items() if not name.startswith(_WITHHELD)}
        env["NUMBA_OPT"] = "0"  # A kernel is optimised once, whole, not at each level of calls.
        # The child inherits the mask, so no stop signal reaches it from its first instant on.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", *["-O"] * sys.flags.optimize, str(script)],
                stdin=other_end.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=script.parent,  # Numba reads a .numba_config.yaml in the working folder.
                env=env,
            )
        finally:
            other_end.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self._send((_library_path(), _homes(*_PACKAGES)))

    def ask(self, request: str) -> None:
        self.request = request
        self._send((request, self.key, _homes(json.loads(request)[0])))

    def answer(self) -> tuple[str, Any]:
        """("callee", its request) or ("code", the file's content)."""
        try:
            size = int.from_bytes(self._receive(8))
            kind, value = pickle.loads(self._receive(size))
        except (EOFError, OSError, pickle.UnpicklingError):
            raise CompilerError(f"the compiler ended with code {self.process.wait()}") from None
        if kind == "error":
            error = CompilerError(value[0])
            error.add_note(value[1])
            raise error
        return kind, value

    def stop(self) -> None:
        self.socket.close()
        self.process.kill()
        self.process.wait()

    def _receive(self, size: int) -> bytes:
        """Unbuffered, or `select` would miss an answer that was read ahead."""
        data = b""
        while len(data) < size and (piece := self.socket.recv(size - len(data))):
            data += piece
        return data

    def _send(self, message: Any) -> None:
        with suppress(OSError):  # If the process has ended, its answer says why.
            self.socket.sendall(pickle.dumps(message))


def _library_path() -> list[str]:
    """The module search path, without the working folder and the folder of the user's script."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    own = {os.path.dirname(os.path.realpath(script))} if script else set()
    with suppress(OSError):  # The working folder may have been removed.
        own.add(os.getcwd())
    entries = [each for each in sys.path if isinstance(each, str)]  # As `import` does.
    return [each for each in entries if os.path.isabs(each) and os.path.realpath(each) not in own]


def _homes(*modules: str) -> dict[str, str]:
    """The folder from which this process imports each module's top-level package."""
    homes = {}
    for name in (module.partition(".")[0] for module in modules):
        if (spec := find_spec(name)) and spec.origin:
            depth = 1 if spec.submodule_search_locations else 0
            homes[name] = str(Path(spec.origin).absolute().parents[depth])
    return homes


_lock = threading.RLock()
_compilers: list[_Compiler] = []
_idle_timers: list[threading.Timer] = []


def build(
    requests: list[str],
    key: str,
    is_built: Callable[[str], bool],
    keep: Callable[[str, bytes], None],
) -> None:
    """Compile the kernels that are not built, and their callees as soon as they are named."""
    with _lock:
        _cancel_timer()
        try:
            _share_out(requests, _started(key), is_built, keep)
        except BaseException:
            stop()
            raise
        timer = threading.Timer(_IDLE_SECONDS, stop)
        timer.daemon = True
        _idle_timers.append(timer)
        timer.start()


def _share_out(
    requests: list[str],
    compilers: list[_Compiler],
    is_built: Callable[[str], bool],
    keep: Callable[[str, bytes], None],
) -> None:
    waiting = list(dict.fromkeys(requests))
    seen = set(requests)
    idle = list(compilers)
    with selectors.DefaultSelector() as busy:
        while True:
            while waiting and idle:
                if not is_built(request := waiting.pop(0)):
                    compiler = idle.pop(0)
                    compiler.ask(request)
                    busy.register(compiler.socket, selectors.EVENT_READ, compiler)
            if not busy.get_map():
                return
            for ready, _ in busy.select():
                compiler = ready.data
                kind, value = compiler.answer()
                if kind == "code":
                    keep(compiler.request, value)
                    busy.unregister(compiler.socket)
                    idle.insert(0, compiler)
                elif value not in seen:
                    seen.add(value)
                    waiting.append(value)


def _started(key: str) -> list[_Compiler]:
    if any(compiler.process.poll() is not None for compiler in _compilers):
        stop()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    while len(_compilers) < min(cores, _MOST):
        _compilers.append(_Compiler(key))
    return _compilers


def _cancel_timer() -> None:
    while _idle_timers:
        _idle_timers.pop().cancel()


def stop() -> None:
    """End the compilers. The next build starts new ones."""
    with _lock:
        _cancel_timer()
        while _compilers:
            _compilers.pop().stop()
