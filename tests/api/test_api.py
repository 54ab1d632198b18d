"""The public Python interface."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mpi_stackelberg as ms

ARRAYS = np.array([[3, 1], [0, 0]]), np.array([[[-2, 4]], [[5, 3]]]), [[1, 2]], [[[2, 1]]], [3]


def test_every_public_name_loads_and_solve_stays_a_function():
    assert all(getattr(ms, name) for name in ms.__all__)
    assert callable(ms.solve)


def test_solving_needs_no_mpi_and_leaves_no_file():
    code = "import sys, mpi_stackelberg as ms\n"
    code += "print(ms.solve(ms.make_problem([[1], [0]], [[[2]], [[1]]], [[1]], [[[1]]], [1])).x)\n"
    code += "print('mpi4py' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "[0]",
        "False",
    ]
    assert not list(Path().iterdir())


def test_solving_in_a_thread_with_a_log():
    with ThreadPoolExecutor() as threads:
        result = threads.submit(ms.solve, ms.make_problem(*ARRAYS), output="a.h5", seed=2).result()
    assert (result.leader_objective, result.x, result.y) == (5, [0, 1], [[0, 1]])
    assert ms.load_log("a.h5").result == result


def test_bad_arguments_are_named():
    with pytest.raises(ms.InputError, match="did you mean 'time_limit'"):
        ms.solve(ms.make_problem(*ARRAYS), timelimit=3)
    with pytest.raises(ms.InputError, match="needs a Problem"):
        ms.solve("instance.json")


def test_parameters_are_taken_by_their_present_and_their_released_names():
    problem = ms.make_problem(*ARRAYS)
    present = {"work_goal": 7000, "search": {"work": 5000, "relaxation": "off"}}
    released = {"nodes": {"goal": 7000}, "search_nodes": 5000, "search_starts": 0}
    for name, given in (("a.h5", present), ("b.h5", released)):
        ms.solve(problem, output=name, generations=1, **given)
        logged = ms.load_log(name).parameters
        assert [logged[key] for key in ("nodes_goal", "search_nodes", "search_starts")] == [
            7000,
            5000,
            0,
        ]
    with pytest.raises(ms.InputError, match="given twice"):
        ms.solve(problem, work_goal=1, nodes_goal=2)
    with pytest.raises(ms.InputError, match="search_relaxation must be one of on, off"):
        ms.solve(problem, search_relaxation=3)
