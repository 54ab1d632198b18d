"""A solution to be checked: ours, or another solver's."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array, Floats
from ...model.errors import InputError, brief, located, unknown
from ...model.problem import Problem
from ...model.solution import Solution
from ..arrays import shapes
from ..arrays.json_instance import read_json
from ..text.decoding import read_text, reading
from .bobilib import DECISIONS, STATUSES

PAIR = re.compile(r"\s*+(\S+?)(?:\s*+[=,;]|\s)\s*+([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*")
MIBS_NAME = re.compile(r"([xy])\[(\d{1,9})\]")
OBJECTIVE_NAMES = ("cost", "objective", "=obj=")
_TIES = ("optimistic", "pessimistic")


def read_solution(path: Path, problem: Problem) -> Solution:
    """Read JSON (ours or BOBILib's), lines of a name and a value, or the printout of MibS.

    Unnamed variables are 0.

    Raises:
        InputError: naming the file, the place and the cause.
    """
    with reading(path):
        text = read_text(path)
        if not text.lstrip().startswith("{"):
            return _from_lines(text, problem)
        data = read_json(path)
        if any(key in data for key in DECISIONS):
            return _from_bobilib(data, problem)
        if isinstance(data.get("y", 0), list) or "status" in data:
            return from_result(data, problem)
        return from_values(data, problem)


def from_values(values: Mapping[Any, Any], problem: Problem) -> Solution:
    """From values by name."""
    entries = [(f"the key {brief(name)}", str(name), value) for name, value in values.items()]
    return _from_names(entries, problem)


def from_result(data: Mapping[str, Any], problem: Problem) -> Solution:
    """From the keys that `--json` prints. Only x and y are needed."""
    if data.get("x") is None or data.get("y") is None:
        raise InputError("it holds no x and y to check")
    sizes = problem.sizes
    parties = len(problem.sizes)
    y = shapes.items(data["y"], "y")
    parts = [shapes.numbers(data["x"], "x", sizes[0], "one for each of the leader's variables")]
    if y and isinstance(y[0], list):
        for at, part in enumerate(shapes.items(y, "y", parties - 1, "one for each follower")):
            parts.append(shapes.numbers(part, f"y[{at}]", sizes[at + 1], "one for each variable"))
    else:
        parts.append(shapes.numbers(y, "y", sum(sizes[1:]), "one for each variable"))

    def stated(key: str, length: int) -> Any:
        return (
            None
            if data.get(key) is None
            else shapes.items(data[key], key, length, "one for each party")
        )

    given = [data.get("leader_objective"), *(stated("follower_objectives", parties - 1) or [])]
    objectives = {
        at: shapes.number(z, "an objective") for at, z in enumerate(given) if z is not None
    }
    goals = stated("goals", parties)
    shares = stated("memberships", parties)
    proved = stated("goals_proved", parties) or [[True, True]] * parties
    return Solution(
        _rounded(np.concatenate(parts), problem),
        objectives,
        np.array(
            [list(map(bool, shapes.items(pair, "goals_proved", 2, "a pair"))) for pair in proved]
        ),
        goals and np.array([shapes.numbers(pair, "goals", 2, "a pair") for pair in goals]),
        shares and shapes.numbers(shares, "memberships"),
        _optional(data, "leader_guarantee", shapes.number),
        _optional(data, "status", shapes.text),
    )


def _optional(data: Mapping[str, Any], key: str, read: Callable[[Any, str], Any]) -> Any:
    return None if data.get(key) is None else read(data[key], key)


def _from_bobilib(data: Mapping[str, Any], problem: Problem) -> Solution:
    entries = []
    for key in DECISIONS:
        if not isinstance(decisions := data.get(key) or {}, dict):
            raise InputError(f"{key} must give values by name, not {brief(decisions)}")
        entries += [(f"{key}[{brief(name)}]", name, value) for name, value in decisions.items()]
    if all(value is None for _, _, value in entries):
        raise InputError("it holds no decisions to check")
    status = _optional(data, "status", shapes.text) or None
    solution = replace(
        _from_names(entries, problem),
        status=STATUSES.get(status or "", status),
        ties=data["bilevel_type"] if data.get("bilevel_type") in _TIES else None,
    )
    value = _optional(data, "objective_value", shapes.number)
    return solution if value is None else _with_minimised(solution, value, problem)


def _with_minimised(solution: Solution, value: float, problem: Problem) -> Solution:
    """State the leader's objective from a tool that only minimises, and may drop the constant."""
    constant = problem.constants[0]
    actual = problem.evaluate(solution.values)[0]
    signs = (1.0, -problem.signs[0])
    readings = [sign * value + added for sign in signs for added in (0.0, constant)]
    meant = (each for each in readings if math.isclose(each, actual, rel_tol=1e-5, abs_tol=1e-6))
    return replace(solution, objectives={0: float(next(meant, signs[1] * value))})


def _from_lines(text: str, problem: Problem) -> Solution:
    entries = []
    from_mibs = "Alps0" in text
    for number, line in enumerate(text.split("\n"), 1):
        pair = PAIR.fullmatch(line)
        if pair and (not from_mibs or pair[1] == "Cost" or MIBS_NAME.fullmatch(pair[1])):
            try:
                entries.append((f"line {number}", pair[1], float(pair[2])))
            except ValueError:
                raise InputError(f"line {number}: {brief(pair[2])} is not a number") from None
        elif line.strip() and not from_mibs and not line.lstrip().startswith("#"):
            raise InputError(f"line {number}: expected a name and a value, not {brief(line)}")
    if not entries:
        raise InputError("it holds no values")
    solution = _from_names(entries, problem)
    if from_mibs and solution.objectives:
        return _with_minimised(solution, solution.objectives[0], problem)
    return solution


def _from_names(entries: list[tuple[str, str, Any]], problem: Problem) -> Solution:
    places = {name: at for at, name in enumerate(problem.variable_names)}
    values = dict[int, float]()
    objectives = {}
    for place, name, value in entries:
        with located(place):
            number = shapes.number(value, "the value")
            indexed = MIBS_NAME.fullmatch(name)
            if name in places:
                at = places[name]
            elif indexed:
                start, end = (
                    (0, problem.sizes[0]) if indexed[1] == "x" else (problem.sizes[0], len(places))
                )
                at = start + shapes.index(indexed[2], name, end - start)
            elif name.lower() in OBJECTIVE_NAMES:
                objectives[0] = number
                continue
            else:
                raise unknown("variable", name, places)
            if at in values:
                raise InputError(f"{brief(name)} is given twice")
            values[at] = number
    point = (
        np.bincount(list(values), list(values.values()), len(places))
        if values
        else np.zeros(len(places))
    )
    return Solution(_rounded(point, problem), objectives, np.ones((len(problem.sizes), 2), bool))


def _rounded(values: Array, problem: Problem) -> Floats:
    """Other solvers print 0.9999999 for an integer's 1."""
    near = problem.integer & (np.abs(values - np.round(values)) <= 1e-5)
    return np.where(near, np.round(values) + 0.0, values)
