"""What all ranks do together before the search: load the kernels, and find the goals."""

import operator

from ..followers.extremes import find_extreme, make_root, wanted_extremes
from ..model.goals import Root
from ..model.program import Program
from ..parallel.team import Team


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
