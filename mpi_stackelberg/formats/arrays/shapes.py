"""Checks of nested lists, with messages that name the place."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ...model.arrays import Floats, Ints, Matrix
from ...model.errors import InputError, brief
from ...model.problem import LARGEST_NUMBER

ROWS = "one for each entry of b"


def native(value: Any) -> Any:
    """Python's own lists and numbers in place of those of NumPy, pandas and SciPy.

    A narrow float means what it prints: widened bit for bit, float32's 0.1 is 0.10000000149.
    """
    if isinstance(value, list | tuple | str | int | float | dict):
        return value
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "columns") and hasattr(value, "iloc"):  # Its columns may differ in type.
        columns = [native(value.iloc[:, at]) for at in range(value.shape[1])]
        return [[column[row] for column in columns] for row in range(len(value))]
    if hasattr(value, "toarray"):
        value = value.toarray()
    elif hasattr(value, "to_numpy"):
        value = value.to_numpy()
    return _widened(value).tolist() if isinstance(value, np.ndarray | np.generic) else value


def _widened(array: Any) -> Any:
    if array.dtype.kind != "f" or array.dtype.itemsize >= 8:
        return array
    distinct, places = np.unique(np.asarray(array).ravel(), return_inverse=True)
    return distinct.astype(str).astype(np.float64)[places].reshape(array.shape)


def items(value: Any, place: str, length: int | None = None, why: str = "") -> Sequence[Any]:
    """`value` as a list, of this length if one is given. `why` says what the length counts."""
    value = native(value)
    if not isinstance(value, list | tuple):
        raise InputError(f"{place} must be a list, not {brief(value)}")
    _check_length(len(value), place, length, why)
    return value


def _check_length(found: int, place: str, length: int | None, why: str) -> None:
    if length is not None and found != length:
        raise InputError(f"{place} has {found} entries, but needs {length} ({why})")


def flag(value: Any, place: str) -> bool:
    if not isinstance(value := native(value), int | float) or value not in (0, 1):
        raise InputError(f"{place} must be true or false, not {brief(value)}")
    return bool(value)


def number(value: Any, place: str, absent: float | None = None) -> float:
    """A finite number. If `absent` is given, that infinity or null stands for it."""
    value = native(value)
    if absent is not None and (value is None or (isinstance(value, float) and value == absent)):
        return absent
    if not isinstance(value, Real):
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
    if hasattr(value, "toarray") and value.shape[:-1] == (1,):  # A row of a sparse matrix.
        value = value.toarray()[0]
    listed = items(value, place, length, why)
    if set(map(type, listed)) <= {int, float, bool}:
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
    digits = isinstance(value, str) and value.isdecimal() and len(value) < 20
    if digits or (isinstance(value, float) and value.is_integer()):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value < count:
        raise InputError(f"{place}: {brief(value)} is not a position from 0 to {count - 1}")
    return int(value)


def matrix(value: Any, place: str, shape: tuple[int, int], why: str) -> Matrix:
    """A SciPy sparse matrix, or rows that are lists of numbers or {position: number}."""
    if hasattr(value, "tocoo"):
        return _from_scipy(value, place, shape, why)
    is_array = isinstance(value, np.ndarray) and value.ndim == 2  # Listed a row at a time.
    rows = items(list(np.asarray(value)) if is_array else value, place, shape[0], ROWS)
    found = [_row(row, f"{place}[{at}]", shape[1], why) for at, row in enumerate(rows)]
    return Matrix.from_entries(
        np.arange(shape[0]).repeat([len(columns) for columns, _ in found]),
        np.concatenate([[], *(columns for columns, _ in found)]),
        np.concatenate([[], *(values for _, values in found)]),
        shape,
    )


def _row(row: Any, place: str, width: int, why: str) -> tuple[Ints, Floats]:
    if not isinstance(row, Mapping):
        dense = numbers(row, place, width, why)
        return np.flatnonzero(dense), dense[dense != 0]
    found = {index(k, place, width): number(v, f"{place}[{k}]") for k, v in row.items()}
    if len(found) < len(row):
        raise InputError(f"{place} gives a position twice")
    return np.array(list(found), np.int64), np.array(list(found.values()))


def _from_scipy(value: Any, place: str, shape: tuple[int, int], why: str) -> Matrix:
    if len(value.shape) != 2 or value.dtype.kind not in "biuf":
        raise InputError(f"{place} must be a matrix of real numbers, not {brief(value)}")
    _check_length(value.shape[0], place, shape[0], ROWS)
    _check_length(value.shape[1], f"each row of {place}", shape[1], why)
    entries = value.tocoo(copy=True)
    entries.data = _widened(entries.data).astype(np.float64)
    entries.sum_duplicates()
    for at in np.flatnonzero(~(np.abs(entries.data) <= LARGEST_NUMBER)):
        number(entries.data[at], f"{place}[{entries.row[at]}][{entries.col[at]}]")
    return Matrix.from_entries(entries.row, entries.col, entries.data, shape)


def is_by_name(given: Any) -> bool:
    """Whether it holds values by name. A pandas Series does, if its index holds names.

    Raises:
        InputError: for a mapping whose keys are a modelling library's variables.
    """
    if isinstance(given, Mapping):
        for key in given:
            if hasattr(key, "name") and not isinstance(key, str):
                raise InputError(f"give values by the variables' names, such as {brief(key.name)}")
        return True
    return hasattr(given, "items") and all(isinstance(name, str) for name, _ in given.items())
