"""New models of the six kinds among the studies, each at the larger size, on 2 ranks."""

import tempfile
from pathlib import Path

import numpy as np
import pulp
from harness import Table, make_parser, solve

from mpi_stackelberg import from_pulp
from mpi_stackelberg.formats.conversion import write_problem

SECONDS = 10


def binaries(model, name, keys):
    return {key: model.add_variable(f"{name}{at}", cat="Binary") for at, key in enumerate(keys)}


def total(terms):
    return pulp.lpSum(float(factor) * variable for factor, variable in terms)


def follower(model, variables, rows, objective, sense):
    for row in rows:
        model += row
    return {"variables": variables, "rows": rows, "objective": objective, "sense": sense}


def distances(one, other):
    return np.linalg.norm(one[:, None] - other, axis=2)


def network(random, nodes, count):
    """Each node is joined to the nearest one before it; then come the shortest other edges."""
    places = random.random((nodes, 2)) * 300
    lengths = distances(places, places).round() + 1
    edges = {(int(lengths[node, :node].argmin()), node) for node in range(1, nodes)}
    others = sorted(zip(*np.triu_indices(nodes, 1), strict=True), key=lambda edge: lengths[edge])
    edges = list(dict.fromkeys([*sorted(edges), *others]))[:count]
    return edges, lengths


def outflow(flows, node):
    return total(((a == node) * 2 - 1, flow) for (a, b), flow in flows.items() if node in (a, b))


def hazmat(model, random):
    edges, lengths = network(random, 48, 80)
    arcs = edges + [(b, a) for a, b in edges]
    risks = np.tile([lengths[edge] * random.integers(1, 10) for edge in edges], 2)
    closed = binaries(model, "closed", edges)
    carriers = []
    terms = []
    for carrier in range(20):
        source, sink = random.choice(48, 2, replace=False)
        used = binaries(model, f"used{carrier}_", arcs)
        rows = [outflow(used, at) == int(at == source) - int(at == sink) for at in range(48)]
        rows += [used[a, b] + used[b, a] + closed[a, b] <= 1 for a, b in edges]
        length = total((lengths[arc], used[arc]) for arc in arcs)
        carriers.append(follower(model, used, rows, length, "min"))
        terms += zip(-risks * random.integers(1, 6), used.values(), strict=True)
    model += total(terms)
    return carriers


def grid(model, random):
    lines, _ = network(random, 36, 56)
    cut = binaries(model, "cut", lines)
    loads = random.integers(20, 120, 36).tolist()
    supplies = (random.integers(160, 380, 36) * (random.permutation(36) < 12)).tolist()
    sheds = [model.add_variable(f"shed{bus}", 0, loads[bus]) for bus in range(36)]
    made = [model.add_variable(f"made{bus}", 0, supplies[bus]) for bus in range(36)]
    angles = [model.add_variable(f"angle{bus}", -1.5, 1.5) for bus in range(36)]
    flows = {}
    rows = []
    for a, b in lines:
        most, ease = 50 * int(random.integers(2, 6)), int(random.integers(300, 1000))
        flows[a, b] = flow = model.add_variable(f"flow{a}_{b}", -most, most)
        ohm = flow - ease * (angles[a] - angles[b])
        rows += [ohm <= 3 * ease * cut[a, b], ohm >= -3 * ease * cut[a, b]]
        rows += [flow <= most * (1 - cut[a, b]), flow >= -most * (1 - cut[a, b])]
    rows += [sheds[bus] + made[bus] - outflow(flows, bus) == loads[bus] for bus in range(36)]
    model += pulp.lpSum(sheds)
    model += pulp.lpSum(cut.values()) <= 3
    return [follower(model, [sheds, made, angles, flows], rows, pulp.lpSum(sheds), "min")]


