"""HiGHS, set up the same way for every integer program: silent, on one thread, with no gap."""

from typing import Any

import highspy
import numpy as np

from .arrays import Array, Floats, Matrix


def make_highs(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    integer: Array,
    matrix: Matrix,
    row_bounds: tuple[Floats, Floats],
) -> Any:
    """A solver that holds: maximise cost @ v, with v and matrix @ v within their bounds."""
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(cost), matrix.height
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_ = cost
    model.col_lower_, model.col_upper_ = bounds
    model.row_lower_, model.row_upper_ = row_bounds
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    model.integrality_ = [kinds[int(flag)] for flag in integer]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = matrix.starts
    model.a_matrix_.index_ = matrix.columns
    model.a_matrix_.value_ = matrix.values
    highs.passModel(model)
    return highs


def run_highs(highs: Any) -> tuple[bool, Floats | None]:
    """Solve. Returns whether HiGHS finished, and its best point if it has one."""
    status = highspy.HighsModelStatus
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == status.kNotset:
        # The calling program has already started HiGHS's threads, with another count.
        highs.setOptionValue("threads", 0)
        highs.run()
    # No objective here is unbounded, so the second status means infeasible too.
    if highs.getModelStatus() in (status.kInfeasible, status.kUnboundedOrInfeasible):
        return True, None
    finished = highs.getModelStatus() == status.kOptimal
    found = highs.getInfo().primal_solution_status == int(highspy.kSolutionStatusFeasible)
    return finished, np.array(highs.getSolution().col_value) if finished or found else None
