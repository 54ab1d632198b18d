"""A reaction for a neighbouring x, ties included, against a fresh HiGHS MILP without them."""

import time
from dataclasses import replace

import numpy as np
from harness import Table, make_parser

from mpi_stackelberg import make_problem, read_problem
from mpi_stackelberg.leader.moves.steps import make_space, step
from mpi_stackelberg.model.milp import make_highs, run_highs
from mpi_stackelberg.model.parameters import Parameters
from mpi_stackelberg.parallel.team import Layout, Team
from mpi_stackelberg.run.preparation import make_plain, prepare
from mpi_stackelberg.runtime.clock import Clock
from mpi_stackelberg.runtime.streams import stream

NAMES = [
    "max-flow-154",
    "max-flow-continuous-154",
    "shortest-path-241",
    "facilities-50x60",
    "divisions-40",
]
OTHERS = (
    "field/critical-node/cng-100-1.aux",
    "field/independent-set/bisp-50-1.aux",
    "decentralized/aligned-n90-1.json",
)
STEPS, SAMPLES = 300, 5


def blocks_of_three_rows():
    """30 divisions, each with 15 projects and three resources. The leader shares out one."""
    rng, count = np.random.default_rng(1), 30
    rows = [
        {15 * at + k: int(rng.integers(1, 12)) for k in range(15)}
        for at in range(count)
        for _ in range(3)
    ]
    shares = [{at: -1} if row == 0 else {} for at in range(count) for row in range(3)]
    gains, zeros = rng.integers(1, 20, (2, 1, 15 * count)), np.zeros((2, count))
    bounds = [[[0, 40]] * count, [[0, 1]] * 15 * count]
    problem = make_problem(
        zeros,
        gains,
        [*shares, [1] * count],
        [[*rows, {}]],
        [0, 40, 40] * count + [600],
        bounds=bounds,
        leader_rows=[3 * count],
    )
    return replace(problem, name="divisions of three rows")


def by_highs(bilevel, point):
    milp, rows, split = bilevel.milp, bilevel.joint.rows, bilevel.leader_count
    part, x = (
        milp.part(rows, bilevel.joint.columns),
        np.append(point[:split], 0.0 * bilevel.joint.columns),
    )
    limits = tuple(side[rows] - milp.matrix.dot(x)[rows] for side in bilevel.limits)
    start = time.perf_counter()
    highs = make_highs(
        bilevel.follower_objective[split:],
        (part.lower, part.upper),
        part.integer,
        part.matrix,
        limits,
    )
    y = run_highs(highs).point
    return time.perf_counter() - start, None if y is None else bilevel.joint.objective.value(
        np.append(point[:split], y)
    )


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    paths = [f"applications/{name}.aux" for name in NAMES] + list(OTHERS)
    table = Table("reactions", "instance", "engine", "ours, ms", "HiGHS, ms", "ratio")
    for problem in [
        blocks_of_three_rows(),
        *(read_problem(arguments.instances / path) for path in paths),
    ]:
        parameters, team = Parameters().settled(1), Team(None, Layout.plan(1, 1, None))
        root, oracle = prepare(
            team, make_plain(problem, parameters), parameters, None, Clock(0, None)
        )
        space, state, point, found, spent = (
            make_space(oracle.bilevel),
            stream(1),
            root.high_point,
            [],
            [],
        )
        while len(found) < STEPS:
            if step(space, trial := point.copy(), 1, state):
                start = time.perf_counter()
                reaction = oracle.react(trial)[0]
                spent.append(time.perf_counter() - start)
                found.append(reaction)
                point = oracle.point(reaction)
        chosen = [each for each in found if each.feasible][:: STEPS // SAMPLES][:SAMPLES]
        theirs, levels = zip(
            *(by_highs(oracle.bilevel, oracle.point(each)) for each in chosen), strict=True
        )
        if not all(each.proved for each in found) or not np.allclose(
            levels, [each.follower_value for each in chosen]
        ):
            raise RuntimeError(f"{problem.name}: the two disagree")
        ours, theirs = np.mean(spent[1:]) * 1e3, np.mean(theirs) * 1e3
        table.add(
            problem.name, oracle.engine, f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:.0f}"
        )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
