"""The two-level problem itself, with most of x fixed, by the general branch and cut."""

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...model.arrays import Floats, Ints, Matrix
from ...proof.branch_and_cut import BranchAndCut
from ...proof.method import ROOT
from .move import Move, Task, is_general


def related(
    rows: Matrix,
    columns: Matrix,
    leader_count: int,
    point: Floats,
    size: int,
    random: np.random.Generator,
) -> Ints:
    """About `size` of the leader's variables that can trade places.

    Rows are drawn one from the other, through the variables in use. A variable is as likely as
    the share of its rows that were drawn.
    """
    if size >= leader_count or not rows.height:
        return np.sort(random.permutation(leader_count)[:size])
    weights = 1 / np.sqrt(np.maximum(np.diff(rows.starts), 1))
    total = columns.dot(weights)[:leader_count] + 1e-9
    used = np.flatnonzero(point[:leader_count])
    drawn = np.zeros(rows.height)
    free = np.zeros(leader_count, bool)
    share = np.clip(size / leader_count * random.uniform(0.7, 3), 0, 0.6)
    free[random.choice(used if len(used) else leader_count)] = True
    for _ in range(4):
        drawn[columns.take(np.flatnonzero(free)).columns] = 1
        near = columns.dot(weights * drawn)[:leader_count] / total + 0.1 * random.random(
            leader_count
        )
        free[
            used[
                np.argsort(-near[used])[
                    : min(3 * free.sum(), int(share * len(used)) + 1) + int(share * len(used) / 4)
                ]
            ]
        ] = True
    drawn[columns.take(np.flatnonzero(free)).columns] = 1
    near = (
        columns.dot(weights * drawn)[:leader_count] / total
        + 0.1 * random.random(leader_count)
        + 2 * free
    )
    return np.sort(np.argsort(-near)[:size])


class Neighbourhood(Move):
    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        if starting or not is_general(oracle) or not oracle.bilevel.leader_count:
            return False
        return oracle.kept(BranchAndCut.build) is not None

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._columns = self.bilevel.milp.matrix.transposed()

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        leader_count = self.bilevel.leader_count
        method = self.oracle.kept(BranchAndCut.build)
        assert method is not None
        current = self.parent(task, random)
        method.begin({}, current.leader_value if current.feasible else -np.inf, [current])
        size = min(10 ** random.uniform(1, 3), 0.7 * leader_count) + 1
        while method.work < task.work and not oracle.halt:
            point = oracle.point(current)
            fixed = np.ones(leader_count, bool)
            fixed[
                related(
                    self.bilevel.milp.matrix, self._columns, leader_count, point, int(size), random
                )
            ] = False
            columns = np.flatnonzero(fixed)
            node = ROOT.narrowed(
                np.inf,
                np.append(2 * columns, 2 * columns + 1),
                np.append(point[columns], -point[columns]),
            )
            size *= 0.6 if method.explore(node, method.work + task.work // 3) else 1.5
            method.work += 20_000 + 2 * len(self._columns.values)
            current = max([current, *method.found.values()], key=lambda each: each.merit)
            if size > 2 * leader_count:
                break
        found = sorted(method.found.values(), key=lambda r: r.merit)[-2:]
        return Findings(found, method.work, method.runs)
