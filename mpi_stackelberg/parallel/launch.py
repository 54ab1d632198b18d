"""Joining the MPI job that this process was started in."""

import os
import sys
from typing import Any

from ..model.errors import InputError

_SIZE_VARIABLES = (
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID")


def launched_as() -> tuple[int, int, str]:
    """This process's rank and the number of tasks, by the variable that the launcher set."""
    for size_name, rank_name in zip(_SIZE_VARIABLES, _RANK_VARIABLES, strict=True):
        size, rank = os.environ.get(size_name, ""), os.environ.get(rank_name, "0")
        if size.isdecimal() and rank.isdecimal():
            return int(rank), int(size), size_name
    return 0, 1, ""


def join_world() -> Any:
    """MPI's world communicator, or None for a lone process that has no MPI library.

    Raises:
        InputError: if a launcher started several tasks, and there is no MPI library.
    """
    _, tasks, variable = launched_as()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if tasks == 1:
            return None
        raise InputError(
            f"{tasks} tasks were started ({variable}), but mpi4py finds no MPI library "
            f"({str(error).splitlines()[0]}). Load your cluster's MPI module, or install the "
            "extra 'mpich'"
        ) from None
    return MPI.COMM_WORLD


def running_world() -> Any:
    """The world communicator if this process has joined one with other ranks, else None."""
    mpi = sys.modules.get("mpi4py.MPI")
    joined = mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi.COMM_WORLD if mpi is not None and joined and mpi.COMM_WORLD.Get_size() > 1 else None


def own_rank() -> int:
    world = running_world()
    return launched_as()[0] if world is None else world.Get_rank()
