"""The result that an answer gives, in the user's terms."""

from typing import Any

import numpy as np

from ..followers.reactor import Reactor
from ..leader.answer import is_closed
from ..model.goals import Root, goals_shape_reaction, memberships
from ..model.program import Program
from ..model.reaction import Reaction
from ..model.result import Result, plain


def make_result(reactor: Reactor, root: Root, answer: Reaction | None, **run: Any) -> Result:
    """The result for this answer. `root` holds the best bound known."""
    program = reactor.program
    if not np.isnan(root.goals).any():
        run["goals"] = [[plain(goal) for goal in pair] for pair in root.goals]
        run["goals_proved"] = root.goals_proved.tolist()
    bound = plain(program.objective(0, root.bound))
    if answer is None:
        if is_closed(reactor, root.bound, None):
            return Result(status="infeasible", **run)
        return Result(status="no_solution", leader_bound=bound, **run)

    values = program.values(answer.point)
    x, *y = (values[block].tolist() for block in program.problem.blocks)
    gains = program.gains @ answer.point
    objectives = [plain(program.objective(party, gain)) for party, gain in enumerate(gains)]
    optimal = answer.proved and is_closed(reactor, root.bound, answer)
    bound = objectives[0] if optimal else bound
    return Result(
        status="optimal" if optimal else "feasible" if answer.proved else "unverified",
        leader_objective=objectives[0],
        leader_bound=bound,
        leader_gap=abs(bound - objectives[0]) / max(1, abs(objectives[0])),
        x=x,
        y=y,
        values=program.problem.named(x, y),
        follower_objectives=objectives[1:],
        memberships=memberships(np.array(objectives, np.float64), root.goals).tolist(),
        followers_gap=(answer.level_bound - answer.level) * _level_unit(program, root),
        seconds_to_best=answer.seconds,
        **run,
    )


def _level_unit(program: Program, root: Root) -> float:
    """Satisfaction per unit of level. A lone follower's level runs over its widest range."""
    if goals_shape_reaction(program.problem):
        return 1.0
    widest = np.abs(program.gains[1]).sum() / abs(program.scales[1])
    return float(widest / (np.ptp(root.goals[1]) or widest or 1.0))
