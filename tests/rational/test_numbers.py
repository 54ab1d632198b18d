"""The solver in fractions, and the tightening of big Ms."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from mpi_stackelberg.linear.highs import Highs
from mpi_stackelberg.linear.milp import Milp
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.model.big_m import tighten_big_ms
from mpi_stackelberg.rational.milp import Box, maximise
from mpi_stackelberg.rational.numbers import (
    Budget,
    OutOfWorkError,
    bounds_of,
    meant,
    rows_of,
    terms_of,
    total,
)
from mpi_stackelberg.runtime.halt import Halt

INF = np.inf


def test_fractions_agree_with_scipy_on_small_programs():
    seen = set()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        rows, cost = rng.integers(-4, 5, (4, 4)) / 2, 1.0 * rng.integers(-3, 4, 4)
        most = 1.0 * rng.integers(-3, 9, 4)
        least = most - rng.choice([0, 5, INF, INF], 4)
        integer = rng.random(4) < 0.5 * (seed % 2)
        lower = np.where(integer, -3, rng.choice([-INF, -1.5, 0], 4))
        upper = np.where(integer, 3, rng.choice([INF, 0, 2.5], 4))
        terms, stated = terms_of(np.arange(4), cost), rows_of(Matrix.from_dense(rows), least, most)
        box = Box(bounds_of(lower), bounds_of(upper), list(integer))
        point, unbounded = maximise(terms, stated, box, Budget(10**9))
        limits = {"constraints": LinearConstraint(rows, least, most), "integrality": integer}
        wide = Bounds(np.maximum(lower, -1e5), np.minimum(upper, 1e5))
        peer = milp(-cost, bounds=wide, **limits, options={"mip_rel_gap": 0, "presolve": False})
        assert (point is None) == (peer.x is None), seed
        if point is not None:
            assert all(total(row, point) <= limit for row, limit in stated), seed
            assert all(point[at].denominator == 1 for at in np.flatnonzero(integer)), seed
            value = float(total(terms, point))
            assert -peer.fun > 1000 if unbounded else value == pytest.approx(-peer.fun, abs=1e-5)
        seen.add((point is None, unbounded))
    assert len(seen) == 3


def test_fractions_give_up_when_the_work_is_spent():
    box = Box([None, None], [None, None], [True, True])
    odd = rows_of(Matrix.from_dense(np.array([[2.0, -2.0]])), np.ones(1), np.ones(1))
    with pytest.raises(OutOfWorkError):
        maximise({}, odd, box, Budget(10**6))


def test_a_float_means_the_number_that_was_typed():
    assert meant(0.6 * 42) == Fraction("25.2") and meant(1e13 + 0.1) == Fraction("10000000000000.1")
    assert meant(2 / 3) == Fraction(2, 3) and meant(1e-13) == Fraction(1, 10**13)
    assert meant(0.12345678912) == Fraction("0.12345678912")


def test_tightened_rows_keep_the_same_points():
    points = np.array(list(product(range(-1, 3), range(2), np.arange(0, 2.1, 0.25))))
    box, integer = (points.min(axis=0), points.max(axis=0)), np.array([True, True, False])
    changed = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        rows = rng.integers(-5, 6, (3, 3)) * 10.0 ** rng.choice([0, 0, 3, 12], (3, 3))
        ends = np.sort(
            points[rng.integers(len(points), size=(2, 3))].transpose(1, 0, 2) @ rows[..., None], 1
        )
        least = np.where(rng.random(3) < 0.5, -INF, ends[:, 0, 0])
        most = np.where(rng.random(3) < 0.3, INF, ends[:, 1, 0])
        matrix, (lower, upper) = tighten_big_ms(
            Matrix.from_dense(rows), (least, most), box, integer
        )
        before, after = points @ rows.T, points @ matrix.dense().T
        kept = (before >= least) & (before <= most)
        assert (kept == ((after >= lower) & (after <= upper))).all(), seed
        changed += (np.abs(matrix.dense()) < np.abs(rows)).any()
    assert changed > 100


def test_a_big_m_becomes_the_bound():
    rows, box = Matrix.from_dense(np.array([[1e9, 1.0]])), (np.zeros(2), np.array([1, 7.0]))
    limits = np.array([-INF]), np.array([1e9 + 0.1])
    matrix, (_, most) = tighten_big_ms(rows, limits, box, np.array([True, False]))
    assert (matrix.values.tolist(), most.tolist()) == ([7, 1], [7.1])


def test_an_entry_that_highs_would_drop_still_counts():
    rows = Matrix.from_dense(np.array([[1.0, -1e-10]]))
    program = Milp(rows, np.zeros(2), np.array([5, 2e10]), np.zeros(2, bool))
    limits = np.array([-INF]), np.zeros(1)
    outcome = Highs(program, Halt()).maximise(np.array([1.0, 0]), limits, None, 10**7)
    assert outcome.proved and outcome.point[0] == 2 <= outcome.bound


def test_a_huge_cost_on_a_column_that_stays_at_0_makes_no_step():
    program = Milp(
        Matrix.from_dense(np.ones((1, 2))), np.zeros(2), np.arange(2.0), np.ones(2, bool)
    )
    assert program.step(np.array([6.0, 4])) == 2
    assert program.step(np.array([1e20, 4])) == 0
