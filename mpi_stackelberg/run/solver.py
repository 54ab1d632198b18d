"""Wires a run together, along the paper's 3.6."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..followers.oracle import FollowerOracle
from ..leader.memetic import MemeticSearch
from ..leader.paper import PaperSearch
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.progress import Observer
from ..model.result import NOTHING_YET, Result
from ..parallel.pool import Pool
from ..parallel.team import Layout, Team
from ..runlog.contents import Checkpoint, Header, Saved
from ..runtime.cache import compiling_as_needed
from ..runtime.clock import Clock
from ..runtime.jit import forget
from .advice import advise_at_start, advise_on_answer
from .evolution import Evolution
from .journal import Journal
from .preparation import describe, make_plain, prepare
from .start import take_start

_COMPILING = "compiling what this model needs, once; the clock stands still meanwhile"


@dataclass(frozen=True)
class Run:
    """What to solve and where to log it. All ranks get the same."""

    problem: Problem
    parameters: Parameters
    output: Path | None = None
    force: bool = False
    saved: Saved = field(default_factory=Saved)


def solve(run: Run, comm: Any = None, observer: Observer | None = None) -> Result:
    """Solve on all ranks of `comm`, or in this process alone. Every rank gets the result.

    Raises:
        InputError: if the ranks do not fit the parameters, or the log cannot be written.
        RankError: if another rank failed.
    """
    ranks = 1 if comm is None else comm.Get_size()
    layout = Layout.plan(ranks, run.parameters.ranks_per_island, run.parameters.islands)
    parameters = run.parameters.settled(layout.islands)
    saved = run.saved
    team = Team(comm if ranks > 1 else None, layout)
    observer = observer if observer and team.world.rank == 0 else Observer()
    header = Header(run.problem, parameters, saved.segments, ranks)
    with ExitStack() as stack:
        stack.callback(forget)
        stack.enter_context(team.working())
        stack.enter_context(compiling_as_needed(lambda: observer.note(_COMPILING), team.depot.turn))
        journal = stack.enter_context(closing(Journal(team, header, run.output, run.force)))
        clock = Clock(saved.seconds, parameters.time_limit, layout.islands)
        with team.phase("set-up"):
            plain = make_plain(run.problem, parameters)
        if not saved.segments:
            journal.record(team.world, NOTHING_YET, saved, Checkpoint())
        observer.begin(run.problem, parameters, ranks, layout.pools)
        if team.world.rank == 0:
            advise_at_start(run.problem, parameters)
        if saved.root is None:
            observer.note("finding the goals and the leader's bound")
        root, journal.oracle = prepare(team, plain, parameters, saved.root, clock)
        oracle = journal.oracle
        with team.phase("set-up"):
            root = replace(root, structure=describe(oracle))
        observer.tell(root.structure)
        if saved.root or not team.world.agree(
            team.halt.signalled, max
        ):  # Else it may be cut short.
            saved = replace(saved, root=root)
        with team.phase("set-up"):
            saved, start = take_start(team, oracle, root, saved, clock, observer)
        clock.share_pauses(team.world.agree(clock.pauses, max))

        def work(pool: Pool[FollowerOracle]) -> tuple[Result, Saved, Checkpoint, Any]:
            kind = PaperSearch if parameters.preset == "paper" else MemeticSearch
            search = kind(oracle, root, pool, clock, start)
            evolution = Evolution(team, search, saved, journal, clock)
            return *evolution.run(observer), evolution.islands.news(), evolution.islands.states

        result, saved, news, states = team.lead(oracle, work) or (
            Result(),
            saved,
            Checkpoint(),
            dict,
        )
        journal.record(team.world, result, saved, news, states)
        if team.world.rank == 0:
            advise_on_answer(oracle, result)
        return team.world.broadcast(replace(result, output=str(run.output) if run.output else None))
