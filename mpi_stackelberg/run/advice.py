"""Signs that followers who answer together may not be what the user meant."""

import warnings

import numpy as np

from ..followers.choice import is_dense
from ..followers.reactor import Reactor
from ..linear.highs import Highs
from ..linear.milp import Milp
from ..model.arrays import Matrix
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.result import Result, plain

_NODES = 5_000_000
_MOST_DENSE = 40
"""With more variables in a few dense rows, HiGHS is slow, and reactions hardly ever tie."""


def advise_at_start(problem: Problem, parameters: Parameters) -> None:
    if problem.followers > 1 and parameters.followers == "together" and not problem.shared_row():
        warnings.warn(
            "the followers share no row, yet they maximise their least satisfaction together; "
            "if each looks after itself, use --followers independent",
            stacklevel=1,
        )


def advise_on_answer(reactor: Reactor, result: Result) -> None:
    """Say so if a follower could get more without harming another."""
    program, problem, split = reactor.program, reactor.program.problem, reactor.program.split
    if result.values is None or reactor.bilevel.goals is None or problem.followers == 1:
        return
    if reactor.halt or (
        is_dense(reactor.bilevel) and problem.shared_row() and len(program.lower) > _MOST_DENSE
    ):
        return
    point, rows = (
        np.array(list(result.values.values())) - program.origin,
        np.flatnonzero(~problem.leader_rows),
    )
    gains, sizes = program.gains[1:], np.abs(program.gains[1:, split:]).sum(axis=1)
    box = (np.append(point[:split], ends[split:]) for ends in (program.lower, program.upper))
    milp = Milp(
        Matrix.stack([program.rows.take(rows), Matrix.from_dense(gains)]),
        next(box),
        next(box),
        program.integer,
    )
    limits = (
        np.append(program.row_lower[rows], gains @ point),
        np.append(program.row_upper[rows], np.inf + sizes),
    )
    better = (
        Highs(milp, reactor.halt)
        .maximise(1 / np.maximum(sizes, 1e-9) @ gains, limits, point, _NODES)
        .point
    )
    raised = (
        [] if better is None else np.flatnonzero(gains @ (better - point) > 1e-6 * sizes).tolist()
    )
    if raised and better is not None:
        party = raised[0] + 1
        now, could = (
            plain(round(program.objective(party, program.gains[party] @ each), 9))
            for each in (point, better)
        )
        others = f", and {len(raised) - 1} more could do better too" * (len(raised) > 1)
        warnings.warn(
            f"{problem.party_names[party]} gets {now} but could get {could} without harming "
            f"another follower{others}; together, they care for the least satisfaction alone",
            stacklevel=1,
        )
