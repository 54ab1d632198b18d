"""The leader's x as a user gives it: exactly for `react`, and as well as it fits for a start."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.arrays import shapes
from ..formats.arrays.json_instance import read_json
from ..formats.solutions.bobilib import DECISIONS
from ..formats.solutions.reader import MIBS_NAME, OBJECTIVE_NAMES, PAIR
from ..formats.text.decoding import read_text, reading
from ..model.arrays import Array, Floats
from ..model.errors import InputError, brief, counted, located, unknown
from ..model.problem import Problem
from ..model.result import Result, plain
from ..model.tolerances import CONTINUOUS
from ..runlog.contents import Start
from ..runlog.reader import is_log, load_log

_NEARLY_INTEGER = 1e-5
"""Other solvers print 0.9999999 for an integer's 1. `verify` allows as much."""


def exact_x(given: Any, problem: Problem) -> Floats:
    """From a list, a Result or values by name. Dual prices and unnamed variables are NaN.

    Raises:
        InputError: for a wrong length or name, or a value that its variable cannot take.
    """
    missing = []
    if isinstance(given, Result):
        if given.x is None or given.values is None:
            raise InputError(f"this result holds no x; its status is {given.status}")
        given = dict(zip(given.values, given.x, strict=False))
    if shapes.is_by_name(given):
        values = dict(given.items())
        names = problem.variable_names[: problem.sizes[0]]
        for name in sorted(values.keys() - set(names), key=str):
            if name in problem.variable_names:
                raise InputError(f"x gives {brief(name)}, which a follower decides")
            raise unknown("variable", str(name), names)
        missing = [at for at, name in enumerate(names) if name not in values]
        given = [shapes.number(values.get(name, 0), f"x[{brief(name)}]") for name in names]
    x = _from_list(given, problem)
    x[missing] = x[problem.prices] = np.nan
    if fault := bound_fault(x, problem):
        raise InputError(fault)
    return x


def held_at(problem: Problem, x: Floats) -> Problem:
    """The problem in which the leader's variables keep these values, but for NaN."""
    held = np.flatnonzero(~np.isnan(x))
    lower = problem.lower.copy()
    upper = problem.upper.copy()
    lower[held] = upper[held] = x[held]
    return problem.changed(lower=lower, upper=upper)


def bound_fault(x: Floats, problem: Problem) -> str | None:
    """The first value that its variable cannot take, if there is one."""
    own = problem.blocks[0]
    beyond = outside(x, problem.lower[own], problem.upper[own], problem.integer)
    for at in np.setdiff1d(np.flatnonzero(beyond), problem.prices):
        bounds = f"{plain(problem.lower[at])} to {plain(problem.upper[at])}"
        return f"{problem.variable_names[at]} = {plain(x[at])} is outside its bounds, {bounds}"
    for at in np.flatnonzero(problem.integer[own] & (x > np.floor(x))):
        return f"{problem.variable_names[at]} = {plain(x[at])} is not an integer"
    return None


def outside(x: Floats, lower: Floats, upper: Floats, integer: Array) -> Array:
    """True for a value beyond its bounds, by more than rounding if it is continuous."""
    slack = CONTINUOUS * ~integer[: len(x)]
    return (x < lower - slack) | (x > upper + slack)


def read_start(given: Any, problem: Problem) -> Start:
    """From a file, a Result, values by name or a list. Variables that are not named are 0.

    Raises:
        InputError: if it cannot be read, or cannot be matched to this problem's variables.
    """
    if not isinstance(given, str | os.PathLike):
        with located("start"):
            if isinstance(given, Result):
                return _from_result(given, problem, "a Result")
            if shapes.is_by_name(given):
                return _from_names(dict(given.items()), problem, "values by name")
            return Start(_from_list(given, problem), "a list")
    path = Path(given)
    if is_log(path):
        result = load_log(path).result
        with located(path):
            return _from_result(result, problem, str(path))
    with reading(path):
        text = read_text(path)
        if text.lstrip().startswith("{"):
            return _from_json(read_json(path), problem, str(path))
        return _from_names(_pairs(text), problem, str(path))


