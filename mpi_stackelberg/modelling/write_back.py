"""Putting a result's values into the model that it came from."""

from typing import Any

from ..model.errors import InputError, brief
from ..model.result import Result
from .pulp_model import is_pulp_model, pulp_variables
from .pyomo_components import check_model
from .pyomo_model import is_pyomo_model, pyomo_variables


def write_back(model: Any, result: Result) -> None:
    """Give the variables of a PuLP or Pyomo model their values in `result`, by name.

    Raises:
        InputError: if the result has no values, or is of another model.
    """
    if is_pulp_model(model):
        variables = pulp_variables(model)
    elif is_pyomo_model(model):
        check_model(model)
        variables = pyomo_variables(model)
    else:
        raise InputError(f"write_back needs a PuLP or Pyomo model first, not {brief(model)}")
    if not isinstance(result, Result):
        raise InputError(f"write_back needs the Result of solve, not {brief(result)}")
    if result.values is None:
        raise InputError(f"the result has no values to write: its status is {result.status}")
    if variables.keys().isdisjoint(result.values):
        raise InputError("the result is of another model: they share no variable's name")
    for name in variables.keys() & result.values.keys():
        if is_pulp_model(model):
            variables[name].varValue = result.values[name]
        else:
            variables[name].set_value(result.values[name], skip_validation=True)
