"""Writing a problem in the format that a file's name asks for."""

import gzip
import tempfile
from pathlib import Path

from ..model.errors import InputError
from ..model.problem import Problem
from .instance import read_problem
from .json_instance import json_text
from .mps_writer import MpsWriter
from .saving import save_files
from .text import stem_of, suffix_of


def write_problem(problem: Problem, path: Path, force: bool) -> list[Path]:
    """Write JSON, or MPS with an aux file beside it. Returns the files written.

    Raises:
        InputError: if a file exists and `force` is false, or if something would be lost.
    """
    if suffix_of(path) == ".json":
        files = {path: json_text(problem).encode()}
    elif suffix_of(path) == ".mps":
        writer, aux = MpsWriter(problem), path.with_name(stem_of(path) + ".aux")
        files = {path: writer.mps().encode(), aux: writer.aux(path.name).encode()}
    else:
        raise InputError(f"{path}: the output's name must end in .json or .mps, and may add .gz")
    if path.suffix.lower() == ".gz":
        files[path] = gzip.compress(files[path], mtime=0)
    with tempfile.TemporaryDirectory() as folder:
        save_files({Path(folder, each.name): content for each, content in files.items()}, False)
        written, original = json_text(read_problem(Path(folder, path.name))), json_text(problem)
    for line, wanted in zip(written.splitlines(), original.splitlines(), strict=False):
        if line != wanted:
            raise InputError(
                f"{path}: this format cannot hold {wanted.split(':')[0].strip()} exactly"
            )
    save_files(files, force)
    return list(files)
