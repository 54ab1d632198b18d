"""A budget among divisions, in PuLP: each spends its grant on what is best for itself."""

import pulp

import mpi_stackelberg as ms

PROJECTS = {  # (cost, worth to the division, worth to the firm)
    "sales": {"fair": (3, 8, 2), "website": (2, 4, 7), "training": (1, 1, 3)},
    "plant": {"robot": (4, 9, 9), "roof": (2, 5, 1), "sensors": (2, 3, 6)},
    "lab": {"patent": (3, 7, 8), "retreat": (1, 3, 0)},
}
BUDGET = 8

model = pulp.LpProblem("budgets", pulp.LpMaximize)
grants = {name: model.add_variable(f"grant_{name}", 0, 6, "Integer") for name in PROJECTS}
model += pulp.lpSum(grants.values()) <= BUDGET, "budget"

divisions, firm = [], []
for name, projects in PROJECTS.items():
    chosen = [model.add_variable(project, cat="Binary") for project in projects]
    cost, own, shared = (pulp.lpDot(part, chosen) for part in zip(*projects.values(), strict=True))
    model += cost <= grants[name], name
    divisions.append(
        {"name": name, "variables": chosen, "rows": [name], "objective": own, "sense": "max"}
    )
    firm.append(shared)
model += pulp.lpSum(firm)

problem = ms.from_pulp(model, divisions)

if __name__ == "__main__":
    result = ms.solve(problem, followers="independent")
    ms.write_back(model, result)
    print(result)
    print("grants:", {name: grant.value() for name, grant in grants.items()})
