"""Network interdiction, in PuLP: close roads so that the most a smuggler can move is least."""

import pulp

import mpi_stackelberg as ms

ROADS = {  # (from, to): (capacity, cost of closing it)
    ("port", "a"): (3, 4),
    ("port", "b"): (2, 3),
    ("a", "b"): (1, 1),
    ("a", "city"): (2, 2),
    ("b", "city"): (3, 4),
}
BUDGET = 3

model = pulp.LpProblem("interdiction", pulp.LpMinimize)
closed = {(u, v): model.add_variable(f"closed_{u}_{v}", cat="Binary") for u, v in ROADS}
flow = {(u, v): model.add_variable(f"flow_{u}_{v}", 0, ROADS[u, v][0], "Integer") for u, v in ROADS}


def into(town):
    return pulp.lpSum(flow[u, v] for u, v in ROADS if v == town)


def out_of(town):
    return pulp.lpSum(flow[u, v] for u, v in ROADS if u == town)


model += into("city")
model += pulp.lpSum(cost * closed[road] for road, (_, cost) in ROADS.items()) <= BUDGET, "budget"
rows = [flow[road] <= capacity * (1 - closed[road]) for road, (capacity, _) in ROADS.items()]
rows += [into(town) == out_of(town) for town in "ab"]
for row in rows:
    model += row

smuggler = {"variables": flow, "rows": rows, "objective": into("city"), "sense": "max"}
problem = ms.from_pulp(model, [smuggler])

if __name__ == "__main__":
    result = ms.solve(problem)
    ms.write_back(model, result)
    print(result)
    print("close:", [road for road in ROADS if closed[road].value()])
