"""What all ranks do together before the search: goals, the root's bound, and the engine."""

import math
import operator
from dataclasses import replace
from functools import partial

import numpy as np

from ..followers.choice import is_dense
from ..followers.oracle import FollowerOracle
from ..followers.trial import rank_engines
from ..leader.moves.steps import make_space, step
from ..model.arrays import Floats
from ..model.errors import InputError, counted
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.root import Root
from ..model.scaled import ScaledModel
from ..parallel.team import Team
from ..proof.choice import methods_for
from ..proof.facts import VALUE_ROWS, holds
from ..runtime.clock import Clock
from ..runtime.halt import Halt
from ..runtime.streams import stream
from ..structure.bilevel import Bilevel
from ..structure.presolve import presolve
from ..structure.rules import make_bilevel, make_game, make_quadratic
from .causes import endless_followers, endless_leader
from .extremes import Extreme, Extremes, default_goals, needs_goals, wanted_extremes
from .packing import from_bits
from .rays import endless_face
from .refusals import check_model, is_game
from .revenue import endless_revenue

_SAMPLES = 2
_NEIGHBOURS = 4
"""Points for the trial of the engines, and steps from each. More seldom change the winner."""


def make_plain(problem: Problem, parameters: Parameters) -> Bilevel:
    """The problem without goals. Raises InputError if the parameters do not suit it."""
    problem.check_products(parameters.followers)
    model = presolve(problem, parameters.preset == "paper")
    check_model(model, parameters)
    pessimistic = parameters.ties == "pessimistic"
    if problem.is_quadratic(parameters.followers):
        return make_quadratic(model, pessimistic)
    if is_game(problem, parameters):
        return make_game(model, pessimistic)
    return make_bilevel(model, None, pessimistic, not needs_goals(model, parameters))


def make_oracle(plain: Bilevel, root: Root, parameters: Parameters, halt: Halt) -> FollowerOracle:
    bilevel = plain
    model = plain.model
    if needs_goals(model, parameters) and root.bound > -math.inf:
        for party in np.flatnonzero(np.isnan(root.goals[1:, 0])) + 1:
            raise InputError(
                f"the objective of {model.problem.party_names[party]} has no known limit over "
                "the rows, so it has no default goal; state goals or bounds, or use "
                "--followers independent"
            )
        bilevel = make_bilevel(model, root.goals, plain.pessimistic)
    oracle = FollowerOracle(bilevel, parameters, halt)
    oracle.choose(root.engine or oracle.engine, root.usual_work)
    return oracle


def prepare(
    team: Team, plain: Bilevel, parameters: Parameters, saved: Root | None, clock: Clock
) -> tuple[Root, FollowerOracle]:
    """The root and an oracle for it. `saved` is the root in the log, if there is one."""
    model = plain.model
    points = []
    if saved is None:
        with team.phase("goals and root bound"):
            seconds = clock.for_goals() if needs_goals(model, parameters) else clock.for_bound()
            extremes = _share_extremes(team, plain, parameters, seconds)
        points = [each.point for each in extremes if each.point is not None]
        root = _make_root(model, extremes, points)
        independent = root.bound > -math.inf and not needs_goals(model, parameters)
        if independent and plain.has_one_objective and (cause := endless_followers(plain)):
            root = replace(root, bound=-math.inf, cause=cause)
    else:
        root = saved if saved.engine else _from_format_1(saved, model)
    oracle = make_oracle(plain, root, parameters, team.halt)
    oracle.timesheet = team.timesheet
    if not root.engine:
        team.halt.allow(clock.for_trial())
        with team.phase("set-up"):
            root = team.world.from_root(partial(_with_engine, root, oracle, points))
        oracle.choose(root.engine, root.usual_work)
    return root, oracle


def _from_format_1(root: Root, model: ScaledModel) -> Root:
    """Its high point was in bits. Its bound is read as an objective, since units may differ."""
    high_point = from_bits(root.high_point[None], model)[0] if len(root.high_point) else np.zeros(0)
    bound = float(model.scaled(0, root.bound)) if math.isfinite(root.bound) else root.bound
    return replace(root, high_point=high_point, bound=bound)


def _endless(oracle: FollowerOracle) -> str | None:
    """Why the leader's value has no limit, if a ray shows that."""
    if oracle.bilevel.has_one_objective:
        return endless_leader(oracle) or endless_face(oracle)
    if holds(oracle, VALUE_ROWS) and not len(oracle.bilevel.coupling_rows):
        return endless_revenue(oracle)
    return endless_face(oracle)


def _with_engine(root: Root, oracle: FollowerOracle, points: list[Floats]) -> Root:
    cause = _endless(oracle) if root.bound == math.inf else None
    if cause or root.bound == -math.inf or oracle.has_rare_proofs:
        return replace(root, engine=oracle.engine, cause=cause or root.cause)
    if not len(root.high_point):  # The corners may be infeasible, but still show who is quick.
        points = [np.clip(end, oracle.model.lower, oracle.model.upper) for end in (1.0, 0.0)]
    samples = {oracle.key(each): each for each in [root.high_point, *points] if len(each)}
    engine, usual = rank_engines(
        oracle, _with_neighbours(oracle, list(samples.values())[:_SAMPLES])
    )
    return replace(root, engine=engine, usual_work=usual)


def _with_neighbours(oracle: FollowerOracle, points: list[Floats]) -> list[Floats]:
    """A search mostly asks about an x next to the last one, so the trial does too."""
    if is_dense(oracle.bilevel) or not len((space := make_space(oracle.bilevel)).movable):
        return points
    samples = []
    state = stream(0)
    for point in points:
        trials = [point.copy() for _ in range(_NEIGHBOURS)]
        samples += [point, *(trial for trial in trials if step(space, trial, 1, state))]
    return samples


def describe(oracle: FollowerOracle) -> str:
    """The structure found and the choices made, in one line."""
    bilevel = oracle.bilevel
    parameters = oracle.parameters
    blocks = len(bilevel.lower_levels)
    methods = ", ".join(kind.name for kind in methods_for(oracle))
    engine = "the lower GA" if parameters.reaction == "ga" else oracle.engine
    return (
        f"{len(bilevel.linking)} of the leader's variables link the levels; y falls into "
        f"{counted(blocks, 'block')}; reactions by {engine}; "
        f"bound by {methods or 'the relaxation alone'}"
    )


def _share_extremes(
    team: Team, plain: Bilevel, parameters: Parameters, seconds: float
) -> list[Extreme]:
    """Share the programs out among all ranks. Together they get `seconds`."""
    world = team.world
    wanted = wanted_extremes(plain.model, parameters)
    team.halt.allow(seconds)
    own = Extremes(plain, parameters, team.halt).find_all(wanted[world.rank :: world.size])
    found = {each[:2]: each for each in world.agree(own, operator.add)}
    return [found[each] for each in wanted]


def _make_root(model: ScaledModel, extremes: list[Extreme], points: list[Floats]) -> Root:
    high_point = max(points, key=lambda point: model.leader_objective @ point, default=np.zeros(0))
    empty = any(each.value == (-math.inf if each.side else math.inf) for each in extremes)
    first = extremes[0]
    high_point = high_point if first.point is None or not first.proved else first.point
    is_linear = model.products.parties.all()  # The extremes are of linear terms alone.
    bound = first.value if is_linear else math.inf
    return Root(*default_goals(model, extremes), -math.inf if empty else bound, high_point)
