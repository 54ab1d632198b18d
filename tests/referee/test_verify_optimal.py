"""`verify --optimal` against enumeration: optima are confirmed, and second bests are refuted."""

import json
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import continuous
import games
import models
import numpy as np
import priced
import pytest
from enumeration import Enumeration
from tiny import tiny_problem

from mpi_stackelberg import read_problem
from mpi_stackelberg.cli.main import main
from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.model.products import Products
from mpi_stackelberg.model.solution import Solution
from mpi_stackelberg.rational.reaction import ExactProblem
from mpi_stackelberg.referee import programs
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.optimum import Beaten, verify_optimum
from mpi_stackelberg.referee.verification import verify

TIES = "optimistic", "pessimistic"

# A kind gives a problem, its response rule, the leader's supremum, and true pairs by their value.
# All values are to be maximised.


def enumerated(problem, ties, followers="together"):
    truth = Enumeration(problem, ties, followers)
    reactions = (truth.reactions(x) for x in truth.options)
    pairs = {gain: points[0] for gain, points in reactions if points}
    return problem, followers, max(pairs, default=None), pairs


def small_integers(seed, ties):
    """One follower or several with goals, and data that are whole, decimal or real."""
    return enumerated(tiny_problem(seed, wide=True, follower_bits=4), ties)


def independent(seed, ties):
    return enumerated(models.divisions(np.random.default_rng(seed), 3), ties, "independent")


def bounds_as_rows(seed, ties):
    problem, *truth = enumerated(models.general(np.random.default_rng(seed)), ties)
    width = len(problem.lower)
    opened = problem.changed(
        lower=np.full(width, -np.inf),
        upper=np.full(width, np.inf),
        matrix=Matrix.stack([problem.matrix, Matrix.from_dense(np.eye(width))]),
        row_names=problem.row_names + tuple(f"bound{at}" for at in range(width)),
        row_lower=np.append(problem.row_lower, problem.lower),
        row_upper=np.append(problem.row_upper, problem.upper),
        leader_rows=np.append(problem.leader_rows, problem.owners == 0),
    )
    return opened, *truth


def continuous_y(seed, ties):
    real = [[2, 3, 4], [3, 4], [4]][seed % 3]
    return enumerated(models.general(np.random.default_rng(seed), real), ties)


def hidden_x(seed, ties):
    """The enumeration knows only optimistic ties for these."""
    problem = models.general(np.random.default_rng(seed), [1, 4][: 1 + seed % 2])
    problem.objectives[1, 1] = 0
    return enumerated(problem, ties)


def by_decision(oracle, makers, followers, seed, ties):
    problem = makers[seed % len(makers)](np.random.default_rng(seed))
    ends = np.column_stack([problem.lower, problem.upper + 1])[: problem.sizes[0]].astype(int)
    pairs = {
        int(problem.signs[0]) * oracle.at(problem, ties, x): (*x, *y)
        for x in product(*(range(*pair) for pair in ends))
        for y in oracle.reactions(problem, ties, x)[:1]
    }
    return problem, followers, max(pairs, default=None), pairs


def continuous_x(seed, ties):
    """The pairs are at the x that the enumeration tries. The supremum may be none of theirs."""
    problem = continuous.MAKERS[seed % len(continuous.MAKERS)](np.random.default_rng(seed))
    decisions = {}

    class Noting(continuous.Pieces):
        def at(self, x):
            value = super().at(x)
            if value is not None and x < 1000:
                decisions[value] = x
            return value

    status, top, _ = Noting(problem, ties).supremum()
    exact = ExactProblem(problem, problem.goals, ties == "pessimistic", np.zeros(0, int))
    pairs = {}
    for value in sorted(decisions)[-2:]:
        found = exact.react(np.array([decisions[value], 0, 0], float), Allowance())
        if found.feasible and not found.unbounded:
            pairs[value] = found.point
    return problem, "together", np.inf if status == "unbounded" else top, pairs


KINDS = {
    "small integers": small_integers,
    "independent": independent,
    "bounds as rows": bounds_as_rows,
    "continuous y": continuous_y,
    "hidden x": hidden_x,
    "games": partial(by_decision, games, games.MAKERS, "nash"),
    "products": partial(by_decision, priced, priced.MAKERS[:2], "independent"),
    "continuous x": continuous_x,
}


def claim(problem, values):
    return Solution(np.array(values, float), {}, np.ones((len(problem.sizes), 2), bool))


def judged(problem, followers, top, pairs, ties):
    """What is right for the two best pairs, and what is said of them."""
    for value in sorted(pairs)[-2:]:
        if not problem.integer.all() and 0 < top - value < Fraction(1, 100):
            continue
        verdict = verify_optimum(
            problem, claim(problem, pairs[value]), ties, Allowance(20), followers
        )
        said = "; ".join(verdict.faults + verdict.undecided) or "confirmed"
        if isinstance(verdict, Beaten):
            better = claim(problem, verdict.better)
            gain = problem.signs[0] * problem.evaluate(better.values)[0]
            true = not verify(problem, better, ties, Allowance(), followers).faults
            if true and value < gain <= top + 1e-6 * max(1, abs(top)):
                said = "refuted"
        yield "confirmed" if value == top else "refuted", said