def knockouts(model, random):
    """A reaction turns one metabolite into another, and frees their difference in three goods."""
    count = 70
    contents = random.integers(0, [7, 4, 5], (count, 3))
    contents[0] = 6, 2, 16
    pairs = [(int(random.integers(max(at - 8, 0), at)), at) for at in range(1, count)]
    pairs += [tuple(random.choice(count, 2, replace=False)) for _ in range(132 - len(pairs))]
    out = binaries(model, "out", range(len(pairs)))
    fluxes = []
    balances = [[] for _ in range(count + 3)]

    def add(least, most, terms):
        fluxes.append(model.add_variable(f"flux{len(fluxes)}", least, most))
        for at, factor in terms:
            balances[at].append((factor, fluxes[-1]))
        return fluxes[-1]

    rows = []
    for at, (a, b) in enumerate(pairs):
        reversible = random.random() < 0.2
        freed = contents[a] - contents[b] - [0, 0, 0 if reversible else random.integers(2)]
        flux = add(-1000 * reversible, 1000, [(a, -1), (b, 1), *enumerate(freed, count)])
        rows += [flux <= 1000 * (1 - out[at]), *[flux >= -1000 * (1 - out[at])] * reversible]
    add(0, 10, [(0, 1)])
    add(0, 1000, [(count, -1)])
    add(0, 5, [(count + 1, -1), (count + 2, 2)])
    add(2, 1000, [(count + 2, -1)])
    product, *_ = (add(0, 1000, [(at, -1)]) for at in random.choice(range(1, count), 12, False))
    needs = [(at, -random.uniform(0.5, 2)) for at in random.choice(range(1, count), 4, False)]
    growth = add(0.1, 1000, [*((at, round(need, 2)) for at, need in needs), (count + 2, -20)])
    rows += [total(terms) == 0 for terms in balances]
    model += product
    model += pulp.lpSum(out.values()) <= 3
    return [follower(model, fluxes, rows, 1 * growth, "max")]


def scenarios(model, random):
    built = binaries(model, "built", range(12)).values()
    terms = list(zip(-random.integers(150, 350, 12) / 100, built, strict=True))
    users = []
    for user in range(500):
        taken = binaries(model, f"taken{user}_", range(8)).values()
        load, room, value = (
            total(zip(random.integers(1, most, len(each)), each, strict=True))
            for most, each in ((13, taken), (7, built), (21, taken))
        )
        users.append(follower(model, list(taken), [load <= room + 5], value, "max"))
        terms += zip(random.integers(-5, 21, 8) / 500, taken, strict=True)
    model += total(terms)
    return users


def clique(model, random):
    deleted, chosen = (binaries(model, name, range(60)) for name in ("deleted", "chosen"))
    apart = zip(*np.nonzero(np.triu(random.random((60, 60)) < 0.3, 1)), strict=True)
    rows = [chosen[a] + chosen[b] <= 1 for a, b in apart]
    rows += [chosen[node] + deleted[node] <= 1 for node in range(60)]
    model += -pulp.lpSum(chosen.values())
    model += pulp.lpSum(deleted.values()) <= 10
    return [follower(model, chosen, rows, pulp.lpSum(chosen.values()), "max")]


def rivals(model, random):
    ours, theirs = (binaries(model, name, range(30)) for name in ("ours", "theirs"))
    kept = binaries(model, "kept", range(100))
    rows = [pulp.lpSum(theirs.values()) <= 3, *(ours[at] + theirs[at] <= 1 for at in range(30))]
    orders = distances(random.random((100, 2)), random.random((30, 2))).argsort()
    for customer, order in enumerate(orders):
        for place, site in enumerate(order):
            nearer = pulp.lpSum(theirs[each] for each in order[:place])
            rows.append(kept[customer] >= ours[site] - nearer)

    def worth(variables, least, most):
        return total((random.integers(least, most), each) for each in variables.values())

    model += worth(kept, 10, 50) - worth(ours, 40, 130)
    model += pulp.lpSum(ours.values()) <= 3
    cost = worth(kept, 10, 50) + worth(theirs, 40, 130)
    return [follower(model, [kept, theirs], rows, cost, "min")]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    table = Table("drawn", "kind", "proved", "s, by seed", "most MB a rank")
    for make in hazmat, grid, knockouts, scenarios, clique, rivals:
        results = []
        for seed in arguments.seeds:
            model = pulp.LpProblem(make.__name__, pulp.LpMaximize)
            problem = from_pulp(model, make(model, np.random.default_rng(seed)))
            with tempfile.TemporaryDirectory() as folder:
                write_problem(problem, path := Path(folder, "model.mps"), force=False)
                aux = path.with_suffix(".aux")
                results.append(solve(aux, time_limit=SECONDS, followers="independent"))
        proved = sum(each["status"] == "optimal" for each in results)
        times = ", ".join(f"{each['wall']:.1f}" for each in results)
        memory = max(each["memory"] for each in results)
        table.add(make.__name__, f"{proved} of {len(results)}", times, f"{memory:.0f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
