"""The parts that serve convex followers, each alone, against the enumeration of tight rows."""

import os

import markets
import numpy as np
import pytest
from helpers import DATA
from parts import explored, make_oracle, start, user_value
from tight_rows import TightRows

from mpi_stackelberg import read_problem
from mpi_stackelberg.model.solution import Solution
from mpi_stackelberg.model.tolerances import BARELY
from mpi_stackelberg.nonlinear.hush import hushed
from mpi_stackelberg.nonlinear.scip import maximise
from mpi_stackelberg.proof import by_scip
from mpi_stackelberg.proof.choice import built
from mpi_stackelberg.proof.conditions import Conditions
from mpi_stackelberg.proof.ledger import ROOT
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.verification import verify
from mpi_stackelberg.runtime.halt import Halt
from mpi_stackelberg.structure.value_rows import ValueRows

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = int(os.environ.get("MODELS", 60)) // 4
CONVEX = [*markets.MAKERS[:4], markets.games]
TIES = "optimistic", "pessimistic"


def samples(make, ties="optimistic", count=SEEDS):
    rule = "nash" if make in markets.GAMES else "independent"
    for seed in range(count):
        problem = make(np.random.default_rng(seed))
        if oracle := make_oracle(problem, ties, followers=rule):
            yield problem, oracle, TightRows(problem, ties), rule


def reactions(oracle, truth):
    """The true pairs at the tries of x, as points of the model."""
    for x in truth.tries():
        point = start(oracle, x)
        if (point == np.clip(point, oracle.model.lower, oracle.model.upper))[truth.x].all():
            reaction = oracle.prove(oracle.describe(point), 10**9)[0]
            yield x, reaction, oracle.point(reaction)


