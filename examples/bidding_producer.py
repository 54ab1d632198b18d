"""A producer who bids into a market, in Pyomo. It is paid the market's price, which is a dual."""

import pyomo.environ as pyo

import mpi_stackelberg as ms

DEMAND = {"night": 70, "morning": 130, "evening": 165}  # MW
RIVALS = {"hydro": (50, 10), "coal": (45, 28), "gas": (40, 45), "oil": (60, 80)}  # (MW, bid)
CAPACITY = 60
COST = 20
PRICE_CAP = 100

model = pyo.ConcreteModel("bidding")
model.bid = pyo.Var(list(DEMAND), bounds=(0, PRICE_CAP))
model.price = pyo.Var(list(DEMAND), bounds=(0, PRICE_CAP))
model.sold = pyo.Var(list(DEMAND), bounds=(0, CAPACITY))
model.rival = pyo.Var(list(DEMAND), list(RIVALS), bounds=lambda _, __, at: (0, RIVALS[at][0]))


@model.Constraint(list(DEMAND))
def balance(model, hour):
    return model.sold[hour] + sum(model.rival[hour, each] for each in RIVALS) == DEMAND[hour]


model.profit = pyo.Objective(
    expr=sum((model.price[hour] - COST) * model.sold[hour] for hour in DEMAND), sense=pyo.maximize
)
market = {
    "name": "market",
    "variables": [model.sold, model.rival],
    "rows": [model.balance],
    "objective": sum(model.bid[hour] * model.sold[hour] for hour in DEMAND)
    + sum(RIVALS[each][1] * model.rival[hour, each] for hour in DEMAND for each in RIVALS),
    "sense": "min",
    "duals": [(model.price[hour], model.balance[hour]) for hour in DEMAND],
}
problem = ms.from_pyomo(model, [market])

if __name__ == "__main__":
    result = ms.solve(problem)
    ms.write_back(model, result)
    print(result)
    for hour in DEMAND:
        bid, sold, price = (each[hour].value for each in (model.bid, model.sold, model.price))
        print(f"{hour}: bid {bid:.4g}, and sell {sold:.4g} MW at {price:.4g}")
