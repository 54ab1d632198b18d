"""Feasibility jump (Luteberget and Sartor 2023) for dense >= rows over 0-1 variables.

Each step makes the flip that lowers the weighted violation most. Where none does, the broken rows
get more weight.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import VIOLATED
from ..runtime.jit import fill, kernel

_TENURE = 3
"""Steps for which a flip is not taken back."""


class Jump(NamedTuple):
    x: Floats
    scores: Floats
    flipped: Floats
    """The step of each variable's last flip."""


def make_jump(x: Floats) -> Jump:
    return Jump(x.copy(), np.zeros(len(x)), np.zeros(len(x)))


@kernel
def jump(state: Jump, rows: Floats, weights: Floats, slacks: Floats, most: int) -> tuple[bool, int]:
    """Each of the `rows` ends in its limit, and has no coefficient above 1 in size.

    Returns whether x keeps them all, and the arithmetic steps, of which it takes about `most`.
    """
    x = state.x
    width = len(x)
    for row in range(len(rows)):
        slacks[row] = -rows[row, width]
        for column in range(width):
            slacks[row] += rows[row, column] * x[column]
    fill(state.flipped, -np.inf)
    work = len(rows) * width
    step = 0
    while work < most:
        fill(state.scores, 0.0)
        broken = False
        for row in range(len(rows)):
            slack = slacks[row]
            if slack < 1 - VIOLATED:
                broken |= slack < -VIOLATED
                for column in range(width):
                    after = slack + rows[row, column] * (1 - 2 * x[column])
                    state.scores[column] += weights[row] * (min(after, 0.0) - min(slack, 0.0))
                work += width
        if not broken:
            return True, work
        chosen = 0
        record = -np.inf
        for column in range(width):
            score = (
                state.scores[column] + VIOLATED * min(step - state.flipped[column], 1000.0) / 1000
            )
            if score > record and step - state.flipped[column] > min(_TENURE, width - 1):
                chosen = column
                record = score
        for row in range(len(rows)):
            if record > VIOLATED:
                slacks[row] += rows[row, chosen] * (1 - 2 * x[chosen])
            elif slacks[row] < -VIOLATED:
                weights[row] += 1
        if record > VIOLATED:
            x[chosen] = 1 - x[chosen]
            state.flipped[chosen] = step
        step += 1
        work += 4 * len(rows) + 4 * width
    return False, work
