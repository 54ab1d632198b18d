"""Facility location, in Pyomo: open shops for customers who go to the nearest, or to a rival."""

import pyomo.environ as pyo

import mpi_stackelberg as ms

RENT = {"mall": 6, "station": 4, "harbour": 5}
SPENDS = {"north": 9, "south": 7, "west": 3}
MINUTES_SAVED = {  # against the trip to the rival
    "north": {"mall": 5, "station": 2, "harbour": -4},
    "south": {"mall": -1, "station": -3, "harbour": 6},
    "west": {"mall": 3, "station": -2, "harbour": -1},
}

model = pyo.ConcreteModel("shops")
model.open = pyo.Var(list(RENT), within=pyo.Binary)
model.visit = pyo.Var(list(SPENDS), list(RENT), within=pyo.Binary)
model.profit = pyo.Objective(
    expr=sum(SPENDS[town] * model.visit[town, site] for town, site in model.visit)
    - sum(RENT[site] * model.open[site] for site in RENT),
    sense=pyo.maximize,
)
model.one_shop = pyo.Constraint(list(SPENDS), rule=lambda m, town: sum(m.visit[town, :]) <= 1)
model.only_if_open = pyo.Constraint(
    list(SPENDS), list(RENT), rule=lambda m, town, site: m.visit[town, site] <= m.open[site]
)

customers = {
    "name": "customers",
    "variables": model.visit,
    "rows": [model.one_shop, model.only_if_open],
    "objective": sum(MINUTES_SAVED[t][site] * model.visit[t, site] for t, site in model.visit),
    "sense": "max",
}
problem = ms.from_pyomo(model, [customers])

if __name__ == "__main__":
    result = ms.solve(problem)
    ms.write_back(model, result)
    print(result)
    print("open:", [site for site in RENT if model.open[site].value])
