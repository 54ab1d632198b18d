"""The exact solver, against enumeration and against HiGHS."""

import os

import numpy as np
import pytest
from brute import Brute
from parts import PLENTY, make_reactor
from tiny import tiny_problem

from mpi_stackelberg.followers.engine import DROPPED, OPEN, PROVED
from mpi_stackelberg.followers.narrow import evaluate
from mpi_stackelberg.formats.generator import FAMILIES, generate
from mpi_stackelberg.runtime.jit import kernel


def random_starts(reactor, seed, count):
    rng, program = np.random.default_rng(seed), reactor.program
    for _ in range(count):
        point = program.lower + np.floor(
            rng.random(len(program.lower)) ** 1.3 * (program.upper - program.lower + 1)
        )
        point[program.split :] = program.lower[program.split :]
        yield point


def reaction_by(reactor, engine, start, cutoff=-np.inf):
    answer = reactor.call(engine, start, cutoff, PLENTY)
    assert answer.status == PROVED
    return reactor.describe(answer.point)


@pytest.mark.parametrize("seed", range(200))
def test_all_engines_agree_with_enumeration(seed):
    problem, ties = tiny_problem(seed, wide=True), ("optimistic", "pessimistic")[seed % 2]
    reactor, brute = make_reactor(problem, ties), Brute(problem, ties)
    assert reactor or brute.optimum() is None
    for start in random_starts(reactor, seed, 3) if reactor else ():
        for engine in "enumeration", "simplex", "highs":
            answer = reactor.call(engine, start, -np.inf, PLENTY)
            if answer.status == OPEN:  # HiGHS may find that its tolerances hide a difference.
                assert (
                    engine == "highs"
                    and np.abs(problem.objectives).max()
                    + np.abs(problem.matrix.values).max(initial=0)
                    > 1e5
                )
                continue
            reaction, values = (
                reactor.describe(answer.point),
                (answer.point + reactor.program.origin).tolist(),
            )
            value, reactions = brute.reactions(values[: brute.split])
            assert reaction.feasible == (value is not None)
            assert value is None or tuple(values[brute.split :]) in reactions


@pytest.mark.parametrize("seed", range(int(os.environ.get("AGREEMENT_PROBLEMS", 60))))
def test_agrees_with_highs_beyond_enumeration(seed):
    problem = tiny_problem(seed, wide=seed % 2, follower_bits=24)
    reactor = make_reactor(problem, "pessimistic" if seed % 4 == 3 else "optimistic")
    if reactor is None:
        pytest.skip("this seed's rows have no point")
    for start in random_starts(reactor, seed, 3):
        ours, other = (
            reaction_by(reactor, "enumeration", start),
            reactor.call("highs", start, -np.inf, PLENTY),
        )
        theirs = (
            reaction_by(reactor, "simplex", start)
            if other.status == OPEN
            else reactor.describe(other.point)
        )
        assert ours.feasible == theirs.feasible
        if ours.feasible:
            assert ours.level == pytest.approx(theirs.level, abs=1e-9)
            assert ours.gain == pytest.approx(theirs.gain, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_cutoff_or_a_node_limit_never_gives_a_false_answer(family):
    reactor, drops, cut_short = make_reactor(generate(family, [20, 25, 25, 25], 5, 1)), 0, 0
    for start in random_starts(reactor, 0, 25):
        true = reaction_by(reactor, "enumeration", start)
        if true.feasible:
            assert reaction_by(reactor, "enumeration", start, true.gain - 1).gain == true.gain
            drops += reactor.call("enumeration", start, true.gain + 300, PLENTY).status == DROPPED
            hasty = reactor.call("enumeration", start, -np.inf, 1)
            rough = reactor.describe(hasty.point, hasty.status == PROVED, hasty.level_bound)
            assert rough.level_bound >= true.level
            assert reactor.guaranteed(rough, 10**5)[0].guarantee <= true.gain
            cut_short += hasty.status == OPEN
    assert drops and cut_short


@kernel
def decoded(narrow: tuple, order: np.ndarray, bits: np.ndarray, y: np.ndarray) -> float:
    return evaluate(narrow, order, bits, y[:0], y)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_narrow_decoder_agrees_with_the_rows(family):
    reactor, rng = make_reactor(generate(family, [5, 12, 12], 4, 2)), np.random.default_rng(0)
    point = np.array([1, 0, 0, 1, 0] + [0] * 24, np.uint8)
    reactor.call("lower GA", 1.0 * point, -np.inf, 0)
    narrow, feasible = reactor.get("lower GA")._landscape.narrow, 0
    assert narrow.usable
    for _ in range(200):
        order, bits = rng.permutation(24).astype(np.uint32), rng.integers(0, 2, 24, np.uint8)
        value, true = decoded(narrow, order, bits, point[5:]), reactor.describe(1.0 * point)
        assert value == pytest.approx(true.level, abs=1e-6) if true.feasible else value < 0
        feasible += true.feasible
    assert feasible > 50
