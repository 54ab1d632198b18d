"""The hunt for false answers: a small model, its truth by enumeration, and two runs in disguise.

The second run has a weak search that starts from the second-best x, since a good search hides a
false bound. The first run's optimum rides along in it.
"""

import warnings
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import adversaries
import continuous
import firms
import games
import markets
import models
import numpy as np
import priced
import treacherous
from disguises import disguise
from enumeration import Enumeration, exact
from ride_along import riding_along
from tight_rows import TightRows

from mpi_stackelberg import solve
from mpi_stackelberg.model.arrays import Matrix

USUAL = {"generations": 3, "search_nodes": 500_000}
WEAK = {"search_local": 0, "search_relaxation": False, "search_tree": 1}
WEAK |= {"upper_population": 2, "generations": 4, "search_nodes": 1_000_000}


class Truth(NamedTuple):
    """Values are gains: the leader's objective, negated if it minimises."""

    status: str
    best: Fraction | None
    at: object
    """The gain at the values of x; None if x is infeasible."""
    tries: list
    """Some x, among which a start is chosen."""
    has_no_limit: object = bool
    """A second look, for a `best` that is only the best of some x."""


def by_enumeration(problem, ties, followers):
    found = Enumeration(problem, ties, followers)
    best, count = found.optimum(), problem.sizes[0]
    tries = [np.zeros(count, int) for _ in found.options]
    for x, values in zip(tries, found.options, strict=True):
        x[found.searched] = values

    def at(x):
        return found.reactions([int(x[column]) for column in found.searched])[0]

    return Truth("infeasible" if best is None else "optimal", best, at, tries)


def by_pieces(problem, ties, followers):
    found = continuous.Pieces(problem, ties)
    tries = [[Fraction(step, 2)] for step in range(2 * min(found.upper[0], 3) + 1)]

    def at(x):
        near = x[0] <= found.far
        return (found if near else continuous.Pieces(problem, ties, 2 * int(x[0]))).at(x[0])

    return Truth(*found.supremum()[:2], at, tries)


