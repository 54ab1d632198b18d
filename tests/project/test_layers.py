"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from helpers import ROOT

LAYERS = ["__main__", "cli", "report", "api", "modelling", "run", "leader", "proof"]
LAYERS += ["followers", "referee", "parallel", "formats", "runlog", "structure", "nonlinear"]
LAYERS += ["linear", "genetic", "runtime", "rational", "model", "version"]


SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "mpi_stackelberg").rglob("*.py")
    if path.parent.name != "mpi_stackelberg" or path.stem != "__init__"
}


def imported(module):
    """Every name that it imports, in full, also inside functions and for type checking."""
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{home}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imports():
    """(the importing part, the imported name) for every import in the package."""
    return [(module.split(".")[1], name) for module in SOURCES for name in imported(module)]


def test_no_modules_import_each_other_in_a_cycle():
    graph = {
        module: {name if name in SOURCES else name.rpartition(".")[0] for name in imported(module)}
        for module in SOURCES
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(SOURCES)


def test_the_search_and_the_proof_do_not_know_each_other():
    pairs = {(part, name.split(".")[1]) for part, name in imports() if "stackelberg" in name}
    assert {("run", "leader"), ("run", "proof")} <= pairs
    assert not {("leader", "proof"), ("proof", "leader")} & pairs


def test_one_statement_a_line():
    """Values are assigned side by side only if one needs what another replaces, as in a swap."""
    found = []
    for module, tree in SOURCES.items():
        for node in ast.walk(tree):
            match node:
                case ast.Assign(targets=[ast.Tuple(targets)], value=ast.Tuple(values)):
                    read = {ast.unparse(part) for value in values for part in ast.walk(value)}
                    starred = any(isinstance(each, ast.Starred) for each in targets + values)
                    if not starred and not set(map(ast.unparse, targets)) <= read:
                        found.append(f"{module}:{node.lineno}")
    assert found == []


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
        "model",
    }
    assert {used for part, used in own if part == "referee"} == {"referee", "rational", "model"}


def test_only_parallel_imports_mpi():
    assert {part for part, name in imports() if name.startswith("mpi4py")} == {"parallel"}


def test_parallel_knows_no_island_reaction_or_log():
    own = {name for part, name in imports() if part == "parallel" and "stackelberg" in name}
    assert {
        name.rpartition(".")[0].partition(".")[2] for name in own if ".parallel." not in name
    } == {
        "model.errors",
        "runtime.clock",
        "runtime.halt",
        "runtime.timesheet",
    }


def test_only_the_enumeration_touches_its_own_arrays():
    """Other kernels hold its solver, and pass it to the calls of `engine` and `reaction`."""
    inside = "mpi_stackelberg.followers.enumeration."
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
        path for path in (ROOT / "mpi_stackelberg").rglob("*.py") if "enumeration" not in path.parts
    ]
    assert [path.name for path in sources if "solver.query" in path.read_text("utf-8")] == []
