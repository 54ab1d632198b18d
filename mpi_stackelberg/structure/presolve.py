"""From the problem as stated to the model that the solver works on. Every step is exact."""

from dataclasses import replace

import numpy as np

from ..model.held import with_equations_as_bounds
from ..model.problem import Problem
from ..model.scaled import ScaledModel, scale_model
from ..model.units import in_units, shifted
from .bounds import tightest


def presolve(stated: Problem, as_stated: bool = False) -> ScaledModel:
    """Change the units, tighten the bounds, and take out the variables that those fix.

    `as_stated` keeps even wide ranges and big Ms.
    """
    exact = with_equations_as_bounds(stated)
    problem, powers = in_units(exact)
    lower, upper = tightest(problem.linear_rows())
    held = ~(problem.integer | problem.behind_duals) & (lower == upper)
    held &= problem.lower < problem.upper
    if held.any():  # They have had a say in the others' units, so all is done again.
        values = shifted(np.where(held, lower, 0.0), powers)
        lower, upper = (np.where(held, values, ends) for ends in (exact.lower, exact.upper))
        return replace(presolve(stated.changed(lower=lower, upper=upper), as_stated), stated=stated)
    model = scale_model(problem.linear_rows(), lower, upper, as_stated)
    return replace(model, problem=problem, stated=stated, powers=powers)