def by_reference(reference):
    def truth(problem, ties, followers):
        def gain(value):
            return None if value is None else int(problem.signs[0]) * value

        status, best, _ = reference.optimum(problem, ties)
        ends = zip(problem.lower[: problem.sizes[0]], np.minimum(problem.upper, 5), strict=False)
        tries = list(product(*(range(int(low), int(high) + 1) for low, high in ends)))
        whole = problem.integer[0]

        def at(x):
            return gain(reference.at(problem, ties, [*map(int, x)] if whole else x))

        return Truth(status, gain(best), at, tries[:: len(tries) // 12 + 1])

    return truth


def by_tight_rows(problem, ties, followers):
    found = TightRows(problem, ties)
    known = {}

    def at(x):
        if (key := tuple(map(float, x))) not in known:
            known[key] = found.at(key)
        return known[key]

    best = found.optimum(at)
    status = "infeasible" if best is None else "unbounded" if best == np.inf else "optimal"
    return Truth(
        status, None if best == np.inf else best, at, found.tries()[::2][:6], found.has_no_limit
    )


def half_continuous(rng):
    """A game whose last follower has one variable, with coefficients of 1. It may be continuous,
    since its best answer is whole anyway."""
    problem = games.shared_resources(rng)
    while problem.sizes[-1] > 1:
        problem = games.shared_resources(rng)
    dense = problem.matrix.dense()
    dense[:, -1] = np.sign(dense[:, -1])
    return replace(problem, matrix=Matrix.from_dense(dense))


def covers(rng):
    """A continuous x that relaxes covering rows over integers."""
    problem = continuous.over_integers(rng)
    dense = problem.matrix.dense()
    dense[:, 1:] = -rng.integers(1, 4, (len(dense), 2))
    most = np.floor(dense @ problem.upper * rng.random(len(dense)))
    return replace(problem, matrix=Matrix.from_dense(dense), row_upper=most)


BIG_MS = treacherous.forced, treacherous.opening
"""No other unit could hold their last digits, so they stay with treacherous.py."""
LINEAR = [make for make in dict.fromkeys(treacherous.FAMILIES) if make not in BIG_MS]
SHAPED = models.knapsack, models.cliques, models.implications, firms.firm, *adversaries.LINEAR
KINDS = {
    "integer x": (by_enumeration, [*LINEAR, *SHAPED]),
    "continuous x": (by_pieces, [*continuous.MAKERS, covers]),
    "prices": (by_reference(priced), priced.MAKERS + priced.MARKETS + adversaries.PRICED),
    "games": (by_reference(games), [*games.MAKERS, half_continuous]),
    "markets": (by_tight_rows, markets.MAKERS),
    "market games": (by_tight_rows, markets.GAMES),
}
FAMILIES = [(kind, make) for kind, (_, makers) in KINDS.items() for make in makers]


def sample(seed):
    """The model as drawn, its disguise, the rules, and the truth."""
    rng = np.random.default_rng(seed)
    kind, make = FAMILIES[seed % len(FAMILIES)]
    truth_of = KINDS[kind][0]
    problem = make(rng)
    hidden = truth_of is by_enumeration and not problem.integer[: problem.sizes[0]].all()
    ties = "pessimistic" if rng.random() < 0.4 and not hidden else "optimistic"
    followers = "together"
    if kind.endswith("games"):
        followers = "nash"
    elif kind in ("prices", "markets") or (
        make is treacherous.independent and not problem.shared_row()
    ):
        followers = "independent"
    truth = truth_of(problem, ties, followers)
    if make is half_continuous:
        problem = replace(problem, integer=np.arange(len(problem.lower)) < len(problem.lower) - 1)
    return problem, disguise(problem, rng), {"ties": ties, "followers": followers}, truth


def meanings(problem, x, ties):
    """What a rounded x may stand for: a simple fraction, or a price on the right side of a tie."""
    yield x
    if problem.products and not problem.integer[0]:
        yield list(map(priced.Literal, x))
    pairs = [(each, each.limit_denominator(10**3)) for each in x]
    near = [{a, b} if abs(a - b) < 1e-6 * max(abs(a), 1) else {a} for a, b in pairs]
    yield from (list(each) for each in product(*near) if list(each) != list(x))
    if problem.products and not problem.integer[0] and ties == "optimistic":
        for steps in product((-1, 0, 1), repeat=len(x)):
            yield [each + Fraction(step, 10**9) for each, step in zip(x, steps, strict=True)]


def faults(problem, other, truth, ties, result):
    """What is false in a result for the `other` form of the problem."""
    if result.status == "unbounded" and truth.status != "unbounded":
        return ["status"] * (not truth.has_no_limit())
    if result.status in ("infeasible", "unbounded"):
        return ["status"] * (result.status != truth.status)

    def gain(value):
        return int(problem.signs[0]) * other.objective(value)

    def exceeds(one, another):
        """The manual's tolerance. Integer models need only the rounding of their constant."""
        stated = abs(int(problem.signs[0]) * another + other.constants[0] / other.factors[0])
        share = 1e-9 if problem.integer.all() else 2e-6
        rounding = 1e-15 * abs(other.problem.constants[0] / other.factors[0])
        return bool(one - another > share * max(stated, 10) + rounding)

    found = []
    bound = result.leader_bound
    if bound is not None and truth.status != "infeasible":
        found += ["bound"] * (truth.best is None or exceeds(truth.best, gain(bound)))
    if result.status in ("optimal", "feasible"):
        x = other.values(result)[: problem.sizes[0]]
        values = map(truth.at, meanings(problem, x, ties))
        stated = gain(result.leader_objective)
        same = (v is not None and not exceeds(v, stated) and not exceeds(stated, v) for v in values)
        found += ["value"] * (not any(same))
    return found


def second_best(truth):
    values = [(value, at) for at, x in enumerate(truth.tries) if (value := truth.at(x)) is not None]
    worse = [pair for pair in values if truth.best is None or pair[0] < truth.best]
    return [exact(each) for each in truth.tries[max(worse)[1]]] if worse else None


def is_settled(result):
    approached = "not attained" in (result.cause or "")
    return result.status in ("optimal", "infeasible", "unbounded") or approached


def judged(seed, run=solve):
    """The faults of both runs, whether either settled the model, and whether all pairs were
    confirmed. A refutation raises a RuntimeWarning."""
    problem, other, rules, truth = sample(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        first = run(other.problem, **rules, **USUAL)
        found = faults(problem, other, truth, rules["ties"], first)
        start = second_best(truth)
        with riding_along(first if first.status == "optimal" and not found else None):
            second = run(other.problem, start=start and other.written(start), **rules, **WEAK)
    later = faults(problem, other, truth, rules["ties"], second)
    found += [f"{fault}, with a weak search" for fault in later]
    confirmed = all(each.confirmed for each in (first, second) if each.x is not None)
    return found, is_settled(first) or is_settled(second), confirmed
