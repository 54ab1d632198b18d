"""Which kinds of Pyomo model and component are understood. All others are refused."""

from typing import Any

from ..model.errors import InputError

_READ = {"Block", "Constraint", "Objective", "Var"}
_PASSIVE = {
    "BooleanVar",
    "BuildAction",
    "BuildCheck",
    "Connector",
    "ContinuousSet",
    "Expression",
    "ExternalFunction",
    "Param",
    "Port",
    "RangeSet",
    "Set",
    "SetOf",
    "Suffix",
}
"""These restrict nothing by themselves. They count only where a row or an objective uses them."""
_SOS_SUFFIXES = ("sos", "sosno")
"""Solvers that read AMPL's files make special ordered sets of these."""
_ADVICE = {
    "Arc": "apply the transformation network.expand_arcs first",
    "Complementarity": "apply mpec.simple_disjunction and then gdp.bigm first",
    "DerivativeVar": "discretise the model first, as with dae.finite_difference",
    "Disjunct": "apply the transformation gdp.bigm or gdp.hull first",
    "Disjunction": "apply the transformation gdp.bigm or gdp.hull first",
    "Integral": "discretise the model first, as with dae.finite_difference",
    "LogicalConstraint": "apply contrib.logical_to_disjunctive and then gdp.bigm first",
    "SubModel": "make it a Block, and list its variables, rows and objective as a follower's",
}


def check_model(model: Any) -> None:
    """Raises InputError for a model of `pyomo.kernel`, and for an abstract one."""
    if not hasattr(model, "is_constructed"):
        raise InputError("pyomo.kernel models are not supported; use pyomo.environ.ConcreteModel")
    if not model.is_constructed():
        raise InputError("the model is abstract; pass the result of its create_instance()")


def check_components(model: Any) -> None:
    """Raises InputError, naming the first active component that would otherwise be left out."""
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if kind == "Suffix" and component.local_name in _SOS_SUFFIXES and len(component):
            kind = "Suffix of special ordered sets"
        elif kind in _READ or kind in _PASSIVE or not _has_active_part(component):
            continue
        advice = _ADVICE.get(kind, "state it as linear rows, or deactivate it")
        raise InputError(f"the {kind} {component.name!r} is not supported; {advice}")


def _has_active_part(component: Any) -> bool:
    if not component.is_indexed():
        return True
    return any(getattr(part, "active", True) for part in component.values())
