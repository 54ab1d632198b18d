"""TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from ...model.errors import InputError, located
from ...model.parameters import checked
from ..text.decoding import check_nesting, read_text


def read_toml(path: Path) -> dict[str, Any]:
    """Raises InputError, which does not name the path."""
    text = read_text(path, may_be_empty=True)
    check_nesting(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def read_config(path: Path) -> dict[str, Any]:
    """The parameters in a file, by flat name.

    Raises:
        InputError: for an unknown name or a value out of range.
    """
    with located(path):
        return checked(read_toml(path))
