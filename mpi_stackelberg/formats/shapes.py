"""Checks of nested lists, with messages that name the place."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..model.arrays import Floats, Matrix
from ..model.errors import InputError, brief
from ..model.problem import LARGEST_NUMBER


def items(value: Any, place: str, length: int | None = None, why: str = "") -> Sequence[Any]:
    """`value` as a list, of this length if one is given. `why` says what the length counts."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        raise InputError(f"{place} must be a list, not {brief(value)}")
    if length is not None and len(value) != length:
        raise InputError(f"{place} has {len(value)} entries, but needs {length} ({why})")
    return value


def number(value: Any, place: str, absent: float | None = None) -> float:
    """A finite number. If `absent` is given, that infinity or null stands for it."""
    if absent is not None and (value is None or (isinstance(value, float) and value == absent)):
        return absent
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{place} must be a number, not {brief(value)}")
    if isinstance(value, float) and not math.isfinite(value):
        shown = "NaN" if math.isnan(value) else "infinite"
        raise InputError(f"{place} is {shown}; it must be a finite number")
    if not abs(value) <= LARGEST_NUMBER:  # type: ignore[operator]
        raise InputError(f"{place} is beyond the limit of {LARGEST_NUMBER:g} in size")
    return float(value)


def numbers(
    value: Any, place: str, length: int | None = None, why: str = "", absent: float | None = None
) -> Floats:
    listed = items(value, place, length, why)
    if set(map(type, listed)) <= {int, float}:
        try:
            array = np.array(listed, np.float64)
            if (np.abs(array) <= LARGEST_NUMBER).all():
                return array
        except OverflowError:
            pass  # The slow way below names the entry.
    return np.array([number(item, f"{place}[{at}]", absent) for at, item in enumerate(listed)])


def text(value: Any, place: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{place} must be text, not {brief(value)}")
    if "\0" in value or value.encode(errors="replace").decode() != value:
        raise InputError(f"{place} holds a character that is not text: {brief(value)}")
    return value


def texts(value: Any, place: str, length: int, why: str) -> tuple[str, ...]:
    listed = items(value, place, length, why)
    return tuple(text(item, f"{place}[{at}]") for at, item in enumerate(listed))


def index(value: Any, place: str, count: int) -> int:
    """A position from 0 to count - 1. JSON's keys are text, so digits count too."""
    if isinstance(value, str) and value.isdecimal() and len(value) < 20:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value < count:
        raise InputError(f"{place}: {brief(value)} is not a position from 0 to {count - 1}")
    return int(value)


def matrix(value: Any, place: str, shape: tuple[int, int], why: str) -> Matrix:
    """Rows given as lists of numbers, or sparsely as {position: number}."""
    rows: list[int] = []
    columns: list[int] = []
    values: list[float] = []
    for row, entry in enumerate(items(value, place, shape[0], "one for each entry of b")):
        here = f"{place}[{row}]"
        if isinstance(entry, Mapping):
            found = {index(k, here, shape[1]): number(v, f"{here}[{k}]") for k, v in entry.items()}
            if len(found) < len(entry):
                raise InputError(f"{here} gives a position twice")
        else:
            dense = numbers(entry, here, shape[1], why)
            found = dict(zip(np.flatnonzero(dense).tolist(), dense[dense != 0], strict=True))
        rows += [row] * len(found)
        columns += found
        values += found.values()
    return Matrix.from_entries(rows, columns, values, shape)
