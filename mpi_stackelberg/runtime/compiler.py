"""From a kernel to object code, in a compiler process.

Numba lives there alone, so a solver's process neither waits for its import nor shares its state.
"""

import json
import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types

from . import intrinsics
from .cache import build_key, symbol_of, target_machine
from .jit import Compiled, Kernel
from .lanes import Intrinsic
from .packing import NUMBERS, caller, deliver, reader, shape_of, type_of

# Without the runtime (_nrt) a kernel cannot allocate, counts no references, and needs no Numba.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_PYTHON_SIDE = ("numba_gil_", "numba_do_raise", "numba_unpickle", "numba_runtime_", "Py")
_callees: dict[str, str] = {}
"""The request for each symbol."""
callee_listeners: list[Callable[[str], None]] = []
"""Each is given the request for a large callee, as soon as its types are known."""


@cache
def _dispatcher(compiled: Compiled) -> Any:
    return numba.njit(**_OPTIONS, **compiled.options)(compiled.bound(_resolved))


def _resolved(value: Any) -> Any:
    if isinstance(value, Intrinsic):
        return getattr(intrinsics, value.name)
    if isinstance(value, Kernel) and value.apart:
        return _caller(value)
    return _dispatcher(value) if isinstance(value, Compiled) else value


@cache
def _caller(callee: Kernel) -> Any:
    def link(kinds: Any) -> tuple[str, Any]:
        given = zip(kinds, callee.floats, strict=True)
        shapes = ["float" if real else shape_of(kind) for kind, real in given]
        request = callee.request(map(json.dumps, shapes))
        _callees[symbol_of(request)] = request
        for listener in callee_listeners:
            listener(request)
        return symbol_of(request), type_of({"tuple": shapes})

    return caller([NUMBERS[kind.__name__] for kind in callee.results], link)


def _entry(function: Any, shapes: list[Any]) -> Any:
    """A C function that rebuilds the arguments from their packed form, and calls `function`."""
    arguments = reader(type_of({"tuple": shapes}))

    def entry(packed: Any, results: Any) -> None:
        deliver(function(*arguments(packed)), results)

    signature = types.void(types.CPointer(types.int64), types.CPointer(types.float64))
    return numba.cfunc(signature, _nrt=False)(entry)


def machine_code(request: str, key: str) -> bytes:
    """A file for the cache. Its code needs nothing but its large callees and the C library."""
    module, name, digest, shapes = json.loads(request)
    kernel = getattr(import_module(module), name)
    if kernel.digest != digest:
        raise RuntimeError(f"the source of {module}.{name} is not the one that this run imported")
    if build_key() != key:
        raise RuntimeError("the compiler or its libraries are not those that this run began with")
    entry = _entry(_dispatcher(kernel), shapes)
    code = llvm.parse_assembly(entry.inspect_llvm())
    for each in (*code.functions, *code.global_variables):
        if each.name == entry.native_name:
            each.name = symbol_of(request)
        elif not each.is_declaration:
            each.linkage = "internal"
    machine = target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(code, passes)
    # The entry's calls that report an exception are dead if nothing in the kernel can raise one.
    if raised := re.findall(r"pickledata.*?(\w+Error)", str(code)):
        raise TypeError(f"the kernel {name} may raise {raised[0]}")
    for each in code.functions:
        if each.name.startswith(("numba_", "NRT_")) and not each.name.startswith(_PYTHON_SIDE):
            raise TypeError(f"the kernel {name} needs {each.name} of Numba's runtime")
    outside = [each.name for each in code.functions if each.name.startswith(_PYTHON_SIDE)]
    traps = (f"define void @{each}() {{ call void @llvm.trap() unreachable }}" for each in outside)
    code.link_in(llvm.parse_assembly("\n".join(["declare void @llvm.trap()", *traps])))
    for each in outside:
        code.get_function(each).linkage = "internal"
    callees = [
        _callees[each.name]
        for each in code.functions
        if each.is_declaration and each.name in _callees
    ]
    return f"{json.dumps(callees)}\n".encode() + machine.emit_object(code)
