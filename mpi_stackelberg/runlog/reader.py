"""Reading a run log, also while its run goes on."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError, located
from ..model.history import ENGINES, HISTORY, MIGRATIONS, PROOF, RANKS, TIME, Columns
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.root import Root
from .contents import FORMAT, FORMAT_VERSION, RunLog, Saved, Start
from .migration import is_suspect, renamed, upgraded_island, upgraded_reactions
from .schema import column, get, get_problem, get_result

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def load_log(path: str | os.PathLike[str]) -> RunLog:
    """Read a run log.

    Raises:
        InputError: if the file is missing, damaged, not a run log, or of a newer format.
    """
    if path is None:
        raise InputError("there is no log to read: solve writes one only if it is given `output`")
    with _opened(Path(path)) as file:
        problem = get_problem(file)
        segments = file["segments"]
        return RunLog(
            path=Path(path),
            problem=problem,
            parameters=_parameters(file),
            result=get_result(file, problem, str(path)),
            history=_table(file["history"], HISTORY),
            migrations=_table(file["migrations"], MIGRATIONS),
            ranks=_table(file["ranks"], RANKS),
            segments=[_attributes(segments[str(index)]) for index in range(len(segments))],
            engines=_table(file.get("engines", {}), ENGINES),
            proof=_table(file.get("proof", {}), PROOF),
            time=_table(file.get("time", {}), TIME),
            structure=file.attrs.get("structure", ""),
            start=_start(file),
        )


def load_checkpoint(path: Path) -> tuple[Problem, Parameters, Saved]:
    """What `resume` needs of a log. Raises InputError as `load_log` does."""
    with _opened(path) as file:
        group = file["checkpoint"]
        problem = get_problem(file)
        root = None
        if place := group.get("root") or group.get("groundwork"):  # The second is format 1's name.
            root = Root(**renamed({name: get(place, name) for name in place}))
            if (
                "groundwork" in group
                and (bound := get(file["solution"], "leader_bound")) is not None
            ):
                root = replace(root, bound=bound)
            elif "groundwork" in group:
                root = replace(root, bound=-math.inf)
        islands = group["islands"]
        generation = int(islands["0"].attrs["generation"]) if len(islands) else 0
        version = int(file.attrs["format_version"])
        old = version < FORMAT_VERSION
        root = None if old and is_suspect(problem, version) else root
        reader = partial(_load_island, path, problem, version) if len(islands) else None
        seconds = get(file["solution"], "seconds")
        answer = None if root is None else get(group, "answer")  # It rests on the goals.
        if old and answer is not None:
            answer = upgraded_reactions(answer, problem, version)
        given = _start(file)
        start = Start(**given, reactions=get(group, "start")) if given else None
        saved = Saved(root, reader, generation, answer, seconds, len(file["segments"]), start)
        return problem, Parameters().updated(_parameters(file)), saved


def _load_island(path: Path, problem: Problem, version: int, number: int) -> dict[str, Any]:
    with _opened(path) as file:
        island = file[f"checkpoint/islands/{number}"]
        state = _attributes(island) | {name: get(island, name) for name in island}
    return upgraded_island(state, problem, version) if version < FORMAT_VERSION else state


def is_log(path: Path) -> bool:
    """Whether the file is an HDF5 file, going by its first bytes or else by its name."""
    try:
        with open(path, "rb") as stream:
            return stream.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return path.suffix.lower() in (".h5", ".hdf5")


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """HDF5 reads through a Python file, and so takes no lock. A log is never changed in place."""
    with located(path):
        try:
            stream = open(path, "rb")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot read the run log: {error.strerror}") from None
        with stream:
            if not _SIGNATURE.startswith(stream.read(len(_SIGNATURE))):
                raise InputError("not a run log: it is not an HDF5 file")
            try:
                with h5py.File(stream, "r") as file:
                    _check_format(file)
                    yield file
            except InputError:
                raise
            except Exception as error:  # h5py turns damage into errors of many kinds.
                cause = " ".join(str(error).split())
                raise InputError(f"the run log is truncated or damaged ({cause})") from None


def _check_format(file: h5py.File) -> None:
    if file.attrs.get("format") != FORMAT:
        raise InputError("an HDF5 file, but not a run log of mpi_stackelberg")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"the log has format version {version}, which is newer than this release's "
            f"({FORMAT_VERSION}); upgrade mpi-stackelberg"
        )


def _parameters(file: h5py.File) -> dict[str, Any]:
    return {name: get(file["parameters"], name) for name in file["parameters"]}


def _start(file: h5py.File) -> dict[str, Any] | None:
    return {name: get(file["start"], name) for name in file["start"]} if "start" in file else None


def _table(group: h5py.Group, columns: Columns) -> dict[str, Array]:
    shape = next((each.shape for each in group.values()), (0,))
    table = {name: column(group, name, shape, kind)[()] for name, (kind, _) in columns.items()}
    return {name: np.char.decode(a) if a.dtype.kind == "S" else a for name, a in table.items()}


def _attributes(group: h5py.Group) -> dict[str, Any]:
    return {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in group.attrs.items()
        if name != "description"
    }
