"""Tolls, in Pyomo: price a network's motorways for travellers who each take a cheapest route."""

import pyomo.environ as pyo
from matplotlib.figure import Figure

import mpi_stackelberg as ms

TOWNS = {  # where each is drawn
    "Aston": (0, 2),
    "Brook": (0, 0),
    "Cross": (2, 1),
    "Dale": (4, 1),
    "Eden": (6, 2),
    "Ford": (6, 0),
}
ROADS = {  # (from, to): what time and fuel cost one car
    ("Aston", "Cross"): 2,
    ("Aston", "Eden"): 14,
    ("Brook", "Cross"): 2,
    ("Brook", "Dale"): 9,
    ("Brook", "Ford"): 11,
    ("Cross", "Dale"): 2,
    ("Dale", "Eden"): 1,
    ("Dale", "Ford"): 4,
    ("Ford", "Eden"): 5,
}
MOTORWAYS = [("Cross", "Dale"), ("Dale", "Eden")]
TRIPS = {  # (from, to, cars)
    "commuters": ("Aston", "Eden", 30),
    "hauliers": ("Brook", "Ford", 10),
    "shoppers": ("Brook", "Dale", 20),
}

model = pyo.ConcreteModel("tolls")
model.toll = pyo.Var(MOTORWAYS, within=pyo.NonNegativeReals)
model.use = pyo.Var(list(TRIPS), list(ROADS), bounds=(0, 1))


def tolls_paid(trip):
    return sum(model.toll[road] * model.use[trip, road] for road in MOTORWAYS)


@model.Constraint(list(TRIPS), list(TOWNS))
def route(model, trip, town):
    start, end, _ = TRIPS[trip]
    leaving = sum(model.use[trip, u, v] for u, v in ROADS if u == town)
    arriving = sum(model.use[trip, u, v] for u, v in ROADS if v == town)
    return leaving - arriving == (town == start) - (town == end)


model.revenue = pyo.Objective(
    expr=sum(cars * tolls_paid(trip) for trip, (_, _, cars) in TRIPS.items()), sense=pyo.maximize
)
travellers = [
    {
        "name": trip,
        "variables": [model.use[trip, road] for road in ROADS],
        "rows": [model.route[trip, town] for town in TOWNS],
        "objective": sum(ROADS[road] * model.use[trip, road] for road in ROADS) + tolls_paid(trip),
        "sense": "min",
    }
    for trip in TRIPS
]
problem = ms.from_pyomo(model, travellers)


def draw(path):
    """Save the network, with the tolls and the traffic that the model's variables hold."""
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    paper = {"boxstyle": "round", "facecolor": "white", "edgecolor": "none"}
    for road, cost in ROADS.items():
        start, end = (TOWNS[town] for town in road)
        cars = sum(cars * model.use[trip, road].value for trip, (_, _, cars) in TRIPS.items())
        label = f"cost {cost}"
        colour = "dimgrey"
        if road in MOTORWAYS:
            label += f" + toll {model.toll[road].value:.3g}"
            colour = "firebrick"
        label += f"\n{cars:.0f} cars" if round(cars) else ""
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 0.8 + cars / 15}
        axes.annotate("", end, start, arrowprops=arrow | {"shrinkA": 24, "shrinkB": 24})
        middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        axes.text(*middle, label, color=colour, size=9, ha="center", va="center", bbox=paper)
    for town, place in TOWNS.items():
        axes.scatter(*place, s=1700, color="lightsteelblue")
        axes.text(*place, town, ha="center", va="center")
    axes.set_title(f"Tolls on the red roads earn {pyo.value(model.revenue):.6g}")
    axes.margins(0.06, 0.12)
    axes.set_axis_off()
    figure.savefig(path)
    return figure


if __name__ == "__main__":
    result = ms.solve(problem, followers="independent")
    ms.write_back(model, result)
    print(result)
    print("tolls:", {road: model.toll[road].value for road in MOTORWAYS})
    draw("tolls.png")
    print("wrote tolls.png")
