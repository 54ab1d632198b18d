"""The operators, against naive versions and their defining properties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpi_stackelberg.genetic.decoding import decode_all, make_decoder
from mpi_stackelberg.genetic.selection import scale, select
from mpi_stackelberg.genetic.strings import Rates, breed, cross, make_strings, randomise
from mpi_stackelberg.leader.clustering import cluster_sizes, diversity
from mpi_stackelberg.model.arrays import Array, Matrix
from mpi_stackelberg.runtime.jit import kernel
from mpi_stackelberg.runtime.streams import stream

seeds = st.integers(0, 10**6)


def population(seed, count=12, length=9):
    strings = make_strings(count, length)
    randomise(strings, stream(seed))
    return strings


def children_of(parents, rates, seed):
    children = make_strings(*parents.order.shape)
    places = np.zeros(parents.order.shape[1], np.uint32)
    breed(parents, np.arange(len(parents.order)), children, rates, stream(seed), places)
    return children


@kernel
def call_cross(order: Array, bits: Array, donor: tuple, cut: tuple, places: Array) -> None:
    cross(order, bits, donor, cut, places)


@given(seeds, st.integers(0, 8), st.integers(1, 9))
def test_pmx_equals_swapping_pairs_in_a_list(seed, start, stop):
    order, bits = population(seed, 2)
    own, donor = ([(int(i), bits[row, i]) for i in order[row]] for row in (0, 1))
    for position in range(start, stop):
        place = [index for index, _ in own].index(donor[position][0])
        own[place], own[position] = own[position], donor[position]
    call_cross(order[0], bits[0], (order[1], bits[1]), (start, stop), np.zeros_like(order[0]))
    assert [(i, bits[0, i]) for i in order[0]] == own


@given(seeds)
def test_children_are_permutations_and_the_elite_is_untouched(seed):
    parents = population(seed)
    children = children_of(parents, Rates(1.0, 1.0, 0.5, 2.0), seed)
    assert (np.sort(children.order) == np.arange(9)).all()
    assert (children.order[0] == parents.order[0]).all()
    assert (children.bits[0] == parents.bits[0]).all()


def test_the_mutation_constant_chooses_the_operator():
    parents = population(1)
    inverted = children_of(parents, Rates(0.0, 1.0, 1.0, 2.0), 1)
    assert (inverted.bits == parents.bits).all() and (inverted.order != parents.order).any()
    reversed_ = children_of(parents, Rates(0.0, 1.0, 0.0, 2.0), 1)
    assert (reversed_.order == parents.order).all()
    assert ((reversed_.bits != parents.bits).sum(axis=1)[1:] == 1).all()


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=30), seeds)
def test_scaling_and_expected_value_selection(numbers, seed):
    values, fitness = np.array(numbers, float), np.zeros(len(numbers))
    scale(values, 1.8, fitness)
    assert fitness.mean() == pytest.approx(1) and fitness.min() >= 0
    assert np.ptp(values) == 0 or fitness.max() == pytest.approx(1.8) or fitness.min() < 1e-9
    chosen = np.zeros(len(values) + 1, np.int64)
    select(fitness, int(values.argmax()), chosen, stream(seed))
    assert chosen[0] == values.argmax()
    assert (np.abs(np.bincount(chosen[1:], minlength=len(values)) - fitness) < 1 + 1e-9).all()


@given(seeds)
def test_decoding_packing_rows_is_the_papers_walk(seed):
    rows = np.random.default_rng(seed).integers(0, 9, (3, 9)).astype(float)
    room, strings = rows.sum(axis=1) // 2, population(seed)
    points = decode_all(make_decoder(Matrix.from_dense(rows), room), strings, np.zeros(0, np.uint8))
    for order, bits, point in zip(*strings, points, strict=True):
        naive = np.zeros(9)
        for index in order:
            naive[index] = bits[index] and (rows @ naive + rows[:, index] <= room).all()
        assert (point == naive).all()


@given(seeds)
def test_decoding_mixed_signs_gives_feasible_points(seed):
    rng = np.random.default_rng(seed)
    rows, high_point = rng.integers(-9, 9, (4, 9)).astype(float), rng.integers(0, 2, 9, np.uint8)
    room = rows @ high_point + rng.integers(0, 3, 4)
    points = decode_all(make_decoder(Matrix.from_dense(rows), room), population(seed), high_point)
    assert (points @ rows.T <= room).all()


def test_clusters_and_diversity():
    points = np.array([[0, 0, 0, 0], [0, 0, 0, 1], [1, 1, 1, 1], [0, 0, 1, 1]], np.uint8)
    assert cluster_sizes(points, np.array([9.0, 1, 5, 0]), 0.25).tolist() == [2, 2, 1, 1]
    assert diversity(points) == pytest.approx((points[:, None] != points).sum() / (12 * 4))
