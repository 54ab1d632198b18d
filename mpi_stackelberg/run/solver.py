"""Wires a run together, along the paper's 3.6."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..followers.extremes import binding_goals
from ..followers.reactor import Reactor
from ..followers.table import make_table
from ..leader.memetic import MemeticSearch
from ..leader.paper import PaperSearch
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.program import make_program
from ..model.progress import Observer
from ..model.result import Result
from ..parallel.pool import Pool
from ..parallel.team import Layout, Team
from ..runlog.contents import Checkpoint, Header, Saved
from ..runtime.clock import Clock
from .evolution import Evolution
from .journal import Journal
from .preparation import share_root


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
    parameters, saved = run.parameters.settled(layout.islands), run.saved
    team = Team(comm if ranks > 1 else None, layout)
    observer = observer if observer and team.world.rank == 0 else Observer()
    header = Header(run.problem, parameters, saved.segments, ranks)
    with team.working(), closing(Journal(team, header, run.output, run.force)) as journal:
        if not saved.segments:
            nothing = Result(status="no_solution", generations=0, seconds=0.0)
            journal.record(team.world, nothing, saved, Checkpoint())
        observer.begin(run.problem, parameters, ranks, layout.pools)
        team.restart_timing()
        clock, program = Clock(saved.seconds, parameters.time_limit), make_program(run.problem)

        root = saved.root
        if root is None:
            observer.note("finding the goals and the leader's bound")
            root = share_root(team, program, parameters.nodes.goal, clock.for_goals())
            if not team.world.agree(team.halt.signalled, max):  # Else they may be cut short.
                saved = replace(saved, root=root)
        goals = binding_goals(run.problem, root)
        table = make_table(program, goals, parameters.ties == "pessimistic")
        reactor = Reactor(program, table, parameters, team.halt)

        def work(pool: Pool[Reactor]) -> tuple[Result, Saved, Checkpoint]:
            kind = PaperSearch if parameters.preset == "paper" else MemeticSearch
            search = kind(reactor, root, pool, clock)
            return Evolution(team, search, saved, clock).run(journal, observer)

        ending = team.lead(reactor, work)
        result, saved, news = ending or (Result(), saved, Checkpoint())
        journal.record(team.world, result, saved, news)
        return team.world.broadcast(replace(result, output=str(run.output) if run.output else None))
