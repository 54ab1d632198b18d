"""Finding and reading an instance, whatever its format."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import numpy as np

from ..model.errors import InputError, located
from ..model.problem import Problem
from .aux_instance import assemble
from .aux_syntax import Aux
from .bounds import with_finite_bounds
from .json_instance import read_json_instance
from .linear import SUFFIXES, read_linear
from .text import read_text, stem_of, suffix_of

_AUX_SUFFIXES = (".aux", ".txt")


def read_problem(
    path: str | os.PathLike[str], aux: str | os.PathLike[str] | None = None
) -> Problem:
    """Read a JSON instance, or an MPS or LP file with its aux file. Any may be gzipped.

    `aux` defaults to the one beside `path`. `path` may be the aux file itself.

    Raises:
        InputError: naming the file, the place and the cause.
    """
    model_path, aux_path = source_files(Path(path), None if aux is None else Path(aux))
    if aux_path is None:
        return read_json_instance(model_path)
    statements, linear = _read_aux(aux_path), read_linear(model_path)
    with located(aux_path):
        problem = assemble(linear, statements, stem_of(model_path))
    with located(model_path):
        # Modelling tools write an objective's constant as a fixed continuous variable.
        fixed = (linear.lower == linear.upper) & (linear.lower == np.round(linear.lower))
        for column in np.flatnonzero(~linear.integer & ~fixed):
            name = linear.column_names[column]
            raise InputError(f"the variable {name!r} is continuous, but must be an integer")
        return with_finite_bounds(problem)


def source_files(path: Path, aux: Path | None = None) -> tuple[Path, Path | None]:
    """The file that holds the rows, and the aux file if it needs one."""
    suffix = suffix_of(path)
    if aux is not None and suffix not in SUFFIXES:
        raise InputError(f"{path}: a separate aux file goes with an .mps or .lp file only")
    if suffix in SUFFIXES:
        aux = aux or _beside(path, [stem_of(path) + each for each in _AUX_SUFFIXES])
        if aux is None:
            with located(path):
                read_text(path)
                raise InputError(
                    f"no {stem_of(path)}.aux or .txt is beside it; name one with --aux"
                )
        return path, aux
    if suffix not in _AUX_SUFFIXES or _looks_like_json(path):
        return path, None
    named = _read_aux(path).values.get("@MPS")
    if named is None:
        names = [stem_of(path) + each for each in SUFFIXES]
    elif os.path.isfile(path.parent / named.text):
        return path.parent / named.text, path
    else:
        names = [PureWindowsPath(named.text).name + each for each in ("", *SUFFIXES)]
    if (model := _beside(path, names)) is None:
        line = f"line {named.line}: " if named else ""
        raise InputError(f"{path}: {line}its model, {names[0]}, is not beside it")
    return model, path


def bundled_example() -> Path:
    """The default instance: inside the package once installed, under instances/ in a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "divisions.json"
    return installed if installed.exists() else package.parent / "instances" / installed.name


def _read_aux(path: Path) -> Aux:
    with located(path):
        return Aux(read_text(path))


def _looks_like_json(path: Path) -> bool:
    with located(path):
        return read_text(path).lstrip().startswith("{")


def _beside(path: Path, names: Sequence[str]) -> Path | None:
    """The first of these files in the folder of `path`, in any case of letters, gzipped or not."""
    with suppress(OSError):
        present = sorted(entry.name for entry in path.parent.iterdir() if entry.is_file())
        for wanted in (name + ending for name in names for ending in ("", ".gz")):
            for match in [wanted] if wanted in present else present:
                if match.lower() == wanted.lower():
                    return path.with_name(match)
    return None