@pytest.mark.long
@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("make", [*markets.MAKERS[1:], *markets.GAMES])
def test_a_reaction_earns_what_the_enumeration_says(make, ties):
    feasible = 0
    for problem, oracle, truth, _ in samples(make, ties, SEEDS // 2):
        for x, reaction, _ in reactions(oracle, truth) if oracle.bilevel.is_quadratic else ():
            wanted = truth.at(x)
            assert reaction.proved and reaction.feasible == (wanted is not None)
            if reaction.feasible and not len(
                np.setdiff1d(oracle.bilevel.completed, problem.prices)
            ):
                assert user_value(oracle, reaction.leader_value) == pytest.approx(wanted, abs=1e-5)
                feasible += 1
    assert feasible > SEEDS // 4


@pytest.mark.parametrize("make", CONVEX)
def test_derived_bounds_and_removed_products_keep_the_value_of_every_x(make):
    compared = narrowed = 0
    for problem, oracle, truth, _ in samples(make):
        level = oracle.level
        narrowed += bool((level.tight.upper < level.stated.upper).any())
        for x in truth.tries()[::2]:
            if (wanted := truth.at(x)) in (None, np.inf):
                continue
            point = oracle.model.point_of(np.array(x, float))
            held = level.within(level.tight, np.array(truth.x), point, point)
            found = user_value(oracle, maximise(held, Halt(), 10**8).bound * level.unit)
            assert found == pytest.approx(wanted, abs=1e-4), problem
            compared += 1
    assert compared > SEEDS and narrowed > SEEDS / 2


def test_a_value_row_keeps_every_true_pair_and_cuts_off_worse_answers():
    kept = cut = 0
    for _, oracle, truth, _ in samples(markets.integer_followers):
        level = oracle.level
        pairs = [point for _, reaction, point in reactions(oracle, truth) if reaction.feasible]
        rows = ValueRows(level.stated)
        for point, follower in ((a, b) for a in pairs for b in level.discrete_followers):
            rows.learn(follower, level.values_of(point))
        program = rows.added_to(level.stated, BARELY, 1e-7)
        for point in pairs[::2]:
            values = level.values_of(point)
            assert maximise(program.holding(np.arange(level.width), values), Halt(), 10**8).points
            held = program.holding(level.given, values)
            best = maximise(held, Halt(), 10**8).bound * level.unit
            relaxed = maximise(level.stated.holding(level.given, values), Halt(), 10**8).bound
            if oracle.model.values(point)[0] < relaxed * level.unit - 1e-3:
                cut += best < relaxed * level.unit - 1e-3
            kept += 1
    assert kept > SEEDS and cut > kept / 5


def test_the_subtrees_that_scip_leaves_hold_the_optimum(monkeypatch):
    """Each try is too short for the whole tree, and the incumbent is just short of the optimum."""
    monkeypatch.setattr(by_scip, "_EFFORTS", (1, 1, 2))
    monkeypatch.setattr(by_scip, "_SETUPS", 0)
    problem = read_problem(DATA / "markets" / "inverse-5x8-1.lp")
    method = built(make_oracle(problem, followers="independent"), Conditions)
    nodes, incumbent, most = [ROOT], float(method.model.scaled(0, 11.9)), 0
    while nodes:
        method.begin({}, incumbent, [])
        nodes += explored(method, nodes.pop(), 1)
        incumbent, most = method.incumbent, max(most, len(nodes))
        bound = method.model.unscaled(0, max([incumbent, *(node.bound for node in nodes)]))
        assert bound <= 11.83822479 + 1e-5
    assert most > 2 and bound == pytest.approx(11.83822479)


def test_no_subtree_is_closed_against_a_point_that_is_no_true_pair():
    problem = read_problem(DATA / "markets" / "inverse-5x8-1.lp")
    method = built(make_oracle(problem, followers="independent"), Conditions)
    method.begin({}, -np.inf, [])
    solved = maximise(method.base, Halt(), 5_000_000, parts=4)._replace(value=-1000.0)
    assert len(solved.parts) > 1 and not method._parts(solved)
    method.incumbent = solved.value * method.unit
    assert len(method._parts(solved)) > 1


def verdict_on(problem, values, ties, rule):
    solution = Solution(values, {}, np.ones((len(problem.sizes), 2), bool))
    return verify(problem, solution, ties, Allowance(), rule)


@pytest.mark.long
@pytest.mark.parametrize("make", [*markets.MAKERS[1:], *markets.GAMES])
def test_the_referee_takes_true_pairs_in_six_digits_and_refutes_the_leaders_own_choice(make):
    taken = refuted = 0
    for problem, oracle, truth, rule in samples(make):
        tried = list(reactions(oracle, truth))[::3] if oracle.bilevel.is_quadratic else []
        for _, reaction, point in tried:
            if not reaction.feasible or reaction.leader_value == np.inf:
                continue
            printed = np.array([float(f"{v:.6g}") for v in oracle.model.stated_values(point)])
            verdict = verdict_on(problem, printed, "optimistic", rule)
            assert not (verdict.faults or verdict.undecided)
            taken += 1
            level = oracle.level
            rows = np.arange(problem.matrix.height + 1, level.stated.matrix.height)
            free = level.stated.relaxing(rows).without_pairs().boxed(1000.0)
            free = free.holding(np.arange(problem.sizes[0]), level.values_of(point))
            for values in maximise(free, Halt(), 10**7).points[:1]:
                if free.value(values) * level.unit > reaction.leader_value + 0.01:
                    wished = oracle.model.stated_values(level.point_of(values))
                    assert verdict_on(problem, wished, "optimistic", rule).faults
                    refuted += 1
    assert taken > SEEDS // 3 and refuted > taken / 10


def test_the_referee_refutes_a_wrong_price_and_a_wrong_tie():
    def faults(size, price, ties):
        values = np.array([size, price, size, 30, 30 - size], float)
        return " ".join(verdict_on(markets.market(), values, ties, "together").faults)

    assert not faults(20, 40, "optimistic") and "dual prices" in faults(20, 39.9, "optimistic")
    assert not faults(30, 40, "optimistic") and "equally good" in faults(30, 25, "optimistic")
    assert not faults(30, 10, "pessimistic") and "equally good" in faults(30, 25, "pessimistic")
    assert "out of its bounds" in faults(10, 40, "pessimistic")


def test_only_scips_complaints_are_kept_off_the_screen(capfd):
    with hushed():
        os.write(2, b"[solve.c:4216] ERROR: numerical troubles\nmine\n")
        os.write(2, b"Cannot set feasibility tolerance to small value 1e-12\n")
    assert capfd.readouterr().err == "mine\n"
