"""The compilers' processes: one for each core that this rank may use, up to a few."""

import ctypes
import gc
import json
import os
import selectors
import subprocess
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

_MOST = 3
"""Each takes some 300 MB, and a kernel rarely has more large callees."""

_compilers: list[Any] = []


def build(requests: list[str], path_of: Callable[[str], Path]) -> None:
    """Compile the kernels that are not there, and their callees as soon as they are named."""
    waiting, seen = list(dict.fromkeys(requests)), set(requests)
    try:
        with selectors.DefaultSelector() as busy:
            while True:
                waiting = [each for each in waiting if not path_of(each).exists()]
                if not waiting and not busy.get_map():
                    return
                for compiler in _started():
                    if waiting and compiler.stdout not in busy.get_map():
                        given = waiting.pop(0)
                        compiler.stdin.write(
                            f"{json.dumps([given, str(path_of(given))])}\n".encode()
                        )
                        busy.register(compiler.stdout, selectors.EVENT_READ, json.loads(given)[1])
                for key, _ in busy.select():
                    stream: Any = key.fileobj
                    if not (line := stream.readline().decode()):
                        raise RuntimeError(f"the compiler failed on the kernel {key.data}")
                    if not (callee := line.strip()):
                        busy.unregister(stream)
                    elif callee not in seen:
                        seen.add(callee)
                        waiting.append(callee)
    except BaseException:
        stop()
        raise


def _started() -> list[Any]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    while len(_compilers) < min(cores, _MOST):
        # A kernel is optimised once, whole. Numba would do so again at each level of calls.
        env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        env |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
        start = f"from {__name__} import become_compiler; become_compiler()"
        pipe = subprocess.PIPE  # Unbuffered, or `select` would miss lines that were read ahead.
        _compilers.append(
            subprocess.Popen([sys.executable, "-c", start], 0, None, pipe, pipe, env=env)
        )
    return _compilers


def become_compiler() -> None:
    """Numba would generate machine code for each function, which this process never runs."""
    gc.set_threshold(1_000_000)  # Numba makes a great many lasting objects.
    sys.modules["scipy"] = None  # type: ignore[assignment]  # Numba would import it, for BLAS.
    nowhere, engine = (
        ctypes.create_string_buffer(8),
        import_module("llvmlite.binding").ExecutionEngine,
    )
    engine.finalize_object = lambda _: None
    engine.get_function_address = lambda *_: ctypes.addressof(nowhere)
    engine.get_global_value_address = engine.get_function_address
    import_module(f"{__package__}.compiler").serve()


def stop() -> None:
    while _compilers:
        with _compilers.pop() as compiler:
            compiler.kill()
