"""What keeps a time limit on very large models. Work and calls are counted, never seconds."""

import models
import numpy as np
import pytest
from parts import PLENTY, make_oracle, start

from mpi_stackelberg import solve
from mpi_stackelberg.followers.engine import OPEN
from mpi_stackelberg.followers.staged import bundles
from mpi_stackelberg.linear import size
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.model.parameters import Parameters
from mpi_stackelberg.model.problem import Problem
from mpi_stackelberg.proof import tables
from mpi_stackelberg.run import archipelago, local_extremes
from mpi_stackelberg.run.extremes import Extremes, wanted_extremes
from mpi_stackelberg.run.preparation import make_plain
from mpi_stackelberg.runtime.clock import Clock
from mpi_stackelberg.runtime.halt import Halt

PARAMETERS = Parameters().settled(1)


def blocks(count, followers=1, continuous=False, shared=False, seed=0):
    """Each block has three y in one row, which one of two x widens. One row may hold every y."""
    rng = np.random.default_rng(seed)
    width = 2 + 3 * count
    y = np.arange(2, width)
    own = np.arange(count)
    matrix = Matrix.from_entries(
        np.concatenate([(y - 2) // 3, own, np.full(len(y), count)]),
        np.concatenate([y, own % 2, y]),
        np.concatenate([rng.integers(1, 6, len(y)), np.full(count, -2), np.full(len(y), shared)]),
        (count + 1, width),
    )
    objectives = Matrix.from_entries(
        np.append(np.zeros(width), 1 + (y - 2) * followers // len(y)),
        np.append(np.arange(width), y),
        np.append(rng.integers(-5, 6, width), rng.integers(1, 5, len(y))),
        (1 + followers, width),
    )
    return Problem(
        name="blocks",
        description="",
        party_names=tuple(f"p{at}" for at in range(1 + followers)),
        sizes=(2, *[len(y) // followers] * followers),
        variable_names=tuple(f"v{at}" for at in range(width)),
        lower=np.zeros(width),
        upper=np.ones(width),
        objectives=objectives,
        senses=("max",) * (1 + followers),
        constants=np.zeros(1 + followers),
        row_names=tuple(f"r{at}" for at in range(count + 1)),
        matrix=matrix,
        row_lower=np.full(count + 1, -np.inf),
        row_upper=np.append(np.full(count, 5.0), count + 1),
        leader_rows=np.zeros(count + 1, bool),
        goals=None,
        integer=(np.arange(width) % 3 < 2) | (not continuous),
    )


def counted(monkeypatch, owner, name):
    calls = []
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or original(*given))
    return calls


def _drawn(seed):
    kind = seed // 2 % 8
    if kind < 2:
        return models.sample((models.divisions, models.mixed)[kind], seed)
    problem = blocks(4, (1, 4, 4)[kind % 3], kind > 4, kind % 3 == 2, seed)
    return problem, ("optimistic", "pessimistic")[seed % 2]


@pytest.mark.parametrize("seed", range(32))
def test_the_ways_for_vast_followers_give_the_usual_reactions(seed, monkeypatch):
    problem, ties = _drawn(seed)
    if (oracle := make_oracle(problem, ties)) is None:
        return
    lower, upper = oracle.model.lower, oracle.model.upper
    rng = np.random.default_rng(seed)
    points = [start(oracle, rng.integers(0, 2, problem.sizes[0])) for _ in range(3)]

    def values(oracle, name):
        answers = [oracle.call(name, np.clip(at, lower, upper), -np.inf, PLENTY) for at in points]
        assert OPEN not in [answer.status for answer in answers]
        reactions = [oracle.concluded(name, answer) for answer in answers]
        return [each.leader_value if each.feasible else None for each in reactions]

    usual = pytest.approx(values(oracle, "highs"), abs=1e-4)
    monkeypatch.setattr(size, "_VAST", [(0, 0)])
    monkeypatch.setattr(bundles, "_MANY_BLOCKS", 0)
    monkeypatch.setattr(bundles, "_BUNDLE", 6)
    vast = make_oracle(problem, ties)
    assert values(vast, "highs") == usual
    assert values(vast, "blocks") == usual


def test_many_blocks_share_trees_and_are_solved_only_when_their_limits_change(monkeypatch):
    plain = make_plain(blocks(2500, continuous=True), PARAMETERS)
    milp = plain.at_fixed_x(plain.joint)
    trees = counted(monkeypatch, bundles, "make_tree")
    calls = counted(monkeypatch, bundles, "_solve")
    solver = bundles.Bundles(milp, Halt())
    cost = plain.follower_objective[2:]
    limits = plain.limits_of(plain.joint.rows)
    assert solver.applies(milp) and solver.maximise(cost, limits, None, PLENTY).proved
    assert len(trees) == len(calls) < 50
    limits[1][7] += 1
    assert solver.maximise(cost, limits, None, PLENTY).proved and len(calls) == len(trees) + 1
    solver.reset()
    cut_short = solver.maximise(cost, limits, None, 100_000)
    assert not cut_short.proved and cut_short.work < 200_000 and milp.holds(cut_short.point, limits)


def test_no_step_before_the_search_takes_the_rows_block_by_block(monkeypatch):
    calls = counted(monkeypatch, Matrix, "take")
    oracle = make_oracle(blocks(7000))
    assert tables.BlockTables.build(oracle) is None
    assert len(oracle.bilevel.lower_levels) == 7000 and len(calls) < 200
    assert set(oracle.calls) == {"knapsacks"}


def test_tables_that_will_not_fit_their_work_are_given_up_early(monkeypatch):
    oracle = make_oracle(blocks(200))
    calls = counted(monkeypatch, tables, "_table")
    monkeypatch.setattr(tables, "_MOST_WORK", 200_000)
    assert tables.BlockTables.build(oracle) is None and len(calls) < 20


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_local_extremes_bound_the_true_ones_and_equal_them_if_proved(seed, continuous, monkeypatch):
    plain = make_plain(blocks(6, 6, continuous, shared=True, seed=seed), PARAMETERS)
    solver = Extremes(plain, PARAMETERS, Halt())
    true = np.array([[solver.find(party, side).value for party in range(7)] for side in (0, 1)])
    monkeypatch.setattr(local_extremes, "_LEAST_FOLLOWERS", 0)
    values, proved = local_extremes.local_extremes(plain, PLENTY, Halt())
    assert values[:, 1:] == pytest.approx(true[:, 1:]) and proved[0, 1:].all()
    assert not proved[1, 1:].all()  # Some best needs an x that the common point lacks.


def test_extremes_without_time_are_bounds_that_cost_no_program(monkeypatch):
    plain = make_plain(blocks(1000, 1000), PARAMETERS)
    halt = Halt()
    halt.allow(0)
    calls = counted(monkeypatch, Extremes, "find")
    wanted = wanted_extremes(plain.model, PARAMETERS)
    found = Extremes(plain, PARAMETERS, halt).find_all(wanted)
    assert len(calls) == 2 and [each[:2] for each in found] == wanted
    assert np.isfinite([each.value for each in found]).all()


def test_islands_that_never_begin_cost_nothing(monkeypatch):
    founded = counted(monkeypatch, archipelago, "found")
    packed = counted(monkeypatch, archipelago, "pack")
    monkeypatch.setattr(Clock, "for_search", lambda *_, **__: 0.0)
    result = solve(blocks(4), islands=100_000, time_limit=1000, output="run.h5")
    assert result.x is not None and len(founded) == 1 and not packed


def test_time_is_kept_for_logging_many_islands():
    left = [Clock(0, 1000, islands).for_proof() for islands in (1, 10_000, 10**6)]
    assert left == pytest.approx([1000, 960, 400], abs=1)
