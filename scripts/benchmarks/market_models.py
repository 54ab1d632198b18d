"""Seeded models with convex followers, of other shapes than those of the reference instances."""

from collections.abc import Callable
from itertools import product

import numpy as np
import pyomo.environ as pyo

from mpi_stackelberg import Problem, from_pyomo

Random = np.random.Generator


def _follower(variables: list, rows: list, objective: object, sense: str, **more: object) -> dict:
    return {"variables": variables, "rows": rows, "objective": objective, "sense": sense, **more}


def nodal(rng: Random, size: int) -> Problem:
    """A producer withholds capacity on a ring of lines, and is paid each node's price."""
    m, nodes, hours = pyo.ConcreteModel(), range(size), range(3)
    cost, most = rng.integers(10, 70, (size, 2)).tolist(), rng.integers(20, 60, (size, 2)).tolist()
    demand, own = rng.integers(30, 90, (3, size)).tolist(), nodes[::2]
    m.offer = pyo.Var(own, bounds=(0, 50))
    m.price = pyo.Var(hours, nodes, bounds=(0, 120))
    m.sold = pyo.Var(hours, own, bounds=(0, None))
    m.rival = pyo.Var(hours, nodes, range(2), bounds=lambda _, __, n, k: (0, most[n][k]))
    m.short = pyo.Var(hours, nodes, bounds=(0, None))
    m.flow = pyo.Var(hours, nodes, bounds=(-15, 15))
    m.offered = pyo.Constraint(hours, own, rule=lambda m, t, n: m.sold[t, n] - m.offer[n] <= 0)

    @m.Constraint(hours, nodes)
    def balance(m: pyo.ConcreteModel, t: int, n: int) -> object:
        local = (
            m.rival[t, n, 0] + m.rival[t, n, 1] + m.short[t, n] + (m.sold[t, n] if n in own else 0)
        )
        return local + m.flow[t, (n - 1) % size] - m.flow[t, n] == demand[t][n]

    m.gain = pyo.Objective(expr=sum((m.price[at] - 15) * m.sold[at] for at in m.sold), sense=-1)
    paid = sum(cost[n][k] * m.rival[t, n, k] for t, n, k in m.rival)
    paid += 15 * sum(m.sold.values()) + 120 * sum(m.short.values())
    duals = [(m.price[at], m.balance[at]) for at in m.price]
    variables = [m.sold, m.rival, m.short, m.flow]
    return from_pyomo(m, [_follower(variables, [m.balance, m.offered], paid, "min", duals=duals)])


def comfort(rng: Random, size: int) -> Problem:
    """A supplier's hourly prices, for households who mind the square of a shifted load."""
    m, homes, hours = pyo.ConcreteModel(), range(size), range(12)
    wish, pain = rng.uniform(0, 3, (size, 12)).round(1), rng.integers(2, 9, size).tolist()
    cost = rng.integers(5, 22, 12).tolist()
    m.price = pyo.Var(hours, bounds=(5, 40))
    m.use = pyo.Var(homes, hours, bounds=(0, 3))
    m.mean = pyo.Constraint(expr=sum(m.price.values()) <= 12 * 22)
    m.need = pyo.Constraint(
        homes, rule=lambda m, h: sum(m.use[h, :]) >= round(0.7 * wish[h].sum(), 1)
    )
    m.gain = pyo.Objective(
        expr=sum((m.price[t] - cost[t]) * m.use[h, t] for h, t in m.use), sense=-1
    )

    def burden(h: int) -> object:
        return sum(
            m.price[t] * m.use[h, t] + pain[h] * (m.use[h, t] - float(wish[h, t])) ** 2
            for t in hours
        )

    return from_pyomo(
        m, [_follower(list(m.use[h, :]), [m.need[h]], burden(h), "min") for h in homes]
    )


