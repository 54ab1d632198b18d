"""Imports point one way."""

import ast
from importlib.util import resolve_name

from helpers import ROOT

LAYERS = ["__main__", "cli", "report", "api", "modelling", "run", "leader", "proof"]
LAYERS += ["followers", "parallel", "formats", "runlog", "structure", "linear"]
LAYERS += ["genetic", "runtime", "rational", "model", "version"]


def imports():
    """(the importing part, the imported module) for every import in the package."""
    for path in (ROOT / "mpi_stackelberg").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))) if parts[1] != "__init__" else ():
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                yield from ((parts[1], f"{module}.{alias.name}") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((parts[1], alias.name) for alias in node.names)


def test_imports_point_downward():
    own = {
        (part, name.split(".")[1]) for part, name in imports() if name.startswith("mpi_stackelberg")
    }
    assert len(own) > 20
    assert [(part, used) for part, used in own if LAYERS.index(used) < LAYERS.index(part)] == []
    assert {used for part, used in own if part == "report"} <= {
        "report",
        "formats",
        "runlog",
        "rational",
        "model",
    }


def test_only_parallel_imports_mpi():
    assert {part for part, name in imports() if name.startswith("mpi4py")} == {"parallel"}


def test_parallel_knows_no_island_reaction_or_log():
    own = {name for part, name in imports() if part == "parallel" and "stackelberg" in name}
    assert {
        name.rpartition(".")[0].partition(".")[2] for name in own if ".parallel." not in name
    } == {
        "model.errors",
        "runtime.halt",
    }


def test_only_the_enumeration_touches_its_own_arrays():
    """Other kernels hold its solver, and pass it to the calls of `engine` and `reaction`."""
    inside = "mpi_stackelberg.followers.exact."
    used = {
        name.removeprefix(inside)
        for part, name in imports()
        if part != "followers" and inside in name
    }
    assert {name for name in used if not name.startswith("engine.")} == {
        "reaction.react",
        "solver.Solver",
    }
    sources = [
        path for path in (ROOT / "mpi_stackelberg").rglob("*.py") if "exact" not in path.parts
    ]
    assert [path.name for path in sources if "solver.query" in path.read_text("utf-8")] == []
