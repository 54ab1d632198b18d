"""A problem from a PuLP model."""

from importlib import import_module
from numbers import Real
from typing import Any

from ..model.errors import InputError, brief, unknown
from ..model.problem import Problem
from .levels import SENSES, Party, Row, Sum, Variable, build, members, read_followers

_PLACEHOLDER = "__dummy"
"""PuLP adds this variable to an objective that has none."""


def from_pulp(model: Any, followers: Any, *, goals: Any = None) -> Problem:
    """Build a problem from a `pulp.LpProblem` that holds all rows and the leader's objective.

    Args:
        model: it is not changed.
        followers: a dict for each, with its `variables`, its `rows` (constraints or their names),
            its `objective`, its `sense` ("max" or "min") and optionally its `name`.
        goals: as for `make_problem`.

    Raises:
        InputError: naming the follower, variable or row, and the cause.
    """
    if not is_pulp_model(model):
        raise InputError(f"from_pulp needs a pulp.LpProblem, not {brief(model)}")
    if model.sos1 or model.sos2:
        raise InputError("the model has special ordered sets, which are not supported")
    reader = _Reader(model)
    objective = reader.sum(0 if model.objective is None else model.objective)
    rows = {name: reader.row(row) for name, row in reader.constraints.items()}
    parties = read_followers(followers, reader.follower)
    variables = {
        name: Variable(each.lowBound, each.upBound, each.cat != "Continuous")
        for name, each in reader.variables.items()
    }
    return build(model.name, variables, rows, objective, SENSES[model.sense], parties, goals)


def is_pulp_model(model: Any) -> bool:
    return any(kind.__name__ == "LpProblem" for kind in type(model).__mro__)


class _Reader:
    def __init__(self, model: Any) -> None:
        self._pulp = import_module("pulp")
        self.variables: dict[str, Any] = {}
        # Only the mapping knows the names that PuLP gave to unnamed rows. Later releases hide it.
        self.constraints = dict(vars(model).get("_constraints") or model.constraints)
        self._row_names = {id(row): name for name, row in self.constraints.items()}

    def _name(self, variable: Any) -> str:
        if self.variables.setdefault(variable.name, variable) is not variable:
            raise InputError(f"two variables have the name {variable.name!r}")
        return variable.name

    def sum(self, expression: Any) -> Sum:
        pulp = self._pulp
        if not isinstance(expression, pulp.LpAffineExpression | pulp.LpVariable | Real):
            raise InputError(f"an objective must be a linear expression, not {brief(expression)}")
        expression = pulp.LpAffineExpression(expression)
        return Sum(self._terms(expression), expression.constant)

    def _terms(self, linear: Any) -> dict[str, float]:
        return {self._name(v): value for v, value in linear.items() if v.name != _PLACEHOLDER}

    def row(self, constraint: Any) -> Row:
        return Row(self._terms(constraint), constraint.getLb(), constraint.getUb())

    def follower(self, given: dict[str, Any]) -> Party:
        pulp, sense = self._pulp, given["sense"]
        own = members(given["variables"], lambda v: isinstance(v, pulp.LpVariable), "variable")
        rows = members(given["rows"], lambda row: isinstance(row, pulp.LpConstraint | str), "row")
        return Party(
            given["name"],
            [self._name(variable) for variable in own],
            [self._row_name(row) for row in rows],
            self.sum(given["objective"]),
            sense,
        )

    def _row_name(self, row: Any) -> str:
        if not isinstance(row, str):
            if id(row) not in self._row_names:
                raise InputError(f"the row {brief(str(row))} was not added to the model")
            return self._row_names[id(row)]
        name = row.translate(self._pulp.LpAffineExpression.trans)  # PuLP stores "a b" as "a_b".
        if name not in self.constraints:
            raise unknown("row", row, self.constraints)
        return name
