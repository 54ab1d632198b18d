"""Whether prices can raise the leader's value without limit.

Far along x + t d, the followers take a y whose value falls slowest in t. If the leader's value
rises with t at every such y, it has no limit. That holds where x is in no row with a y.
"""

import numpy as np

from ..followers.oracle import FollowerOracle
from ..followers.priced.engine import Priced
from ..linear.highs import Highs
from ..model.arrays import Floats, Matrix
from ..model.propagation import one_sided
from ..model.tolerances import OPTIMALITY
from .witnesses import endless_by, rises_along

_MOST_RAYS = 20
"""Prices that are tried one by one, after all together."""
_WORK = 20_000_000
"""For each program."""


def endless_revenue(oracle: FollowerOracle) -> str | None:
    """The cause, if such a direction is found."""
    bilevel = oracle.bilevel
    milp = bilevel.milp
    count = bilevel.leader_count
    leaders, limits = bilevel.upper_level
    sides = one_sided(leaders.matrix, limits)[0]
    rays = []
    for sign, ends in ((1, milp.upper), (-1, milp.lower)):
        free = np.isinf(ends[:count])
        free[sides.columns[sign * sides.values > 0]] = False
        singles = [np.arange(count) == at for at in np.flatnonzero(free)[:_MOST_RAYS]]
        rays += [sign * ray for ray in [free, *singles] if ray.any()]
    ray = next((ray for ray in rays if _rises(oracle, ray)), None)
    if ray is None:
        return None

    x = Highs(leaders, oracle.halt).maximise(np.zeros(count), limits, None, _WORK).point
    if x is None:
        return None
    point = np.append(x, np.clip(0.0, milp.lower, milp.upper)[count:])
    return endless_by(oracle, ray) if rises_along(oracle, point, ray) else None


def _rises(oracle: FollowerOracle, ray: Floats) -> bool:
    bilevel = oracle.bilevel
    program = oracle.get(Priced.name).program
    paid, earned = (
        program.profits(ray, side) - program.profits(0 * ray, side) for side in (False, True)
    )
    direct = bilevel.leader_objective[: len(ray)] @ ray
    margin = OPTIMALITY * max(np.abs(earned).max(), abs(direct))
    best = program.estimate(ray, paid, None, _WORK // _MOST_RAYS)
    if best.point is None or direct + earned @ best.point <= margin:
        return False

    own = bilevel.at_fixed_x(bilevel.joint)
    least, most = limits = program.limits(ray)
    if not np.isfinite(Highs(own, oracle.halt).run(paid, limits, False, None, _WORK).bound):
        return False
    slowest = Highs(own.widened(Matrix.from_dense(paid[None]), 0, False), oracle.halt)
    reached = paid @ best.point - OPTIMALITY * np.abs(paid).max()
    limits = np.append(least, reached), np.append(most, np.inf)
    bound = slowest.maximise(-earned, limits, None, _WORK).bound
    return bool(np.isfinite(bound) and direct - bound > margin)
