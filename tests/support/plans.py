"""One small model as arrays, in PuLP and in Pyomo."""

import pulp
import pyomo.environ as pyo

from mpi_stackelberg import from_pulp, from_pyomo, make_problem

PLAN = make_problem(
    c=[[2], [0], [1]],
    d=[[[1], [3]], [[4], [0]], [[0], [-1]]],
    A=[[1], [0], [2]],
    B=[[[1], [1], [0]], [[1], [-1], [0]]],
    b=[5, None, 4],
    b_lower=[None, -2, 4],
    leader_rows=["fixed"],
    senses=["max", "max", "min"],
    constants=[7, 0, 2],
    bounds=[[[0, 3]], [[0, 1]], [[0.5, None]]],
    integer=[[True], [True], [False]],
    name="plan",
    party_names=["leader", "north", "follower 2"],
    variable_names=[["x"], ["a"], ["b"]],
    row_names=["budget", "balance", "fixed"],
)


def followers(x, a, b, budget, balance):
    return [
        {"name": "north", "variables": a, "rows": [budget], "objective": 4 * a, "sense": "max"},
        {"variables": {0: [b]}, "rows": [budget, balance], "objective": x - b + 2, "sense": 1},
    ]


def in_pulp():
    model = pulp.LpProblem("plan", pulp.LpMaximize)
    x, a = model.add_variable("x", 0, 3, "Integer"), model.add_variable("a", cat="Binary")
    b = model.add_variable("b", 0.5)
    model += 2 * x + a + 3 * b + 7
    model += (budget := x + a + b <= 5), "budget"
    model += a + 2 >= b, "balance"
    model += 2 * x == 4, "fixed"
    return from_pulp, model, followers(x, a, b, budget, "balance")


def in_pyomo():
    m = pyo.ConcreteModel("plan")
    m.x, m.a = pyo.Var(within=pyo.Integers, bounds=(0, 3)), pyo.Var(within=pyo.Binary)
    m.b, m.unused = pyo.Var(bounds=(0.5, None)), pyo.Var()
    m.price = pyo.Param(initialize=3, mutable=True)
    m.value = pyo.Objective(expr=2 * m.x + m.a + m.price * m.b + 7, sense=pyo.maximize)
    m.budget = pyo.Constraint(expr=m.x + m.a + m.b <= 5)
    m.balance = pyo.Constraint(expr=m.a - m.b + 2 >= 0)
    m.fixed = pyo.Constraint(expr=2 * m.x == 4)
    m.dropped = pyo.Constraint(expr=m.x <= 0)
    m.dropped.deactivate()
    return from_pyomo, m, followers(m.x, m.a, m.b, m.budget, m.balance)