def check(kind, ties, seeds):
    outcomes = Counter()
    for seed in seeds:
        for right, said in judged(*KINDS[kind](seed, ties), ties):
            assert said == right, f"seed {seed}"
            outcomes[said] += 1
    assert len(outcomes) == 2


@pytest.mark.parametrize(
    ("kind", "ties"), [each for each in product(KINDS, TIES) if each != ("hidden x", "pessimistic")]
)
def test_optima_are_confirmed_and_second_bests_refuted(kind, ties):
    check(kind, ties, {"independent": [1, 3], "bounds as rows": [0, 1]}.get(kind, range(5)))


@pytest.mark.parametrize("kind", ["small integers", "continuous y"])
def test_the_same_holds_where_highs_is_asked(kind, monkeypatch):
    monkeypatch.setattr(programs, "_QUICK_WORK", 0)
    check(kind, "pessimistic", range(20, 24))


def test_a_pessimistic_leader_may_buy_its_way_out_of_a_row():
    """The follower is indifferent, and y = x0 needs a cover x1 >= y, which has no bound."""
    rows = [(-np.inf, [-1, 0, 1], 0), (0, [0, 1, -1], np.inf)]
    problem = models.build([[3, -2, 0], [0, 0, 0]], rows, [2, 1], [1], [2, np.inf, 2], [1])
    assert verify_optimum(problem, claim(problem, [2, 2, 0]), TIES[1], Allowance()).faults == []
    for x in ([1, 1], [2, 2.001]):
        verdict = verify_optimum(problem, claim(problem, [*x, 0]), TIES[1], Allowance())
        assert verdict.better[0] == 2 and 2 <= verdict.better[1] < 2.5


def test_a_rival_demands_nothing_where_it_satisfies_nobody():
    """The follower takes y = 1 at x = 2. At a lower x its satisfaction is 0 whatever it does."""
    problem = models.build([[1, -3], [2, 1]], [(0, [1, 1], 3)], [1, 1], upper=[2, 1])
    problem = problem.changed(goals=np.array([[0.0, 1], [4, 6]]))
    assert verify_optimum(problem, claim(problem, [0, 0]), TIES[0], Allowance()).better == [1, 0]


def test_a_harmful_tie_does_not_count_where_the_follower_can_do_better():
    """y0 = 1 fits at any x, but is a reaction only at x = 0."""
    rows = [(-np.inf, [0, 1, 1], 1), (-np.inf, [-1, 0, 1], 0)]
    problem = models.build([[-1, -5, 0], [0, 0, 1]], rows, [1, 2])
    verdict = verify_optimum(problem, claim(problem, [0, 1, 0]), TIES[1], Allowance())
    assert verdict.better == [1, 0, 1]


def test_a_gain_of_one_in_a_trillion_counts_over_integers():
    problem = models.build([[10**12, 10**12 + 1, 0], [0, 0, 1]], [(0, [1, 1, 1], 1)], [2, 1])
    verdict = verify_optimum(problem, claim(problem, [1, 0, 0]), TIES[0], Allowance())
    assert verdict.better == [0, 1, 0]


def test_continuous_prices_are_undecided_by_name():
    problem = priced.continuous_prices(np.random.default_rng(0))
    x = problem.lower[: problem.sizes[0]].tolist()
    pair = claim(problem, [*x, *priced.reactions(problem, TIES[0], x)[0]])
    verdict = verify_optimum(problem, pair, TIES[0], Allowance())
    assert not verdict.faults and "products with a continuous x" in verdict.undecided[0]


def test_a_search_that_is_cut_short_never_confirms():
    problem, _, _, pairs = bounds_as_rows(1, TIES[0])
    pair = claim(problem, pairs[sorted(pairs)[-2]])
    whole = Allowance()
    assert verify_optimum(problem, pair, TIES[0], whole).faults
    for work in np.linspace(0, whole.spent, 20):
        verdict = verify_optimum(problem, pair, TIES[0], Allowance(work=work))
        assert verdict.faults or verdict.undecided


def test_the_three_exit_codes(capsys):
    def run(values, *flags):
        Path("pair.json").write_text(json.dumps({"x": values[:1], "y": values[1:]}))
        return main(["verify", "p.json", "pair.json", *flags]), capsys.readouterr().out

    Path("p.json").write_text(
        '{"c": [[-1], [0]], "d": [[[2]], [[1]]], "A": [[-1]], "B": [[[1]]], "b": [0]}'
    )
    code, text = run([1, 1], "--optimal")
    assert code == 0 and text.endswith("no x does better\nverified\n")
    assert run([0, 0])[0] == 0
    code, text = run([0, 0], "--optimal")
    assert code == 1 and "gets 1, not 0" in text and "the better pair:\n  leader: x" in text
    code, text = run([0, 0], "--optimal", "--json")
    assert code == 1 and json.loads(text)["better"] == [1, 1]
    code, text = run([1, 0], "--optimal")
    assert code == 1 and "the followers would choose" in text
    prices = read_problem("p.json").changed(products=Products.from_terms([(1, 0, 1, 1.0)]))
    Path("p.json").write_text(json_text(prices.changed(upper=np.array([9e5, 1]))))
    code, text = run([1, 1], "--optimal", "--time-limit", "0.5")
    assert code == 3 and "whether some x does better" in text and "time limit" in text
