"""What all ranks do together before the search: goals, the root's bound, and the engine."""

import math
import operator
from dataclasses import replace
from functools import partial

import numpy as np

from ..followers.choice import is_dense
from ..followers.reactor import Reactor
from ..followers.trial import rank_engines
from ..leader.moves.steps import make_space, step
from ..model.arrays import Floats
from ..model.errors import InputError, counted
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.program import Program, make_program
from ..model.root import Root
from ..parallel.team import Team
from ..proof.choice import method_for
from ..runtime.clock import Clock
from ..runtime.halt import Halt
from ..runtime.streams import stream
from ..structure.bilevel import Bilevel
from ..structure.bounds import tightest
from ..structure.rules import make_bilevel
from .causes import endless_followers, endless_leader
from .extremes import Extreme, Extremes, default_goals, needs_goals, wanted_extremes
from .packing import from_bits
from .refusals import check_model, check_structure

_SAMPLES, _NEIGHBOURS = 2, 4


def make_plain(problem: Problem, parameters: Parameters) -> Bilevel:
    """The problem without goals. Raises InputError if the parameters do not suit it."""
    program = make_program(problem, *tightest(problem), parameters.preset == "paper")
    check_model(program, parameters)
    plain = make_bilevel(
        program, None, parameters.ties == "pessimistic", not needs_goals(program, parameters)
    )
    check_structure(plain)
    return plain


def make_reactor(plain: Bilevel, root: Root, parameters: Parameters, halt: Halt) -> Reactor:
    bilevel, program = plain, plain.program
    if needs_goals(program, parameters) and root.bound > -math.inf:
        for party in np.flatnonzero(np.isnan(root.goals[1:, 0])) + 1:
            raise InputError(
                f"the objective of {program.problem.party_names[party]} has no known limit over "
                "the rows, so it has no default goal; state goals or bounds, or use "
                "--followers independent"
            )
        bilevel = make_bilevel(program, root.goals, plain.pessimistic)
        check_structure(bilevel)
    reactor = Reactor(bilevel, parameters, halt)
    reactor.choose(root.engine or reactor.engine, root.usual_nodes)
    return reactor


def prepare(
    team: Team, plain: Bilevel, parameters: Parameters, saved: Root | None, clock: Clock
) -> tuple[Root, Reactor]:
    """The root and a reactor for it. `saved` is the root in the log, if there is one."""
    program, points = plain.program, []
    if saved is None:
        extremes = _share_extremes(team, plain, parameters, clock.for_goals())
        points = [each.point for each in extremes if each.point is not None]
        root = _make_root(program, extremes, points)
        selfish = root.bound > -math.inf and not needs_goals(program, parameters)
        if selfish and (cause := endless_followers(plain)):
            root = replace(root, bound=-math.inf, cause=cause)
    else:
        root = saved if saved.engine else _from_format_1(saved, program)
    reactor = make_reactor(plain, root, parameters, team.halt)
    if not root.engine:
        team.halt.allow(clock.for_trial())
        root = team.world.from_root(partial(_with_engine, root, reactor, points))
        reactor.choose(root.engine, root.usual_nodes)
    return root, reactor


def _from_format_1(root: Root, program: Program) -> Root:
    """Its anchor was in bits. Its bound is read as an objective, since units may differ."""
    anchor = from_bits(root.anchor[None], program)[0] if len(root.anchor) else np.zeros(0)
    bound = float(program.scaled(0, root.bound)) if math.isfinite(root.bound) else root.bound
    return replace(root, anchor=anchor, bound=bound)


def _with_engine(root: Root, reactor: Reactor, points: list[Floats]) -> Root:
    cause = endless_leader(reactor) if root.bound == math.inf else None
    if cause or root.bound == -math.inf:
        return replace(root, engine=reactor.engine, cause=cause or root.cause)
    if not len(root.anchor):  # The corners may be infeasible, but still show who is quick.
        points = [np.clip(end, reactor.program.lower, reactor.program.upper) for end in (1.0, 0.0)]
    samples = {reactor.key(each): each for each in [root.anchor, *points] if len(each)}
    engine, usual = rank_engines(
        reactor, _with_neighbours(reactor, list(samples.values())[:_SAMPLES])
    )
    return replace(root, engine=engine, usual_nodes=usual)


def _with_neighbours(reactor: Reactor, points: list[Floats]) -> list[Floats]:
    """A search mostly asks about an x next to the last one, so the trial does too."""
    if is_dense(reactor.bilevel) or not len((space := make_space(reactor.bilevel)).movable):
        return points
    samples, state = [], stream(0)
    for point in points:
        trials = [point.copy() for _ in range(_NEIGHBOURS)]
        samples += [point, *(trial for trial in trials if step(space, trial, 1, state))]
    return samples


def describe(reactor: Reactor) -> str:
    """The structure found and the choices made, in one line."""
    bilevel, parameters = reactor.bilevel, reactor.parameters
    blocks = len(bilevel.lower_levels)
    method = method_for(reactor)
    engine = "the lower GA" if parameters.reaction == "ga" else reactor.engine
    return (
        f"{len(bilevel.linking)} of the leader's variables link the levels; y falls into "
        f"{counted(blocks, 'block')}; reactions by {engine}; "
        f"bound by {method.name if method else 'the relaxation alone'}"
    )


def _share_extremes(
    team: Team, plain: Bilevel, parameters: Parameters, seconds: float
) -> list[Extreme]:
    """Share the programs out among all ranks. Together they get `seconds`."""
    world, halt, solver = team.world, team.halt, Extremes(plain, parameters, team.halt)
    wanted = wanted_extremes(plain.program, parameters)
    shaping = needs_goals(plain.program, parameters)
    own, extremes = wanted[world.rank :: world.size], []
    halt.allow(seconds)
    # Goals that are only shown take little time, so they go first and the bound gets the rest.
    for done, (party, side) in enumerate(own if shaping else own[::-1]):
        with halt.sharing(1 / (len(own) - done)):
            extremes.append(solver.find(party, side))
    return sorted(world.agree(extremes, operator.add), key=lambda each: wanted.index(each[:2]))


def _make_root(program: Program, extremes: list[Extreme], points: list[Floats]) -> Root:
    anchor = max(points, key=lambda point: program.leader_objective @ point, default=np.zeros(0))
    empty = any(each.gain == (-math.inf if each.side else math.inf) for each in extremes)
    first = extremes[0]
    anchor = anchor if first.point is None or not first.proved else first.point
    return Root(*default_goals(program, extremes), -math.inf if empty else first.gain, anchor)
