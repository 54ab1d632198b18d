"""Before the search: the start's reaction, after a repair if the model has changed under it."""

import math
import warnings
from dataclasses import replace

import numpy as np

from ..followers.oracle import FollowerOracle
from ..leader.island import check
from ..linear.highs import Highs
from ..linear.milp import Milp
from ..model.arrays import Floats, Matrix
from ..model.errors import counted, listed
from ..model.progress import Observer
from ..model.reaction import Reaction
from ..model.result import plain
from ..model.root import Root
from ..model.scaled import ScaledModel
from ..model.tolerances import REAL
from ..parallel.team import Team
from ..runlog.contents import Saved, Start
from ..runtime.clock import Clock
from .causes import example
from .conclusion import is_endless, objective
from .decisions import bound_fault, held_at, outside
from .packing import pack_reactions, unpack_reactions

_REPAIR_WORK = 10**8
"""About two seconds, as for a goal. The nearest x found by then will do."""
_MOST_SHOWN = 4
"""Names that fit on a line beside the rest."""


def take_start(
    team: Team, oracle: FollowerOracle, root: Root, saved: Saved, clock: Clock, observer: Observer
) -> tuple[Saved, Reaction | None]:
    """On all ranks: `saved` with what became of its start, and the pair to begin from, if any.

    Rank 0 works it out alone, so it is the same on any ranks. If that is cut short, or rests on
    goals that were, the next segment does it again.
    """
    start = saved.start
    if start is None:
        return saved, None
    if start.reactions is not None and saved.root is not None:
        return saved, next(iter(unpack_reactions(start.reactions, oracle.model)), None)

    def work_out() -> tuple[Start, Reaction | None]:
        observer.note("proving the start's reaction")
        reaction, outcome = _fitted(oracle, root, start.x)
        if reaction is not None:
            reaction = replace(reaction, seconds=clock())
        line = _line(oracle, start, reaction, outcome)
        if outcome or start.ignored:
            warnings.warn(line, stacklevel=1)
        else:
            observer.tell(line)
        packed = pack_reactions([reaction] if reaction else [], oracle.model)
        final = saved.root is not None and not team.halt
        return replace(start, outcome=line, reactions=packed if final else None), reaction

    team.halt.allow(clock.for_proof())
    taken, reaction = team.world.from_root(work_out)
    return replace(saved, start=taken), reaction


def point_at(model: ScaledModel, x: Floats) -> Floats | None:
    """The scaled model's point with this x. None if the bounds that the rows imply exclude it.

    Dual prices and values that are NaN are the reaction's to choose.
    """
    own = slice(model.leader_count)
    point = np.zeros(len(model.lower))
    point[own] = model.point_of(x)
    unset = np.union1d(model.problem.prices, np.flatnonzero(np.isnan(x))).astype(int)
    point[unset] = np.clip(0.0, model.lower, model.upper)[unset]
    if outside(point[own], model.lower[own], model.upper[own], model.integer).any():
        return None
    return np.clip(point, model.lower, model.upper)


def checked_reaction(oracle: FollowerOracle, point: Floats) -> Reaction:
    """The reaction to the point's x, after as much work as the final check of a run gives it."""
    oracle.reset((oracle.parameters.seed,))
    claim = oracle.react(point)[0] or oracle.describe(point)
    return check(oracle, claim, oracle.parameters.work.proof)[0]


def _fitted(oracle: FollowerOracle, root: Root, x: Floats) -> tuple[Reaction | None, str]:
    """The pair to begin from, if any; and in words, what was done if x could not stay as it is."""
    if root.bound == -math.inf or is_endless(root, None):
        return None, "set aside, since the problem has no optimum"
    model = oracle.model
    fault = bound_fault(x, model.stated)
    point = None if fault else point_at(model, x)
    reaction = None if point is None else checked_reaction(oracle, point)
    if reaction is not None and reaction.feasible:
        return reaction, ""
    fault = fault or _row_fault(oracle, x)
    nearest = _nearest(oracle, x)
    if nearest is not None:
        searched = np.setdiff1d(np.arange(len(x)), oracle.bilevel.completed)
        if point is None or (np.abs(nearest - point)[searched] > REAL).any():
            reaction = checked_reaction(oracle, nearest)
            if reaction.feasible or not reaction.proved:
                return reaction, f"repaired, since {fault}: {_changes(oracle, x, reaction)}"
            there = example(oracle, reaction)
            return None, f"set aside, since {fault}, and the nearest x fails too: {there}"
    if reaction is None:
        return None, f"set aside, since {fault}, and no repair was found"
    if not reaction.proved:
        return reaction, ""
    return None, f"set aside, since {example(oracle, reaction)}"


def _row_fault(oracle: FollowerOracle, x: Floats) -> str:
    """Names the rows that x breaks even with the y that helps each most."""
    given = x.astype(float)
    given[oracle.bilevel.completed] = np.nan
    problem = held_at(oracle.model.stated, given).linear_rows()
    least, most = problem.matrix.extremes(problem.lower, problem.upper)
    excess = np.maximum(least - problem.row_upper, problem.row_lower - most)
    broken = np.flatnonzero(excess > REAL * problem.matrix.largest())
    if not len(broken):
        return "no y keeps all rows at it"
    names = listed([problem.row_names[row] for row in broken], _MOST_SHOWN)
    return f"it breaks the {'rows' if len(broken) > 1 else 'row'} {names}"


def _nearest(oracle: FollowerOracle, x: Floats) -> Floats | None:
    """min sum(d) over all rows and -d <= x' - x <= d. The `completed` variables move for free."""
    model = oracle.model
    width = len(model.lower)
    searched = np.setdiff1d(np.arange(len(x)), oracle.bilevel.completed)
    count = len(searched)
    wanted = np.clip(model.point_of(x), model.lower[: len(x)], model.upper[: len(x)])[searched]
    distances = Matrix.from_entries(
        np.tile(np.arange(2 * count), 2),
        np.append(np.tile(searched, 2), np.tile(width + np.arange(count), 2)),
        np.repeat([1.0, -1.0, 1.0, 1.0], count),
        (2 * count, width + count),
    )
    milp = Milp(model.rows, model.lower, model.upper, model.integer)
    limits = (
        np.concatenate([model.row_lower, wanted, -wanted]),
        np.append(model.row_upper, np.full(2 * count, np.inf)),
    )
    cost = np.append(np.zeros(width), -np.ones(count))
    solver = Highs(milp.widened(distances, np.inf, False), oracle.halt)
    point = solver.maximise(cost, limits, None, _REPAIR_WORK).point
    return None if point is None else point[:width]


def _changes(oracle: FollowerOracle, x: Floats, reaction: Reaction) -> str:
    model = oracle.model
    new = model.stated_values(oracle.point(reaction))[: len(x)]
    names = model.problem.variable_names
    moved = np.flatnonzero(new != x)
    return listed(
        [f"{names[at]} from {plain(x[at])} to {plain(new[at])}" for at in moved], _MOST_SHOWN
    )


def _line(oracle: FollowerOracle, start: Start, reaction: Reaction | None, outcome: str) -> str:
    parts = [f"the start ({start.source}) is {outcome or 'taken as it is'}"]
    if reaction is not None and not reaction.proved:
        parts.append("its reaction is not proved yet")
    elif reaction is not None:
        value = objective(oracle, reaction.leader_value)
        parts.append("it earns without limit" if value is None else f"it earns {value}")
    if start.ignored:
        names = counted(len(start.ignored), "name")
        parts.append(f"ignored {names} that the model lacks: {listed(start.ignored, _MOST_SHOWN)}")
    return "; ".join(parts)
