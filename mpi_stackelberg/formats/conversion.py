"""Writing a problem in the format that a file's name asks for."""

import os
import tempfile
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..model.arrays import Matrix
from ..model.errors import InputError, brief
from ..model.problem import Problem, require_problem
from ..model.products import Products
from ..structure.single_level import SingleLevel
from .arrays.json_instance import json_text
from .auxiliary.writer import aux_text
from .instance import read_problem
from .lp.writer import lp_text, suits_lp
from .mps.writer import mps_text, suits_mps
from .single_level.labels import Labels
from .text.decoding import stem_of, suffix_of
from .text.saving import save_files
from .text.unzipping import zipped


def output_files(path: Path) -> list[Path]:
    """The JSON file, or the model file and its aux file. Raises InputError for another kind."""
    if suffix_of(path) not in (".json", ".mps", ".lp"):
        raise InputError(
            f"{path}: the output's name must end in .json, .mps or .lp, and may add .gz"
        )
    return [path] if suffix_of(path) == ".json" else [path, path.with_name(stem_of(path) + ".aux")]


def write_problem(problem: Problem, path: str | os.PathLike[str], force: bool = False) -> None:
    """Write a .json file, or an .mps or .lp file with an .aux file beside it. Each may add .gz.

    Raises:
        InputError: if a file exists and `force` is false, or if something would be lost.
    """
    require_problem(problem, "write_problem")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"write_problem needs a file's name, not {brief(path)}")
    path = Path(path)
    if aux := output_files(path)[1:]:
        is_mps = suffix_of(path) == ".mps"
        labels = Labels(problem, suits_mps if is_mps else suits_lp)
        files = {
            path: _content(path, (mps_text if is_mps else lp_text)(problem, labels)),
            aux[0]: aux_text(problem, labels, path.name, is_mps).encode(),
        }
    else:
        files = {path: _content(path, json_text(problem))}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        save_files({Path(folder, each.name): content for each, content in files.items()}, False)
        written = read_problem(Path(folder, path.name))
    for name in (spec.name for spec in fields(Problem)):
        if not _is_same(*(_comparable(each, name) for each in (written, problem))):
            raise InputError(f'{path}: this format cannot hold "{name}" exactly')
    save_files(files, force)


def write_single_level(program: SingleLevel, path: Path, force: bool) -> None:
    """Raises InputError if the file exists and `force` is false, or is of another kind."""
    problem, pairs = program
    if suffix_of(path) == ".mps":
        text = mps_text(problem, Labels(problem, suits_mps), pairs, minimise=False)
    elif suffix_of(path) == ".lp":
        text = lp_text(problem, Labels(problem, suits_lp), pairs)
    else:
        raise InputError(f"{path}: a single level's name must end in .lp or .mps, and may add .gz")
    save_files({path: _content(path, text)}, force)


def _content(path: Path, text: str) -> bytes:
    return zipped(text.encode(), suffix_of(path)) if path.suffix.lower() == ".gz" else text.encode()


def _comparable(problem: Problem, name: str) -> list[Any]:
    value = problem.sparse_objectives if name == "objectives" else getattr(problem, name)
    if isinstance(value, Products):
        return [sorted(value.terms())]
    return [value.starts, value.columns, value.values] if isinstance(value, Matrix) else [value]


def _is_same(one: list[Any], other: list[Any]) -> bool:
    pairs = zip(one, other, strict=True)
    return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)
