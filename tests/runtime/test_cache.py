"""The kernel cache, its compiler processes, and the back end of plain `numba.njit`."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from caches import KERNELS, objects, printed, run
from helpers import MPIEXEC, SUPPORT

from mpi_stackelberg.model.errors import InputError
from mpi_stackelberg.runtime import cache
from mpi_stackelberg.runtime.cache_files import CacheFiles
from mpi_stackelberg.runtime.jit import Kernel, kernel, large
from mpi_stackelberg.runtime.lanes import load, make_lanes, minimum, splat, store, total
from mpi_stackelberg.runtime.streams import below, stream

SCRIPT = """
import os, sys
from pathlib import Path
from mpi_stackelberg.runtime.cache import compiling_as_needed
import small_kernels
{before}
with compiling_as_needed(lambda: print("compiling")):
    print(small_kernels.scaled(21))
{after}
"""
REFUSE_WRITES = """
def refuse(event, details):
    if event == "open" and "chosen" in str(details[0]) and details[2] & (os.O_WRONLY | os.O_RDWR):
        raise OSError({code}, os.strerror({code}))
sys.addaudithook(refuse)
"""
COLD = ["compiling", "42"]
WARM = ["42"]


def start(before="", after="", folder=".", backend="cached", **variables):
    """Run a user's script, with the kernels beside it and all cache folders in the working one."""
    Path(folder, "small_kernels.py").write_text(KERNELS)
    Path(folder, "script.py").write_text(SCRIPT.format(before=before, after=after))
    return run([sys.executable, Path(folder, "script.py")], backend, **variables)


def customised(code):
    """A line for the script, after which each compiler runs `code` first, like a site's hook."""
    Path("python").write_text(f"""#!{sys.executable} -P
import os, runpy, signal, sys
{code}
runpy.run_path(sys.argv[-1], run_name="__main__")
""")
    Path("python").chmod(0o755)
    return "sys.executable = os.path.abspath('python')"


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filled")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert printed(start()) == COLD
    return folder / "chosen"


@pytest.fixture
def warm(filled):
    shutil.copytree(filled, "chosen")
    return objects("chosen")


def test_a_warm_start_imports_no_numba(warm):
    assert printed(start(after="assert 'numba' not in sys.modules")) == WARM


def test_the_compiler_runs_none_of_the_users_files():
    Path("project").mkdir()
    for folder in (".", "project"):
        for name in ("random", "yaml", "cffi"):  # Numba imports the last two if it finds them.
            Path(folder, f"{name}.py").write_text(f"open({os.path.abspath('ran')!r}, 'w')")
    Path("project/small_kernels.py").write_text(KERNELS)
    # Python itself would give the user's random.py to the solver's process, so that imports first.
    Path("project/script.py").write_text(
        "import sys; own = sys.path.pop(0); import random; sys.path[:0] = own, '', '.'\n"
        + SCRIPT.format(before="sys.path.insert(0, os.getcwd())", after="")
    )
    done = run([sys.executable, "project/script.py"], "cached")
    assert not Path("ran").exists()
    assert printed(done) == COLD


def test_a_source_that_changed_after_the_import_is_not_cached(warm):
    edit = f"Path('small_kernels.py').write_text({KERNELS.replace('-number', '+number')!r})"
    done = start(before=edit, after="print(small_kernels.negated(5))", backend="auto")
    assert done.stdout.split() == ["42", "-5"]
    assert "small_kernels.negated is not the one that this run imported" in done.stderr
    assert sorted(objects("chosen")) == sorted(warm)


def test_a_compiler_with_other_libraries_is_refused():
    done = start(before=customised("import numpy; numpy.__version__ += '.1'"))
    assert "not those that this run began with" in done.stderr
    assert not objects(".")


def test_the_digest_follows_a_constant_read_from_a_module(monkeypatch):
    def area(radius: float) -> float:
        return np.pi * radius**2

    before = Kernel(area, False).digest
    monkeypatch.setattr(np, "pi", 3.0)
    assert Kernel(area, False).digest != before