def levy(rng: Random, size: int) -> Problem:
    """A levy in each of three regions, on Cournot firms who sell in all. It must cut emissions."""
    m, firms, regions = pyo.ConcreteModel(), range(size), range(3)
    cost, dirt = rng.integers(8, 35, (size, 3)).tolist(), rng.uniform(0, 1, size).round(2).tolist()
    top, most = rng.integers(80, 130, 3).tolist(), rng.integers(15, 50, size).tolist()
    m.levy = pyo.Var(regions, bounds=(0, 50))
    m.sold = pyo.Var(firms, regions, bounds=(0, None))
    m.size = pyo.Constraint(firms, rule=lambda m, f: sum(m.sold[f, :]) <= most[f])
    emitted = sum(dirt[f] * m.sold[f, r] for f, r in m.sold)
    m.target = pyo.Constraint(expr=emitted <= round(0.85 * np.dot(dirt, most)))
    total = [sum(m.sold[:, r]) for r in regions]
    worth = sum(top[r] * total[r] - total[r] ** 2 / 2 for r in regions)
    m.gain = pyo.Objective(expr=worth - sum(cost[f][r] * m.sold[f, r] for f, r in m.sold), sense=-1)

    def profit(f: int) -> object:
        return sum(
            (top[r] - total[r] - cost[f][r] - dirt[f] * m.levy[r]) * m.sold[f, r] for r in regions
        )

    return from_pyomo(
        m, [_follower(list(m.sold[f, :]), [m.size[f]], profit(f), "max") for f in firms]
    )


def hubs(rng: Random, size: int) -> Problem:
    """An operator opens hubs and sets their fees. Shippers go through them, or go direct."""
    m, shippers, sites = pyo.ConcreteModel(), range(size), range(6)
    via, direct = rng.integers(5, 30, (size, 6)).tolist(), rng.integers(25, 50, size).tolist()
    load, rent = rng.integers(10, 40, size).tolist(), rng.integers(100, 400, 6).tolist()
    m.open = pyo.Var(sites, within=pyo.Binary)
    m.fee = pyo.Var(sites, bounds=(0, 45))
    m.through = pyo.Var(shippers, sites, bounds=(0, None))
    m.direct = pyo.Var(shippers, bounds=(0, None))
    m.moved = pyo.Constraint(
        shippers, rule=lambda m, s: sum(m.through[s, :]) + m.direct[s] == load[s]
    )
    m.room = pyo.Constraint(sites, rule=lambda m, h: sum(m.through[:, h]) <= 6 * size * m.open[h])
    earned = sum(m.fee[h] * m.through[s, h] for s, h in m.through)
    m.gain = pyo.Objective(expr=earned - sum(rent[h] * m.open[h] for h in sites), sense=-1)
    paid = earned + sum(via[s][h] * m.through[s, h] for s, h in m.through)
    paid += sum(direct[s] * m.direct[s] for s in shippers)
    return from_pyomo(m, [_follower([m.through, m.direct], [m.moved, m.room], paid, "min")])


def crops(rng: Random, size: int) -> Problem:
    """Subsidies for crops within a budget, so that farms on land and water use least nitrogen."""
    m, farms, kinds = pyo.ConcreteModel(), range(size), range(5)
    margin, water = rng.integers(20, 60, (size, 5)).tolist(), rng.integers(1, 6, 5).tolist()
    nitrogen, land = rng.integers(1, 20, 5).tolist(), rng.integers(40, 120, size).tolist()
    m.subsidy = pyo.Var(kinds, bounds=(0, 40))
    m.area = pyo.Var(farms, kinds, bounds=lambda _, f, __: (0, 0.6 * land[f]))
    m.land = pyo.Constraint(farms, rule=lambda m, f: sum(m.area[f, :]) <= land[f])
    m.water = pyo.Constraint(
        farms, rule=lambda m, f: sum(water[k] * m.area[f, k] for k in kinds) <= 3 * land[f]
    )
    m.budget = pyo.Constraint(
        expr=sum(m.subsidy[k] * m.area[f, k] for f, k in m.area) <= 6 * sum(land)
    )
    m.gain = pyo.Objective(expr=sum(nitrogen[k] * m.area[f, k] for f, k in m.area))

    def income(f: int) -> object:
        return sum((margin[f][k] + m.subsidy[k]) * m.area[f, k] for k in kinds)

    return from_pyomo(
        m, [_follower(list(m.area[f, :]), [m.land[f], m.water[f]], income(f), "max") for f in farms]
    )


SIZES: dict[Callable[[Random, int], Problem], tuple[int, int]] = {
    nodal: (4, 10),
    comfort: (3, 15),
    levy: (3, 8),
    hubs: (5, 15),
    crops: (5, 25),
}


def drawn(seed: int) -> dict[str, tuple[Problem, str]]:
    """Each model by its name, with its response rule."""
    return {
        f"{make.__name__}-{SIZES[make][at]}-{seed}": (
            make(np.random.default_rng(seed), SIZES[make][at]),
            "nash" if make is levy else "independent",
        )
        for make, at in product(SIZES, range(2))
    }
