"""What all ranks do together before the search: load the kernels, and find the goals."""

import operator
from collections.abc import Callable

from ..followers.extremes import find_extreme, make_root, wanted_extremes
from ..model.goals import Root
from ..model.program import Program
from ..parallel.team import Team
from ..runtime.cache import filling_cache, is_cached


def load_kernels(team: Team, warm_up: Callable[[], None], announce: Callable[[], None]) -> None:
    """Call `warm_up`, which uses every kernel. If one must compile, rank 0 goes first."""

    def load() -> None:
        team.halt.impatient = not is_cached()
        with filling_cache():
            warm_up()
        team.halt.impatient = False

    if team.world.agree(is_cached(), operator.and_):
        load()
    else:
        announce()
        team.world.from_root(load)
        if team.world.rank:
            load()
    team.world.agree(True, operator.and_)


def share_root(team: Team, program: Program, nodes: int, seconds: float) -> Root:
    """Share the integer programs out among all ranks. Together they get `seconds`."""
    world, halt = team.world, team.halt
    own = wanted_extremes(program.problem)[world.rank :: world.size]
    extremes = []
    halt.allow(seconds)
    for done, (party, side) in enumerate(own):
        seconds = halt.remaining
        share = seconds if program.problem.followers == 1 else seconds / (len(own) - done)
        later = halt.deadline
        halt.allow(share)
        extremes.append(find_extreme(program, party, side, nodes, halt))
        halt.deadline = later
    return make_root(program, world.agree(extremes, operator.add))
