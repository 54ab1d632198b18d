"""The exact solver, against enumeration and against HiGHS."""

import os

import numpy as np
import pytest
from brute import Brute
from parts import PLENTY, make_oracle
from tiny import tiny_problem

from mpi_stackelberg.followers.engine import DROPPED, OPEN, PROVED
from mpi_stackelberg.followers.genetic.narrow import evaluate
from mpi_stackelberg.formats.arrays.generator import DENSE_FAMILIES, generate
from mpi_stackelberg.runtime.jit import kernel


def random_starts(oracle, seed, count):
    rng, program = np.random.default_rng(seed), oracle.model
    for _ in range(count):
        point = program.lower + np.floor(
            rng.random(len(program.lower)) ** 1.3 * (program.upper - program.lower + 1)
        )
        point[program.leader_count :] = program.lower[program.leader_count :]
        yield point


def reaction_by(oracle, engine, start, cutoff=-np.inf):
    answer = oracle.call(engine, start, cutoff, PLENTY)
    assert answer.status == PROVED
    return oracle.describe(answer.point)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(200))
def test_all_engines_agree_with_enumeration(seed):
    problem, ties = tiny_problem(seed, wide=True), ("optimistic", "pessimistic")[seed % 2]
    oracle, brute = make_oracle(problem, ties), Brute(problem, ties)
    assert oracle or brute.optimum() is None
    for start in random_starts(oracle, seed, 3) if oracle else ():
        for engine in "enumeration", "simplex", "highs":
            answer = oracle.call(engine, start, -np.inf, PLENTY)
            if answer.status == OPEN:  # HiGHS may find that its tolerances hide a difference.
                assert (
                    engine == "highs"
                    and np.abs(problem.objectives).max()
                    + np.abs(problem.matrix.values).max(initial=0)
                    > 1e5
                )
                continue
            reaction, values = (
                oracle.describe(answer.point),
                oracle.model.stated_values(answer.point).tolist(),
            )
            value, reactions = brute.reactions(values[: brute.leader_count])
            assert reaction.feasible == (value is not None)
            assert value is None or tuple(values[brute.leader_count :]) in reactions


@pytest.mark.parametrize("seed", range(int(os.environ.get("AGREEMENT_PROBLEMS", 60))))
def test_agrees_with_highs_beyond_enumeration(seed):
    problem = tiny_problem(seed, wide=seed % 2, follower_bits=24)
    oracle = make_oracle(problem, "pessimistic" if seed % 4 == 3 else "optimistic")
    if oracle is None:
        pytest.skip("this seed's rows have no point")
    for start in random_starts(oracle, seed, 3):
        ours, other = (
            reaction_by(oracle, "enumeration", start),
            oracle.call("highs", start, -np.inf, PLENTY),
        )
        theirs = (
            reaction_by(oracle, "simplex", start)
            if other.status == OPEN
            else oracle.describe(other.point)
        )
        assert ours.feasible == theirs.feasible
        if ours.feasible:
            assert ours.follower_value == pytest.approx(theirs.follower_value, abs=1e-9)
            assert ours.leader_value == pytest.approx(theirs.leader_value, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("family", DENSE_FAMILIES)
def test_a_cutoff_or_a_node_limit_never_gives_a_false_answer(family):
    oracle, drops, cut_short = make_oracle(generate(family, [20, 25, 25, 25], 5, 1)), 0, 0
    for start in random_starts(oracle, 0, 25):
        true = reaction_by(oracle, "enumeration", start)
        if true.feasible:
            assert (
                reaction_by(oracle, "enumeration", start, true.leader_value - 1).leader_value
                == true.leader_value
            )
            drops += (
                oracle.call("enumeration", start, true.leader_value + 300, PLENTY).status == DROPPED
            )
            hasty = oracle.call("enumeration", start, -np.inf, 1)
            rough = oracle.describe(hasty.point, hasty.status == PROVED, hasty.follower_bound)
            assert rough.follower_bound >= true.follower_value
            assert oracle.guaranteed(rough, 10**5)[0].guarantee <= true.leader_value
            cut_short += hasty.status == OPEN
    assert drops and cut_short


@kernel
def decoded(narrow: tuple, order: np.ndarray, bits: np.ndarray, y: np.ndarray) -> float:
    return evaluate(narrow, order, bits, y[:0], y)


@pytest.mark.parametrize("family", DENSE_FAMILIES)
def test_the_narrow_decoder_agrees_with_the_rows(family):
    oracle, rng = make_oracle(generate(family, [5, 12, 12], 4, 2)), np.random.default_rng(0)
    point = np.array([1, 0, 0, 1, 0] + [0] * 24, np.uint8)
    oracle.call("lower GA", 1.0 * point, -np.inf, 0)
    narrow, feasible = oracle.get("lower GA")._landscape.narrow, 0
    assert narrow.usable
    for _ in range(200):
        order, bits = rng.permutation(24).astype(np.uint32), rng.integers(0, 2, 24, np.uint8)
        value, true = decoded(narrow, order, bits, point[5:]), oracle.describe(1.0 * point)
        assert value == pytest.approx(true.follower_value, abs=1e-6) if true.feasible else value < 0
        feasible += true.feasible
    assert feasible > 50
