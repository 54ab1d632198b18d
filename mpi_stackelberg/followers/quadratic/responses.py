"""The best answer of a follower with integers, while all others stay as they are."""

import numpy as np

from ...model.arrays import Floats
from ...model.tolerances import COMPLEMENTARY, FEASIBLE, SCIP_PRIMAL
from ...nonlinear.local import polished
from ...nonlinear.program import OBJECTIVE, Program
from ...nonlinear.scip import Solved, Tactics, maximise, setup_work
from ...runtime.halt import Halt
from ...structure.single_level import Follower

_PATIENCE = 5_000_000


def finely(program: Program, halt: Halt, work_limit: float) -> Solved:
    """At the finer tolerance. With products SCIP can stall there, and then gets its usual one."""
    first = (
        min(work_limit, setup_work(program) + _PATIENCE) if program.live_products else work_limit
    )
    solved = maximise(program, halt, first, Tactics(tolerance=SCIP_PRIMAL[1]), gap=COMPLEMENTARY)
    if solved.is_verdict or first == work_limit:
        return solved
    again = maximise(program, halt, work_limit - solved.work, gap=COMPLEMENTARY)
    return again._replace(work=again.work + solved.work)


def best_response(
    program: Program, follower: Follower, values: Floats, halt: Halt, work_limit: float
) -> tuple[Floats | None, bool, int]:
    """The values with its answer, or None if it has no best one; whether that is proved; and the
    work."""
    others = ~np.isin(np.arange(len(values)), follower.columns)
    own = program.taking(np.append(follower.gain, follower.rows)).holding(others, values)
    own = own.without_pairs().folded().without_constant_rows()
    solved = finely(own, halt, work_limit)
    if not solved.points or solved.bound == np.inf:
        return None, solved.is_verdict, solved.work
    point, work = polished(own, solved.points[0], halt)
    return solved.points[0] if point is None else point, solved.is_verdict, solved.work + work


def gains_by(program: Program, follower: Follower, values: Floats, answer: Floats) -> bool:
    """Whether the answer is better for it than the values, by more than a solver's tolerance."""
    gain = program.taking(np.array([follower.gain]))
    before = gain.values(values)[OBJECTIVE]
    return bool(gain.values(answer)[OBJECTIVE] > before + 20 * FEASIBLE * (1 + abs(before) / 10))
