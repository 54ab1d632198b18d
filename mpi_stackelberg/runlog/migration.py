"""The checkpoints of formats 1 and 2, which had other names, and whose proofs could be false."""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import rename_fields

from ..model.arrays import Array, Matrix
from ..model.problem import Problem
from ..model.spread import too_wide_for_lp

_SOUND_METHODS = "dense tree", "knapsack table"
"""Their nodes fix variables of x, and rest on no clause."""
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


def is_wide(problem: Problem) -> bool:
    """Whether any numbers are so far apart that even the goals and the root's bound may be off."""
    sums = Matrix.stack([problem.matrix, problem.sparse_objectives])
    return bool(too_wide_for_lp(sums, problem.integer).any())


def _is_suspect(problem: Problem) -> bool:
    return is_wide(problem) or not problem.integer.all()


def upgraded_reactions(records: Array, problem: Problem) -> Array:
    """Each x and y stays. Where a tolerance may have decided, its proof goes."""
    records = rename_fields(records, _RENAMED).copy()
    if _is_suspect(problem):
        records["proved"] = False
        records["follower_bound"] = np.inf
        if "least" in (records.dtype.names or ()):
            records["least"] = -np.inf
    return records


def upgraded_island(state: dict[str, Any], problem: Problem) -> dict[str, Any]:
    suspect = _is_suspect(problem)
    gone = {"floor", "restart_floor", "bound"} if suspect else set()
    if "cursors" in state:  # Format 1 had other units, and its incumbents follow from its members.
        gone |= {"floor", "restart_floor"}
    if suspect or state.get("proof_of_method") not in _SOUND_METHODS:
        gone |= {"bound", "proof_share", *(name for name in state if name.startswith("proof_of_"))}
    state = renamed({name: value for name, value in state.items() if name not in gone})
    return state | {
        name: upgraded_reactions(state[name], problem) for name in ("members", "stored")
    }
