"""The exact solver, against enumeration and against HiGHS."""

import os

import numba
import numpy as np
import pytest
from brute import Brute
from mpi_stackelberg.followers.extremes import (
    binding_goals,
    find_extreme,
    make_root,
    wanted_extremes,
)
from tiny import tiny_problem

from mpi_stackelberg.followers import highs
from mpi_stackelberg.followers.exact.reaction import DROPPED
from mpi_stackelberg.followers.narrow import evaluate
from mpi_stackelberg.followers.reactor import Reactor
from mpi_stackelberg.followers.table import make_table
from mpi_stackelberg.formats.generator import FAMILIES, generate
from mpi_stackelberg.model.parameters import Parameters
from mpi_stackelberg.model.program import make_program
from mpi_stackelberg.runtime.halt import Halt

PLENTY = 10**10


def make_reactor(problem, ties="optimistic"):
    program, halt = make_program(problem), Halt()
    extremes = [find_extreme(program, *each, PLENTY, halt) for each in wanted_extremes(problem)]
    root = make_root(program, extremes)
    if root.bound == -np.inf:
        return None
    table = make_table(program, binding_goals(problem, root), ties == "pessimistic")
    return Reactor(program, table, Parameters().settled(1), halt)


def random_starts(reactor, seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        yield reactor.blank(bytes(rng.random(reactor.table.leader_bits) < 0.4)).point


def described(reactor, start, outcome):
    assert outcome.proved
    return reactor.describe(start if outcome.point is None else outcome.point)


@pytest.mark.parametrize("seed", range(400))
def test_both_methods_agree_with_enumeration(seed):
    problem, ties = tiny_problem(seed, wide=True), ("optimistic", "pessimistic")[seed % 2]
    reactor, brute = make_reactor(problem, ties), Brute(problem, ties)
    assert (reactor is None) == (not brute.feasible)
    for start in random_starts(reactor, seed, 3) if reactor else ():
        ours = reactor.prover.enumerate_reaction(start, PLENTY)[1]
        for outcome in ours, highs.react(reactor.table, start, PLENTY, Halt()):
            reaction = described(reactor, start, outcome)
            values = reactor.program.values(reaction.point).tolist()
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
        ours = described(reactor, start, reactor.prover.enumerate_reaction(start, PLENTY)[1])
        theirs = described(reactor, start, highs.react(reactor.table, start, PLENTY, Halt()))
        assert ours.feasible == theirs.feasible
        if ours.feasible:
            assert ours.level == pytest.approx(theirs.level, abs=1e-9)
            assert ours.gain == pytest.approx(theirs.gain, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_cutoff_or_a_node_limit_never_gives_a_false_answer(family):
    reactor, drops, cut_short = make_reactor(generate(family, [20, 25, 25, 25], 5, 1)), 0, 0
    for start in random_starts(reactor, 0, 25):
        true = described(reactor, start, reactor.prover.enumerate_reaction(start, PLENTY)[1])
        if true.feasible:
            status, outcome = reactor.prover.enumerate_reaction(start, PLENTY, true.gain - 1)
            assert status != DROPPED and described(reactor, start, outcome).gain == true.gain
            drops += reactor.prover.enumerate_reaction(start, PLENTY, true.gain + 300)[0] == DROPPED
            hasty = reactor.prover.enumerate_reaction(start, 1)[1]
            assert (
                reactor.describe(hasty.point, hasty.proved, hasty.bound).level_bound >= true.level
            )
            cut_short += not hasty.proved
    assert drops and cut_short


@pytest.mark.parametrize("family", FAMILIES)
def test_the_narrow_decoder_agrees_with_the_rows(family):
    call = numba.njit(lambda narrow, order, bits, y: evaluate(narrow, order, bits, y[:0], y))
    reactor, rng = make_reactor(generate(family, [5, 12, 12], 4, 2)), np.random.default_rng(0)
    point = reactor.blank(bytes([1, 0, 0, 1, 0])).point
    reactor._ga.improve(point, False, np.ones(1, np.uint64), np.zeros(1, np.uint8))
    narrow, feasible = reactor._ga._landscape.narrow, 0
    assert narrow.usable
    for _ in range(200):
        order, bits = rng.permutation(24).astype(np.uint32), rng.integers(0, 2, 24, np.uint8)
        value, true = call(narrow, order, bits, point[5:]), reactor.describe(point)
        assert value == pytest.approx(true.level, abs=1e-6) if true.feasible else value < 0
        feasible += true.feasible
    assert feasible > 50
