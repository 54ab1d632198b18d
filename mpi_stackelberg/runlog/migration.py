"""The checkpoints of formats 1 to 3, which had other names and units, and some false proofs."""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import rename_fields

from ..model.arrays import Array, Matrix
from ..model.problem import Problem
from ..model.spread import is_safe_for_lp
from ..model.units import in_units, objectives_in_units

_SOUND_METHODS = "dense tree", "knapsack table"
"""Their nodes fix variables of x, and rest on no clause."""
_JOINED_METHODS = "branch and cut", "decomposition", "interdiction cuts"
"""Their nodes and rows speak of other LPs than those of the one branch and cut."""
_RENAMED = {
    "anchor": "high_point",
    "usual_nodes": "usual_work",
    "floor": "incumbent",
    "restart_floor": "restart_incumbent",
    "proof_of_doubt": "proof_of_unresolved",
    "gain": "leader_value",
    "level": "follower_value",
    "level_bound": "follower_bound",
}


def renamed(parts: dict[str, Any]) -> dict[str, Any]:
    return {
        _RENAMED.get(name, name).replace("proof_of_", "proof_0_"): value
        for name, value in parts.items()
    }


def is_suspect(problem: Problem, version: int) -> bool:
    """Whether a tolerance may have decided, or the units differ. No bound or proof then stays."""
    if problem.products or not problem.integer.all():
        return True
    sums = Matrix.stack([problem.matrix, problem.sparse_objectives])
    if version < 3 and not is_safe_for_lp(sums, problem.integer).all():
        return True
    scaled = in_units(problem)[0]
    same = np.array_equal(scaled.row_lower, problem.row_lower)
    same &= np.array_equal(scaled.row_upper, problem.row_upper)
    same &= np.array_equal(scaled.matrix.values, problem.matrix.values)
    powers = objectives_in_units(problem.sparse_objectives, problem.integer)[1]
    return not same or bool(powers.any())


def upgraded_reactions(records: Array, problem: Problem, version: int) -> Array:
    """Each x and y stays. A suspect one loses its proof, and its worth is worked out again.

    Its `values` then become `stated` ones, unless they count from the bounds of integers.
    """
    records = rename_fields(records, _RENAMED).copy()
    if not is_suspect(problem, version):
        return records
    records["proved"] = False
    records["follower_bound"] = np.inf
    records["leader_value"] = np.nan
    names = records.dtype.names or ()
    if "least" in names:
        records["least"] = -np.inf
    if "values" in names and records["values"].dtype.kind == "f":
        records["values"] += np.where(problem.lower == problem.upper, problem.lower, 0.0)
        records = rename_fields(records, {"values": "stated"})
    return records


def upgraded_island(state: dict[str, Any], problem: Problem, version: int) -> dict[str, Any]:
    suspect = is_suspect(problem, version)
    gone = {"incumbent", "restart_incumbent", "pool"} if suspect else set()
    state = renamed(state)
    if "cursors" in state:  # Format 1 had other units, and its incumbents follow from its members.
        gone |= {"incumbent", "restart_incumbent"}
    if suspect or (version < 3 and state.get("proof_0_method") not in _SOUND_METHODS):
        gone |= {"bound", *(name for name in state if name.startswith("proof_"))}
    gone |= {
        name
        for name, value in state.items()
        if name.startswith("proof_") and name.endswith("_method") and value in _JOINED_METHODS
    }
    return {
        name: upgraded_reactions(value, problem, version)
        if name in ("members", "stored")
        else value
        for name, value in state.items()
        if name not in gone
    }
