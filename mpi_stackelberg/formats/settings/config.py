"""TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from ...model.errors import InputError, located
from ...model.parameters import checked
from ..arrays import shapes
from ..text.decoding import check_nesting, read_text


def read_toml(path: Path) -> dict[str, Any]:
    """Raises InputError, which does not name the path."""
    text = read_text(path, may_be_empty=True)
    check_nesting(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def read_config(path: Path) -> tuple[dict[str, Any], Path | None]:
    """The parameters in a TOML file, and the start that it names, from the file's own folder."""
    with located(path):
        values = read_toml(path)
        if "start" not in values:
            return checked(values), None
        start = path.parent / shapes.text(values.pop("start"), "start")
        return checked(values), start
