"""The script of a compiler process. Its standard input is a socket to the solver, and it ends
when that closes.

Python starts it without the user's folders on the module search path, so it imports only the
standard library until the solver has said where the packages are.
"""

import ctypes
import gc
import pickle
import socket
import sys
import traceback
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

_GC_THRESHOLD = 1_000_000
"""Numba makes a great many lasting objects, which are not worth searching for cycles."""


class _Finder:
    """Finds each package that the solver has named in its folder, and nothing else there."""

    def __init__(self, homes: dict[str, str]) -> None:
        self.homes = homes

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self.homes[name]]) if name in self.homes else None


def _skip_machine_code() -> None:
    """Numba would generate machine code for each function, which this process never runs."""
    nowhere = ctypes.create_string_buffer(8)
    engine = import_module("llvmlite.binding").ExecutionEngine
    patches = {
        "finalize_object": lambda _: None,
        "get_function_address": lambda *_: ctypes.addressof(nowhere),
        "get_global_value_address": lambda *_: ctypes.addressof(nowhere),
    }
    for name, patch in patches.items():
        if not hasattr(engine, name):
            raise AttributeError(f"llvmlite's ExecutionEngine has no {name}")
        setattr(engine, name, patch)


def main() -> None:
    solver = socket.socket(fileno=sys.stdin.fileno())
    messages = solver.makefile("rb")

    def send(kind: str, value: Any) -> None:
        data = pickle.dumps((kind, value))
        solver.sendall(len(data).to_bytes(8) + data)

    gc.set_threshold(_GC_THRESHOLD)
    sys.modules["scipy"] = None  # type: ignore[assignment]  # Numba would import it, for BLAS.
    library_path, homes = pickle.load(messages)
    sys.path += library_path  # Last, so that nothing there hides the standard library.
    sys.meta_path.insert(0, _Finder(homes))
    try:
        _skip_machine_code()
        compiler = import_module("mpi_stackelberg.runtime.compiler")
        compiler.callee_listeners.append(lambda request: send("callee", request))
        while messages.peek(1):
            request, key, kernel_home = pickle.load(messages)
            homes.update(kernel_home)
            send("code", compiler.machine_code(request, key))
    except Exception as error:
        send("error", (f"{type(error).__name__}: {error}", traceback.format_exc()))


if __name__ == "__main__":
    main()
