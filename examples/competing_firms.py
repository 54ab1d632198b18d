"""Competing firms, in Pyomo: a regulator caps the water that three firms draw from one river.

No firm gives way to another, so they settle where none can gain alone: a Nash equilibrium. The
regulator cannot choose among those, and plans for the worst.
"""

import pyomo.environ as pyo

import mpi_stackelberg as ms

GOODS = {  # a batch's (water, profit to the firm, worth to the region after its pollution)
    ("brewery", "beer"): (2, 5, 6),
    ("brewery", "soda"): (1, 2, 2),
    ("farm", "rice"): (3, 7, 1),
    ("farm", "beans"): (1, 2, 4),
    ("mill", "paper"): (3, 8, -2),
    ("mill", "card"): (2, 4, 3),
}
FIRMS = ["brewery", "farm", "mill"]
BATCHES = 2  # that a firm can make in all
RIVER = 12
LEAST_PERMIT = 2  # every firm has a right to this much
WORTH_OF_WATER = 1  # for each unit that stays in the river

model = pyo.ConcreteModel("river")
model.cap = pyo.Var(within=pyo.Integers, bounds=(0, RIVER))
model.permit = pyo.Var(FIRMS, within=pyo.Integers, bounds=(LEAST_PERMIT, 6))
model.make = pyo.Var(list(GOODS), within=pyo.Integers, bounds=(0, BATCHES))

water, profit, worth = (
    {firm: sum(GOODS[g][at] * model.make[g] for g in GOODS if g[0] == firm) for firm in FIRMS}
    for at in range(3)
)
model.river = pyo.Constraint(expr=sum(water.values()) <= model.cap)
model.allowed = pyo.Constraint(FIRMS, rule=lambda m, firm: water[firm] <= m.permit[firm])
model.plant = pyo.Constraint(FIRMS, rule=lambda m, firm: sum(m.make[firm, :]) <= BATCHES)
model.welfare = pyo.Objective(
    expr=sum(worth.values()) + WORTH_OF_WATER * (RIVER - sum(water.values())), sense=pyo.maximize
)

firms = [
    {
        "name": firm,
        "variables": list(model.make[firm, :]),
        "rows": [model.river, model.allowed[firm], model.plant[firm]],
        "objective": profit[firm],
        "sense": "max",
    }
    for firm in FIRMS
]
problem = ms.from_pyomo(model, firms)

if __name__ == "__main__":
    result = ms.solve(problem, followers="nash", ties="pessimistic")
    ms.write_back(model, result)
    print(result)
    print("cap:", model.cap.value, "permits:", {firm: model.permit[firm].value for firm in FIRMS})
    print("made:", {good: model.make[good].value for good in GOODS if model.make[good].value})
