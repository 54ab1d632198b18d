"""Pyomo's components: each is understood, or refused by name."""

import pyomo.environ as pyo
import pyomo.kernel
import pytest
from plans import PLAN, in_pyomo
from pyomo import dae, gdp, mpec, network

from mpi_stackelberg import InputError, Result, from_pyomo, write_back
from mpi_stackelberg.formats.arrays.json_instance import json_text


class SubModel(pyo.Block):
    """A block with a type of its own, as the bilevel package PAO declares one."""

    def __init__(self, *sets, **options):
        super().__init__(*sets, ctype=SubModel, **options)


def arc(m, part):
    part.source = network.Port(initialize={"flow": m.x})
    part.sink = network.Port(initialize={"flow": m.b})
    return network.Arc(source=part.source, destination=part.sink)


def logical(m, part):
    part.truth = pyo.BooleanVar([1, 2])
    return pyo.LogicalConstraint(expr=pyo.lor(part.truth[1], part.truth[2]))


def ordered_set(m, part):
    part.weight = pyo.Var([1, 2], bounds=(0, 1))
    return pyo.SOSConstraint(var=part.weight, sos=1)


def derivative(m, part):
    part.time = dae.ContinuousSet(bounds=(0, 1))
    part.stock = pyo.Var(part.time, bounds=(0, 1))
    return dae.DerivativeVar(part.stock)


KINDS = {
    "Arc": arc,
    "Complementarity": lambda m, _: mpec.Complementarity(expr=mpec.complements(m.x >= 0, m.b >= 1)),
    "DerivativeVar": derivative,
    "Disjunct": lambda m, _: gdp.Disjunct([1, 2]),
    "Disjunction": lambda m, _: gdp.Disjunction(expr=[[m.x <= 0], [m.x >= 2]]),
    "LogicalConstraint": logical,
    "SOSConstraint": ordered_set,
    "SubModel": lambda m, _: SubModel([1]),
}


def with_component(kind):
    _, model, parties = in_pyomo()
    model.part = pyo.Block()
    model.part.odd = KINDS[kind](model, model.part)
    if kind == "SubModel":
        model.part.odd[1].row = pyo.Constraint(expr=model.x <= 1)
    return model, parties


@pytest.mark.parametrize("kind", KINDS)
def test_a_component_that_is_not_understood_is_refused_while_active(kind):
    model, parties = with_component(kind)
    with pytest.raises(InputError, match=rf"the {kind} 'part\.odd' is not supported"):
        from_pyomo(model, parties)
    model.part.deactivate()
    assert json_text(from_pyomo(model, parties)) == json_text(PLAN)


def test_an_indexed_component_counts_while_any_part_is_active():
    model, parties = with_component("SubModel")
    model.part.odd[1].deactivate()
    assert json_text(from_pyomo(model, parties)) == json_text(PLAN)


@pytest.mark.parametrize(
    ("kind", "steps"),
    [
        ("Arc", ["network.expand_arcs"]),
        ("Complementarity", ["mpec.simple_disjunction", "gdp.bigm"]),
        ("DerivativeVar", ["dae.finite_difference"]),
        ("Disjunction", ["gdp.bigm"]),
        ("Disjunction", ["gdp.hull"]),
        ("LogicalConstraint", ["contrib.logical_to_disjunctive", "gdp.bigm"]),
    ],
)
def test_the_advice_of_a_refusal_works(kind, steps):
    model, parties = with_component(kind)
    model.b.setub(9)
    with pytest.raises(InputError, match=".*".join(steps)):
        from_pyomo(model, parties)
    for step in steps:
        pyo.TransformationFactory(step).apply_to(model)
    assert len(from_pyomo(model, parties).row_names) > len(PLAN.row_names)


def test_passive_components_change_nothing_but_a_suffix_of_ordered_sets_is_refused():
    _, model, parties = in_pyomo()
    model.towns = pyo.Set(initialize=["a"])
    model.days = pyo.RangeSet(3)
    model.view = pyo.SetOf([1, 2])
    model.twice = pyo.Expression(expr=2 * model.x)
    model.check = pyo.BuildCheck(rule=lambda m: True)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.unused_price = pyo.Param(mutable=True)
    model.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    assert json_text(from_pyomo(model, parties)) == json_text(PLAN)
    model.sosno[model.x] = 1
    with pytest.raises(InputError, match="special ordered sets 'sosno'"):
        from_pyomo(model, parties)


def test_a_kernel_model_is_refused():
    model = pyomo.kernel.block()
    model.x = pyomo.kernel.variable()
    with pytest.raises(InputError, match=r"pyomo\.kernel models are not supported"):
        from_pyomo(model, [])
    with pytest.raises(InputError, match=r"pyomo\.kernel models are not supported"):
        write_back(model, Result(status="optimal", values={"x": 1}))


USES = {
    "coefficient": ("the row 'budget'", lambda m, p: m.budget.set_value(p * m.x + m.a <= 1)),
    "constant": ("the row 'budget'", lambda m, p: m.budget.set_value(m.x + p <= 1)),
    "limit": ("the row 'budget'", lambda m, p: m.budget.set_value(m.x <= p)),
    "range": ("the row 'budget'", lambda m, p: m.budget.set_value((2 * p, m.x, 9))),
    "objective": ("the objective 'value'", lambda m, p: m.value.set_value(p * m.x)),
    "bound": ("a bound of 'b'", lambda m, p: m.b.setub(p)),
    "integer's bound": ("a bound of 'a'", lambda m, p: m.a.setlb(p + 1)),
}


@pytest.mark.parametrize("use", USES)
def test_a_param_without_a_value_is_named(use):
    _, model, parties = in_pyomo()
    model.cost = pyo.Param([1, 2], mutable=True, initialize={1: 5})
    place, apply = USES[use]
    apply(model, model.cost[2])
    with pytest.raises(InputError, match=rf"{place} needs the Param 'cost\[2\]', which has no val"):
        from_pyomo(model, parties)


@pytest.mark.parametrize("name", ["x", "unused"])
def test_a_fixed_variable_without_a_value_is_named(name):
    _, model, (first, second) = in_pyomo()
    model.component(name).fix()
    with pytest.raises(InputError, match=f"'{name}'.* has no value"):
        from_pyomo(model, [first | {"variables": [model.a, model.unused]}, second])


def test_an_empty_expression_is_named():
    _, model, parties = in_pyomo()
    model.later = pyo.Expression()
    model.budget.set_value(model.x + model.later <= 1)
    with pytest.raises(InputError, match="needs the Expression 'later', which has no value"):
        from_pyomo(model, parties)


def test_a_component_of_the_wrong_kind_is_named():
    _, model, (first, second) = in_pyomo()
    with pytest.raises(InputError, match="follower 2: 'b' is not a row"):
        from_pyomo(model, [first, second | {"rows": model.b}])
