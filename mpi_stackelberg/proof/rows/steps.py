"""The shortest part of a step that still pays. Its clause has the fewest literals.

    min  sum of |w_j|   subject to   w lies between 0 and the step, y + w is feasible, and g w > 0

For a path that is one detour, and for an LP one edge.
"""

import numpy as np

from ...linear.branching import Branching
from ...linear.milp import Milp
from ...model.arrays import Floats, Matrix
from ...model.tolerances import VIOLATED
from ...runtime.halt import Halt

_WORK = 50_000
"""A millisecond. Any feasible w will do."""
_SETUP_WORK = 30_000
"""What building its tree costs."""
_LEAST_GAIN = 1e-3
"""Of the whole step's gain. So little of it stays clear of the rows that are not tight."""


def shortest(
    step: Floats, rows: Matrix, slack: Floats, objective: Floats, integer: Floats, halt: Halt
) -> tuple[Floats, int]:
    """`rows` are <= rows with this slack at y. Returns the step itself if none is found."""
    moved = np.flatnonzero(np.abs(step) > VIOLATED**2)
    if len(moved) < 2 and not integer[moved].any():
        return step, 0
    signs = np.sign(step[moved])
    part = Matrix.stack([rows, Matrix.from_dense(-objective[None])]).take_columns(moved)
    part = part.transposed().scaled(signs).transposed()
    lengths = np.where(integer[moved], np.round(np.abs(step[moved])), np.abs(step[moved]))
    milp = Milp(part, np.zeros(len(moved)), lengths, integer[moved])
    gains = objective[moved] * signs
    least = milp.step(gains) or _LEAST_GAIN * gains @ lengths
    most = np.append(np.where(slack > VIOLATED * rows.largest(), slack, 0.0), -least)
    limits = np.full(len(most), -np.inf), most
    outcome = Branching(milp, halt).maximise(-np.ones(len(moved)), limits, None, _WORK)
    if outcome.point is None:
        return step, outcome.work + _SETUP_WORK
    short = np.zeros(len(step))
    short[moved] = (
        outcome.point * signs / (1.0 if outcome.point[integer[moved]].any() else _LEAST_GAIN)
    )
    return short, outcome.work + _SETUP_WORK
