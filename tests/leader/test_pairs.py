"""Passes over x and y at once, and the merge of four lists."""

import itertools
from unittest import mock

import numpy as np
import pytest
from parts import make_oracle

from mpi_stackelberg import solve
from mpi_stackelberg.followers.bits.table import FREE, tilted
from mpi_stackelberg.followers.enumeration.merging import merged
from mpi_stackelberg.followers.enumeration.query import mark
from mpi_stackelberg.formats.arrays.generator import DENSE_FAMILIES, generate
from mpi_stackelberg.leader.moves.pairs import Pairs
from mpi_stackelberg.leader.moves.slopes import make_trend
from mpi_stackelberg.runlog.reader import load_checkpoint

NONE = np.zeros(0, np.int64)


@pytest.mark.parametrize("family", DENSE_FAMILIES)
def test_barring_each_winner_lists_every_x_by_its_level(family):
    oracle = make_oracle(generate(family, [4, 4, 4], 2, 1))
    engine, levels = oracle.get("enumeration"), {}
    for point in np.array(list(itertools.product((0.0, 1.0), repeat=12))):
        if (pair := oracle.describe(point)).feasible:
            levels[pair.x] = max(levels.get(pair.x, 0), pair.follower_value)
    free, barred, listed = np.full(12, FREE, np.uint8), NONE, {}
    for _ in levels:
        point = engine.best_level(free, 10**7, engine.table, barred).point
        listed[oracle.key(point)] = oracle.describe(point).follower_value
        barred = np.append(barred, mark(point.astype(np.uint8), 4))
    assert listed == levels and list(listed.values()) == sorted(levels.values(), reverse=True)
    assert engine.best_level(free, 10**7, engine.table, barred).point is None


@pytest.mark.parametrize("migrants", [0, 2])
def test_what_was_tried_travels_with_the_migrants_and_is_not_tried_again(migrants):
    original, tried = Pairs.run, {0: [], 1: []}

    def run(self, task, random):
        findings = original(self, task, random)
        assert not set(findings.tried) & set(task.tried)
        tried[task.key[1]] += findings.tried
        return findings

    problem, flags = generate("conflict", [30, 25, 25], 4, 2), {"migration_interval": 1}
    with mock.patch.object(Pairs, "run", run):
        solve(problem, islands=2, generations=5, migrants=migrants, output="a.h5", **flags)
    assert set(tried[1]) - set(tried[0])
    known = load_checkpoint("a.h5")[2].islands(0)["tried"]
    assert sorted(known) == sorted({*tried[0], *(tried[1] if migrants else ())})


def test_merged_points_keep_the_rows_and_beat_the_enumeration_at_equal_work():
    oracle = make_oracle(generate("aligned", [300, 200, 200, 200], 10, 0), nodes_goal=1000)
    engine, random, x = oracle.get("enumeration"), np.random.default_rng(0), np.full(300, 0.5)
    slopes = make_trend(oracle).read(x).level_slopes
    table, fixed = tilted(engine.table, slopes, x, -np.inf), np.full(900, FREE, np.uint8)

    def gap(point):
        fixed = np.append(point[:300], np.full(600, FREE)).astype(np.uint8)
        pair = oracle.describe(point)
        assert pair.feasible
        return engine.best_level(fixed, 0, engine.table, NONE).bound - pair.follower_value

    lp = engine.relaxation(fixed, table)
    points, work = zip(*(merged(lp, random, oracle.halt) for _ in range(3)), strict=True)
    rival = engine.best_level(fixed, sum(work), table, NONE).point
    assert min(gap(engine.expansion.values(bits)) for bits in points) < gap(rival)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_merge_of_any_shape_keeps_the_rows_and_the_fixed_bits():
    found = 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        followers = random.integers(1, 90, random.integers(2, 6)).tolist()
        sizes = [int(random.integers(1, 60)), *followers]
        problem = generate(DENSE_FAMILIES[seed % 4], sizes, int(random.integers(1, 12)), seed)
        oracle = make_oracle(problem, nodes_goal=1000)
        engine = oracle.get("enumeration")
        fixed = np.where(random.random(sum(sizes)) < seed / 60, seed % 2, FREE).astype(np.uint8)
        bits = merged(engine.relaxation(fixed, engine.table), random, oracle.halt)[0]
        if bits is not None:
            assert bits.max() <= 1 and (bits == fixed)[fixed != FREE].all()
            assert (problem.matrix.dot(bits) <= problem.row_upper).all()
            found += 1
    assert found >= 8
