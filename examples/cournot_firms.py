"""Cournot firms, in Pyomo: a regulator taxes emissions, and the firms compete in quantities."""

import pyomo.environ as pyo

import mpi_stackelberg as ms

FIRMS = {"coal": (10, 1.0, 40), "gas": (22, 0.4, 30), "wind": (30, 0.0, 14)}
"""The cost of a unit, its emissions, and the capacity."""
TOP_PRICE = 100  # The price falls by 1 for each unit that is sold.
HARM = 45  # Of a unit of emissions.

model = pyo.ConcreteModel("cournot")
model.tax = pyo.Var(bounds=(0, 60))
model.output = pyo.Var(list(FIRMS), bounds=lambda _, firm: (0, FIRMS[firm][2]))

total = sum(model.output.values())
model.welfare = pyo.Objective(
    expr=TOP_PRICE * total
    - total**2 / 2
    - sum((cost + HARM * dirt) * model.output[firm] for firm, (cost, dirt, _) in FIRMS.items()),
    sense=pyo.maximize,
)
firms = [
    {
        "name": firm,
        "variables": [model.output[firm]],
        "rows": [],
        "objective": (TOP_PRICE - total - cost - dirt * model.tax) * model.output[firm],
        "sense": "max",
    }
    for firm, (cost, dirt, _) in FIRMS.items()
]
problem = ms.from_pyomo(model, firms)

if __name__ == "__main__":
    result = ms.solve(problem, followers="nash")
    ms.write_back(model, result)
    print(result)
    print(f"tax {model.tax.value:.4g}, price {TOP_PRICE - pyo.value(total):.4g}")
    print({firm: round(model.output[firm].value, 2) for firm in FIRMS})
