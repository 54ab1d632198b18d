"""Finding and reading an instance, whatever its format."""

import os
from pathlib import Path

from ..model.problem import Problem
from .json_instance import read_json_instance


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a JSON instance.

    Raises:
        InputError: naming the file, the place and the cause.
    """
    return read_json_instance(Path(path))


def bundled_example() -> Path:
    """The default instance: inside the package once installed, under instances/ in a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "divisions.json"
    return installed if installed.exists() else package.parent / "instances" / installed.name