def test_files_cut_in_half_are_compiled_again(warm):
    for path in warm:
        os.truncate(path, path.stat().st_size // 2)
    assert printed(start()) == COLD
    assert printed(start()) == WARM


@pytest.fixture
def stored(monkeypatch, tmp_path):
    """The path of a file in a cache whose key is `key`."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    umask = os.umask(0)
    try:
        CacheFiles("key").write("a.o", b"code")
    finally:
        os.umask(umask)
    assert CacheFiles("key").read("a.o") == b"code"
    return tmp_path / "chosen" / "key" / "a.o"


def test_any_damaged_byte_and_a_wrong_name_are_noticed(stored):
    shutil.copy(stored, stored.with_name("b.o"))
    assert CacheFiles("key").read("b.o") is None
    whole = stored.read_bytes()
    for place in range(len(whole)):
        for damaged in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :],
        ):
            stored.write_bytes(damaged)
            assert CacheFiles("key").read("a.o") is None


@pytest.mark.parametrize("part", ["file", "folder"])
@pytest.mark.parametrize("mode", [0o775, 0o757])
def test_code_that_others_may_write_is_not_loaded(stored, part, mode):
    (stored if part == "file" else stored.parent).chmod(mode)
    assert CacheFiles("key").read("a.o") is None


@pytest.mark.parametrize("part", ["file", "folder"])
def test_another_users_code_is_not_loaded(stored, part, monkeypatch):
    other = os.getuid() + 1
    if os.getuid() == 0:
        os.chown(stored if part == "file" else stored.parent, other, -1)
    else:
        monkeypatch.setattr(os, "getuid", lambda: other)
    assert CacheFiles("key").read("a.o") is None


def test_a_folder_shared_with_others_gives_way_to_the_users_own(warm):
    warm[0].parent.chmod(0o777)
    assert printed(start()) == COLD
    assert len(objects("home")) == len(warm)


def test_the_key_follows_numbas_version(monkeypatch, tmp_path):
    installed = Path(find_spec("numba").origin).with_name("_version.py").read_text()
    before = cache.build_key()
    Path("numba").mkdir()
    Path("numba/__init__.py").touch()
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    Path("numba/_version.py").write_text(installed)
    assert cache.build_key() == before
    Path("numba/_version.py").write_text(installed.replace('"version": "', '"version": "1'))
    assert cache.build_key() != before


def test_a_warm_read_only_cache_is_used(warm):
    assert printed(start(before=REFUSE_WRITES.format(code=30))) == WARM


def test_a_full_folder_gives_way_to_the_next():
    full = REFUSE_WRITES.format(code=28)
    assert printed(start(before=full)) == COLD
    assert objects("home") and not objects("chosen")
    assert printed(start(before=full)) == WARM


def test_a_run_needs_no_room_on_any_disk():
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert printed(start(before=limit)) == COLD
    assert not list(Path().rglob("*.o*"))


def test_the_compiler_starts_despite_a_path_object_a_signal_and_a_banner():
    launcher = customised("""
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
    os.kill(os.getpid(), number)
print("Welcome to the cluster\\n", flush=True)
assert os.get_blocking(0)
""")
    host = "sys.path.append(Path.home()); import socket; socket.setdefaulttimeout(0)"
    assert printed(start(before=f"{launcher}; {host}")) == COLD


def test_idle_compilers_end_and_new_ones_start(warm):
    after = """
import psutil, time
print(small_kernels.negated(5), bool(psutil.Process().children()))
deadline = time.monotonic() + 20
while psutil.Process().children() and time.monotonic() < deadline:
    time.sleep(0.1)
print(bool(psutil.Process().children()), small_kernels.negated(True))
"""
    assert printed(start(after=after)) == ["42", "-5", "True", "False", "-1"]


BREAKAGES = {
    "has no finalize_object": lambda: customised(
        "import llvmlite.binding as llvm; del llvm.ExecutionEngine.finalize_object"
    ),
    "ended with code 9": lambda: customised("os._exit(9)"),
    "no attribute 'from_data'": lambda: (
        "import llvmlite.binding as llvm; del llvm.ObjectFileRef.from_data"
    ),
    "self-check gave the wrong answer": lambda: (
        "from mpi_stackelberg.runtime import jit; jit._FLOAT = lambda _: bytes(8)"
    ),
}


@pytest.mark.parametrize("cause", BREAKAGES)
def test_a_broken_loader_gives_way_to_njit_with_one_notice(cause):
    after = "print(small_kernels.negated(5))"
    done = start(before=BREAKAGES[cause](), after=after, backend="auto")
    assert done.stdout.split() == ["compiling", "42", "-5"], done.stderr
    assert done.stderr.count("using numba.njit") == 1 and cause in done.stderr
    assert "Traceback" not in done.stderr


def test_a_command_gives_the_notice_in_one_line_for_all_ranks():
    Path("small_kernels.py").write_text(KERNELS)
    Path("command.py").write_text("""
import sys, llvmlite.binding as llvm, small_kernels
from mpi_stackelberg.cli import main, solve
del llvm.ObjectFileRef.from_data
solve.run = lambda _: small_kernels.scaled(21) - 42
sys.exit(main.main([]))
""")
    done = run([*MPIEXEC, "-n", "2", sys.executable, "command.py"], "auto")
    [line] = done.stderr.splitlines()
    assert done.returncode == 0 and "using numba.njit" in line


def test_njit_can_be_chosen_and_checks_bounds_if_asked():
    after = """
from test_cache import make_lanes, row_total
print(row_total(make_lanes(2), 1))
row_total(make_lanes(2), 2)
"""
    before = f"sys.path += {[str(Path(__file__).parent), str(SUPPORT)]!r}"
    done = start(before=before, after=after, backend="njit", NUMBA_BOUNDSCHECK="1")
    assert done.stdout.split() == [*COLD, "0"]
    assert done.stderr.endswith("IndexError: index is out of bounds\n")
    assert not objects(".")


def test_an_unknown_back_end_is_refused(monkeypatch):
    monkeypatch.setenv("MPI_STACKELBERG_BACKEND", "fast")
    with pytest.raises(InputError, match="MPI_STACKELBERG_BACKEND is 'fast'"):
        Kernel(row_total.function, False)(make_lanes(1), 0)


class Walk(NamedTuple):
    rows: np.ndarray
    steps: np.ndarray
    limits: tuple


@kernel
def row_total(rows: np.ndarray, row: int) -> int:
    return total(load(rows, row))


@large
def shifted(walk: Walk, step: int, scale: float) -> tuple[int, float]:
    return step - walk.limits[0], 1 / scale + ~step


@kernel
def wander(walk: Walk, state: np.ndarray, scale: float) -> tuple[int, float, bool]:
    reached = 0
    length = 0.0
    for step in walk.steps:
        row = below(state, len(walk.rows))
        store(walk.rows, row, minimum(load(walk.rows, row) + splat(step), splat(walk.limits[1])))
        moved, cost = shifted(walk, step, 4)
        reached += moved + total(load(walk.rows, row))
        length += cost * scale
    return reached, length, 1 / (scale - scale) > 0


def test_both_back_ends_give_the_same_answers(monkeypatch):
    outcomes = []
    for backend in ("cached", "njit"):
        monkeypatch.setenv("MPI_STACKELBERG_BACKEND", backend)
        walk = Walk(make_lanes(5), np.arange(40, dtype=np.uint32), (np.uint8(30), 99))
        answer = Kernel(wander.function, False)(walk, stream(1), 3)
        outcomes.append((repr(answer), walk.rows.tolist()))
    assert outcomes[0] == outcomes[1]
    assert answer[1:] == (3 * sum(0.25 + ~step for step in range(40)), True)
