"""Cover rows (Israeli and Wood 2002), for a leader who opposes the followers.

To beat the incumbent, x must hold the followers to some U. Write a penalty row as
f >= f' - sum of l_j z_j, where z_j is x_j or 1 - x_j, and l_j >= 0. If f' > U, it gives

    sum over j of min(l_j, f' - U) z_j  >=  f' - U

It holds for the x that beat the incumbent.
"""

import numpy as np

from ...model.arrays import Floats


def covers(coefficients: Floats, limits: Floats, most: float) -> tuple[Floats, Floats]:
    """From rows f + a x >= b, one a line, the rows a x >= b for f <= `most`."""
    needs = np.maximum(limits - np.minimum(coefficients, 0).sum(axis=1) - most, 0.0)
    clipped = np.clip(coefficients, -needs[:, None], needs[:, None])
    return clipped, needs + np.minimum(clipped, 0).sum(axis=1)
