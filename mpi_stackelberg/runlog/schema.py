"""The problem and the result as HDF5 groups that explain themselves, and back."""

from collections.abc import Iterator
from dataclasses import fields
from itertools import pairwise
from typing import Any

import h5py
import numpy as np

from ..model.arrays import Matrix
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.products import Dual, Products
from ..model.result import PYTHON_ONLY, Result, plain

_PROBLEM = {
    "name": "the instance's name",
    "description": "what the instance is about",
    "party_names": "party 0 is the leader",
    "sizes": "how many variables each party decides; variables stand party by party",
    "variable_names": "one a variable",
    "lower": "each variable's least value",
    "upper": "each variable's greatest value",
    "objectives": "coefficients, [party, variable]",
    "senses": "max or min, for each party",
    "constants": "each objective's constant",
    "row_names": "one a row",
    "row_lower": "each row's lower limit",
    "row_upper": "each row's upper limit",
    "leader_rows": "true for a row that binds the leader alone",
    "goals": "[z^0, z^1] of each party, if the instance gives them",
    "integer": "false for a continuous variable",
}
_MATRIX = {
    "starts": "compressed sparse rows: row r holds the entries starts[r] to starts[r + 1]",
    "columns": "each entry's variable",
    "values": "each entry's coefficient",
}
_PRODUCTS = {
    "parties": "the party whose objective holds each term, or the row that does",
    "x": "each term's first variable, counted over all variables",
    "y": "each term's second variable",
    "values": "each term's coefficient",
}
_TERMS = {
    "products": "the objectives' terms value * x * y",
    "row_products": "the rows' terms value * x * y",
}
_SOLUTIONS = {
    "status": "optimal or feasible",
    "confirmed": "1 if the referee agrees with the pair, and 0 if it did not finish",
    "values": "[pair, variable], in the order of /instance/variable_names",
    "objectives": "[pair, party]",
    "memberships": "[pair, party], if there are goals",
}
_PIECE = 1024
"""Numbers of an objective that are stored together. A follower's own mostly fit in one or two."""
_RESULT = [
    spec for spec in fields(Result) if spec.name not in ("output", "solutions", *PYTHON_ONLY)
]


def add_group(parent: h5py.Group, name: str, meaning: str) -> h5py.Group:
    group = parent.create_group(name)
    group.attrs["description"] = meaning
    return group


def put(group: h5py.Group, name: str, value: Any, meaning: str) -> None:
    """Write a dataset with its description. None writes nothing."""
    if value is None:
        return
    if isinstance(value, str) or (isinstance(value, tuple) and all(map(_is_text, value))):
        texts = storable(value) if isinstance(value, str) else [storable(text) for text in value]
        value = np.array(texts, h5py.string_dtype())
    group.create_dataset(name, data=value).attrs["description"] = meaning


def storable(text: str) -> str:
    """Text that HDF5 can hold: no NUL, and none of a file name's undecodable bytes."""
    if text.isascii() and "\0" not in text:
        return text
    return text.encode(errors="replace").decode().replace("\0", "?")


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def get(group: h5py.Group, name: str) -> Any:
    """What `put` wrote: text, a tuple of texts, a Python number, an array or None."""
    if name not in group:
        return None
    dataset = group[name]
    if dataset.dtype.kind in "OS":
        value = dataset.asstr("utf-8")[()]
        return value if isinstance(value, str) else tuple(value)
    return dataset[()] if dataset.shape else dataset[()].item()


def column(table: Any, name: str, shape: tuple[int, ...], kind: str) -> Any:
    """A table's dataset. One that an older format lacks is NaN, or else 0."""
    return table[name] if name in table else np.full(shape, np.nan if kind == "f8" else 0, kind)


def _put_sparsely(group: h5py.Group, name: str, matrix: Matrix, meaning: str) -> None:
    """A dense dataset for any reader, in which pieces of a row that are all 0 take no room."""
    length = min(matrix.width, _PIECE)
    dataset = group.create_dataset(name, (matrix.height, matrix.width), "f8", chunks=(1, length))
    dataset.attrs["description"] = meaning
    places = matrix.columns % length
    corners = matrix.rows * matrix.width + matrix.columns - places
    ends = np.flatnonzero(np.diff(corners, prepend=-1, append=-1)).tolist()
    for first, last in pairwise(ends):
        piece = np.bincount(places[first:last], matrix.values[first:last], length)
        dataset.id.write_direct_chunk(divmod(int(corners[first]), matrix.width), piece.tobytes())


