"""Coefficient tightening (Savelsbergh 1994): a big M is cut down to what the bounds need.

Let a @ v <= b have least and greatest activities L and U within the bounds, and let v[j] be an
integer. The same points keep the row if |a[j]| is lowered to

    U - b       since one step from the end that fills the row makes it redundant, or to
    b - L + 1   since one step from the other end breaks it,

with b moved so that nothing changes at that end. All of this is done in integers.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from .arrays import Array, Floats, Matrix
from .spread import is_integral
from .tolerances import EXACT_BELOW, RESOLUTION

Limits = tuple[Floats, Floats]

_BIG = 10
"""A coefficient is cut if it is so many times what it need be. Lesser ones do no harm, and rows
such as cliques and networks are recognised by theirs."""


def tighten_big_ms(
    matrix: Matrix, limits: Limits, box: Limits, integer: Array
) -> tuple[Matrix, Limits]:
    """Rows that the same points in the box keep. Only those of whole coefficients change."""
    rows = np.flatnonzero(is_integral(matrix) & (matrix.largest() > _BIG))
    least = limits[0].copy()
    most = limits[1].copy()
    values = matrix.values.copy()
    entries = np.isin(matrix.rows, rows)
    part = matrix.take(rows)
    box = np.floor(box[0]), np.ceil(box[1])
    own = least[rows], most[rows]
    for _ in range(2):  # The upper limits, and then the lower ones as those of the negated rows.
        for forcing in (False, True):
            part, own = _tighten(part, own, box, integer, forcing)
        part = part.scaled(-1.0)
        own = -own[1], -own[0]
    values[entries] = part.values
    least[rows], most[rows] = own
    return replace(matrix, values=values), (least, most)


def _tighten(
    matrix: Matrix, limits: Limits, box: Limits, integer: Array, forcing: bool
) -> tuple[Matrix, Limits]:
    """Apply the second rule to the upper limits if `forcing`, and else the first."""
    least, most = limits
    rows = matrix.rows
    columns = matrix.columns
    values = matrix.values
    ends = np.where((values > 0) != forcing, box[1][columns], box[0][columns])
    exact = matrix.sum_rows(np.abs(values * ends)) + np.abs(most) < EXACT_BELOW
    ends = np.where(exact[rows], ends, 0.0)
    activity = matrix.sum_rows(values * ends)
    if forcing:
        # The forbidden value must break the row by more than any tolerance that the row may get.
        needed = np.floor(most) - activity + np.ceil(10 * RESOLUTION * matrix.smallest())
    else:
        needed = activity - np.floor(most)
        exact &= matrix.extremes(*box)[0] >= least  # A lower limit that binds would move too.
    usable = exact & (needed > 0)
    big = usable[rows] & integer[columns] & (np.abs(values) > _BIG * needed[rows])
    cut = np.where(big, np.copysign(needed[rows], values), values)
    shift = matrix.sum_rows((cut - values) * ends)
    least = _moved(least, shift) if forcing else np.where(matrix.sum_rows(big), -np.inf, least)
    return replace(matrix, values=cut), (least, _moved(most, shift))


def _moved(limits: Floats, shift: Floats) -> Floats:
    """The sums. Beside 1e13 a float holds 0.1 poorly, so fractions are moved as they were typed."""
    moved = limits + shift
    for row in np.flatnonzero((shift != 0) & (limits != np.floor(limits))):
        moved[row] = Fraction(repr(float(limits[row]))) + int(shift[row])
    return moved
