"""The JSON instance format."""

import inspect
import json
import re
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array, Matrix
from ...model.errors import InputError, brief, unknown
from ...model.problem import Problem
from ...model.result import plain
from ..text.decoding import check_nesting, read_text, reading, stem_of
from . import shapes
from .problem import default_party_names, default_variable_names, make_problem

FORMAT_VERSION = 4
"""Version 2 adds continuous and unbounded variables, 3 prices times quantities, and 4 other
products and dual prices. A file gets the least that holds it, so that earlier releases read what
they can."""
_SPARSE_FROM = 100_000
"""A matrix with this many cells is written sparsely, if that is shorter."""
_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?')


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file. Raises InputError, which does not name the path."""
    text = read_text(path)
    check_nesting(_STRING.sub("", text))
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"the file must hold a JSON object, not {brief(data)}")
    return data


def read_json_instance(path: Path) -> Problem:
    """Raises InputError, naming the file, the place and the cause."""
    with reading(path):
        data = read_json(path)
        version = shapes.number(data.pop("format_version", 1), "format_version")
        if version not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"format_version is {version:g}, but this release reads up to "
                f"{FORMAT_VERSION}; upgrade mpi-stackelberg"
            )
        keys = inspect.signature(make_problem).parameters
        for key in data:
            if key not in keys:
                raise unknown("key", key, keys)
            if key != "integer":
                _refuse_booleans(data[key], key)
        for key, spec in keys.items():
            if spec.default is spec.empty and key not in data:
                raise InputError(f"the key {key!r} is missing")
        return make_problem(**{"name": stem_of(path)} | data)


def json_text(problem: Problem) -> str:
    """The problem as a JSON instance, a key a line. Keys at their default are left out."""
    blocks = problem.blocks
    parties = len(problem.sizes)
    height = problem.matrix.height
    columns = np.arange(sum(problem.sizes))
    by_column = problem.matrix.transposed()
    A, *B = (_rows(by_column.take(columns[block]).transposed()) for block in blocks)
    bounds = np.column_stack([problem.lower, problem.upper])
    data: dict[str, Any] = {"name": problem.name}
    if not problem.has_only_prices:
        data["format_version"] = 4
    elif problem.products:
        data["format_version"] = 3
    elif not problem.integer.all() or np.isinf(bounds).any():
        data["format_version"] = 2
    if problem.description:
        data["description"] = problem.description
    if problem.party_names != default_party_names(parties):
        data["party_names"] = problem.party_names
    if problem.variable_names != default_variable_names(problem.sizes):
        data["variable_names"] = [problem.variable_names[block] for block in blocks]
    if problem.row_names != tuple(f"row{row + 1}" for row in range(height)):
        data["row_names"] = problem.row_names
    if "min" in problem.senses:
        data["senses"] = problem.senses
    objectives = problem.sparse_objectives.dense()
    data["c"] = _listed(objectives[:, blocks[0]])
    data["d"] = [[_listed(row[block]) for block in blocks[1:]] for row in objectives]
    data |= _beyond_linear(problem)
    data |= {"A": A, "B": B, "b": _listed(problem.row_upper)}
    if np.isfinite(problem.row_lower).any():
        data["b_lower"] = _listed(problem.row_lower)
    if problem.leader_rows.any():
        data["leader_rows"] = np.flatnonzero(problem.leader_rows).tolist()
    if problem.constants.any():
        data["constants"] = _listed(problem.constants)
    if (bounds != [0, 1]).any():
        data["bounds"] = [_listed(bounds[block]) for block in blocks]
    if not problem.integer.all():
        data["integer"] = [problem.integer[block].tolist() for block in blocks]
    if problem.goals is not None:
        data["goals"] = _listed(problem.goals)
    lines = (f' "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _beyond_linear(problem: Problem) -> dict[str, Any]:
    names = problem.variable_names
    rows = problem.row_names
    data: dict[str, Any] = {}
    if problem.products:
        data["products"] = [[] for _ in problem.sizes]
        for party, x, y, value in problem.products.terms():
            data["products"][party].append([names[x], names[y], plain(value)])
    if terms := problem.row_products.terms():
        data["row_products"] = [[rows[at], names[x], names[y], plain(v)] for at, x, y, v in terms]
    if problem.duals:
        data["duals"] = [[] for _ in problem.sizes[1:]]
        for party, variable, row, _ in problem.duals:
            data["duals"][party - 1].append([names[variable], rows[row]])
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {brief(key)} is given twice")
        data[key] = value
    return data


def _refuse_booleans(value: Any, place: str) -> None:
    """Python takes True for 1, but in a file it is a slip."""
    if isinstance(value, bool):
        raise InputError(f"{place} must not be {json.dumps(value)}")
    if isinstance(value, list | dict):
        keys, parts = (value, value.values()) if isinstance(value, dict) else (count(), value)
        if not {bool, list, dict}.isdisjoint(map(type, parts)):
            for key, part in zip(keys, parts, strict=False):
                if isinstance(part, (bool, list, dict)):
                    _refuse_booleans(part, f"{place}[{key}]")


def _listed(array: Array) -> list[Any]:
    if array.ndim > 1:
        return [_listed(row) for row in array]
    return [None if abs(value) == np.inf else plain(value) for value in array.tolist()]


def _rows(matrix: Matrix) -> list[Any]:
    cells = matrix.height * matrix.width
    sparse = cells >= _SPARSE_FROM and 4 * len(matrix.values) < cells
    rows: list[Any] = []
    for columns, values in map(matrix.row, range(matrix.height)):
        if sparse:
            rows.append(dict(zip(columns.tolist(), _listed(values), strict=True)))
        else:
            rows.append(_listed(np.bincount(columns, values, matrix.width)))
    return rows