def _from_list(given: Any, problem: Problem) -> Floats:
    x = shapes.numbers(given, "x", problem.sizes[0], "one for each of the leader's variables")
    near = problem.integer[: len(x)] & (np.abs(x - np.round(x)) <= _NEARLY_INTEGER)
    return np.where(near, np.round(x), x) + 0.0


def _from_result(result: Result, problem: Problem, source: str) -> Start:
    if result.x is None:
        raise InputError(f"it holds no x to start from; its status is {result.status}")
    if result.values is None:
        return Start(_from_list(result.x, problem), source)
    former_y = set(list(result.values)[len(result.x) :]) - set(problem.variable_names)
    values = {name: value for name, value in result.values.items() if name not in former_y}
    return _from_names(values, problem, source)


def _from_json(data: dict[str, Any], problem: Problem, source: str) -> Start:
    if any(key in data for key in DECISIONS):
        values: dict[str, Any] = {}
        for key in DECISIONS:
            if not isinstance(decisions := data.get(key) or {}, dict):
                raise InputError(f"{key} must give values by name, not {brief(decisions)}")
            values |= {name: value for name, value in decisions.items() if value is not None}
        return _from_names(values, problem, source)
    if not isinstance(data.get("x"), list) and "status" not in data:
        return _from_names(data, problem, source)
    if data.get("x") is None:
        raise InputError("it holds no x to start from")
    try:
        return Start(_from_list(data["x"], problem), source)
    except InputError as error:
        raise InputError(f"{error}; a run log has names, and fits a changed model") from None


def _pairs(text: str) -> dict[str, float]:
    """Lines of a name and a value, or those among the printout of MibS."""
    from_mibs = "Alps0" in text
    values = {}
    for number, line in enumerate(text.split("\n"), 1):
        pair = PAIR.fullmatch(line)
        if pair and (not from_mibs or MIBS_NAME.fullmatch(pair[1])):
            if pair[1] in values:
                raise InputError(f"line {number}: {brief(pair[1])} is given twice")
            try:
                values[pair[1]] = float(pair[2])
            except ValueError:
                raise InputError(f"line {number}: {brief(pair[2])} is not a number") from None
        elif line.strip() and not from_mibs and not line.lstrip().startswith("#"):
            raise InputError(f"line {number}: expected a name and a value, not {brief(line)}")
    return values


def _from_names(values: Mapping[Any, Any], problem: Problem, source: str) -> Start:
    count = problem.sizes[0]
    places = {name: at for at, name in enumerate(problem.variable_names)}
    matched: dict[int, float] = {}
    ignored = []
    for name, value in values.items():
        number = shapes.number(value, f"the value of {brief(name)}")
        at = places.get(name, _mibs_place(str(name), problem))
        if at in matched:
            raise InputError(f"{brief(name)} is given twice")
        if at is not None:
            matched[at] = number
        elif str(name).lower() not in OBJECTIVE_NAMES:
            ignored.append(str(name))
    if ignored and not matched:
        hint = unknown("variable", ignored[0], places)
        raise InputError(f"the model has none of its {counted(len(ignored), 'name')}: {hint}")
    if not matched:
        raise InputError("it holds no values")
    x = _from_list([matched.get(at, 0.0) for at in range(count)], problem)
    return Start(x, source, tuple(ignored))


def _mibs_place(name: str, problem: Problem) -> int | None:
    """MibS counts x[0], x[1], ... and y[0], y[1], ..."""
    if not (indexed := MIBS_NAME.fullmatch(name)):
        return None
    every = range(len(problem.lower))
    level = every[: problem.sizes[0]] if indexed[1] == "x" else every[problem.sizes[0] :]
    return level[int(indexed[2])] if int(indexed[2]) < len(level) else None