def _get_sparsely(dataset: h5py.Dataset) -> Matrix:
    """Formats 1 and 2 stored every 0."""
    if dataset.chunks is None:
        return Matrix.from_dense(dataset[()])
    corners: list[tuple[int, int]] = []
    dataset.id.chunk_iter(lambda piece: corners.append(piece.chunk_offset))
    height, length = dataset.chunks
    entries = [np.zeros((3, 0))]
    for row, first in corners:
        piece = dataset[row : row + height, first : first + length]
        rows, columns = np.nonzero(piece)
        entries.append(np.array([row + rows, first + columns, piece[rows, columns]]))
    rows, columns, values = np.hstack(entries)
    return Matrix.from_entries(rows, columns, values, dataset.shape)


def put_problem(file: h5py.File, problem: Problem) -> None:
    group = add_group(file, "instance", "the problem as the user stated it")
    for name, meaning in _PROBLEM.items():
        if name == "objectives":
            _put_sparsely(group, name, problem.sparse_objectives, meaning)
        else:
            put(group, name, getattr(problem, name), meaning)
    matrix = add_group(group, "matrix", "the rows' coefficients")
    for name, meaning in _MATRIX.items():
        put(matrix, name, getattr(problem.matrix, name), meaning)
    for kind, about in _TERMS.items():
        if terms := getattr(problem, kind):
            products = add_group(group, kind, about)
            for name, meaning in _PRODUCTS.items():
                put(products, name, getattr(terms, name), meaning)
    if problem.duals:
        put(
            group,
            "duals",
            np.array([each[:3] for each in problem.duals]),
            "each dual price: [follower, variable, row]",
        )


def get_problem(file: h5py.File) -> Problem:
    group = file["instance"]
    values = {name: get(group, name) for name in _PROBLEM if name != "objectives"}
    values["objectives"] = _get_sparsely(group["objectives"])
    if values["integer"] is None:  # Format 1 knew no other kind.
        del values["integer"]
    values["sizes"] = tuple(values["sizes"].tolist())
    for kind in _TERMS.keys() & group.keys():
        values[kind] = Products(**{name: get(group[kind], name) for name in _PRODUCTS})
    if "duals" in group:
        values["duals"] = tuple(Dual(*each) for each in get(group, "duals").tolist())
    entries = {name: group["matrix"][name][()] for name in _MATRIX}
    return Problem(matrix=Matrix(**entries, width=sum(values["sizes"])), **values)


def put_result(file: h5py.File, result: Result) -> None:
    group = add_group(file, "solution", "the answer, or the best so far; absent means no value")
    for spec in _RESULT:
        value = getattr(result, spec.name)
        meaning = spec.metadata["meaning"]
        if spec.name == "y" and value is not None:
            value = [item for part in value for item in part]
            meaning += ", one after the other; see /instance/sizes"
        put(group, spec.name, value, meaning)
    if result.solutions is not None:
        _put_solutions(group, result.solutions)


def _put_solutions(parent: h5py.Group, pairs: list[Result]) -> None:
    group = add_group(parent, "solutions", "the best proved pairs found, each with another x")
    columns = {
        "status": tuple(each.status for each in pairs),
        "confirmed": [int(bool(each.confirmed)) for each in pairs],
        "values": [list((each.values or {}).values()) for each in pairs],
        "objectives": [
            [each.leader_objective, *(each.follower_objectives or [])] for each in pairs
        ],
        "memberships": [each.memberships or [] for each in pairs],
    }
    for name, meaning in _SOLUTIONS.items():
        put(group, name, columns[name], meaning)


def _get_solutions(group: h5py.Group, problem: Problem) -> Iterator[dict[str, Any]]:
    columns = (get(group, name) for name in _SOLUTIONS)
    for status, confirmed, values, objectives, memberships in zip(*columns, strict=True):
        x, *y = problem.listed(values)
        yield {
            "status": status,
            "confirmed": bool(confirmed) or None,
            "leader_objective": plain(objectives[0]),
            "x": x,
            "y": y,
            "values": problem.named(x, y),
            "follower_objectives": _listed(objectives[1:]),
            "memberships": memberships.tolist() or None,
        }


def get_result(file: h5py.File, problem: Problem, output: str) -> Result:
    values = {spec.name: get(file["solution"], spec.name) for spec in _RESULT}
    if values["y"] is not None:
        values["x"], *values["y"] = problem.listed(np.concatenate([values["x"], values["y"]]))
        values["values"] = problem.named(values["x"], values["y"])
    values |= {name: _listed(values[name]) for name in ("follower_objectives", "goals")}
    values |= {
        name: value.tolist() for name, value in values.items() if isinstance(value, np.ndarray)
    }
    rules = {
        name: get(file["parameters"], name) or usual for name, usual in Parameters().rules.items()
    }
    result = Result(**values, output=output, rules=rules)
    if "solutions" not in file["solution"]:
        return result
    return result.with_solutions(_get_solutions(file["solution/solutions"], problem))


def _listed(value: Any) -> Any:
    if isinstance(value, list | np.ndarray):
        return [_listed(item) for item in value]
    return None if value is None else plain(value)
