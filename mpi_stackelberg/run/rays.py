"""Whether the leader's value has no limit on some face of the followers' optimality conditions.

All points of a face are true pairs, if ties are optimistic. So it has none if the face holds a ray
along which the objective rises, and does not bend down.
"""

from dataclasses import replace

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.tolerances import VIOLATED
from ..nonlinear.local import LocalSolver
from ..nonlinear.program import OBJECTIVE
from ..nonlinear.scip import maximise
from .witnesses import endless_by, rises_along

_WORK = 10_000_000
_DISTANCES = 0, 10
"""For the witnesses. The ray starts far out, and no vertex lies beyond."""


def endless_face(oracle: FollowerOracle) -> str | None:
    """The cause, if such a ray is found."""
    if not oracle.has_conditions or oracle.bilevel.pessimistic or oracle.level.discrete_followers:
        return None
    level = oracle.level
    model = oracle.model
    if np.isfinite((model.upper - model.lower)[level.given]).all():
        return None
    program = level.tight
    solved = maximise(program, oracle.halt, _WORK)
    if not (solved.is_unbounded and solved.points):
        return None
    far = solved.points[0]
    face = replace(program, integer=program.integer & np.isfinite(program.upper - program.lower))
    face = face.on_face(far).folded()
    terms = face.live_products
    curved = terms.where(terms.parties != OBJECTIVE)
    cone = face.cone().holding(np.append(curved.x, curved.y), 0 * far).boxed(1.0)
    solver = LocalSolver(cone, oracle.halt)
    slope = face.linearised(far).matrix.dense_row(OBJECTIVE)
    ray = solver.solve(slope / np.abs(slope).max(initial=1), cone.lower, cone.upper)
    if ray is None or slope @ ray <= VIOLATED or terms.evaluate(ray, 1)[OBJECTIVE] < 0:
        return None
    step = ray[: level.width] * level.units[: level.width]
    start = level.point_of(far)
    return endless_by(oracle, step) if rises_along(oracle, start, step, _DISTANCES) else None
