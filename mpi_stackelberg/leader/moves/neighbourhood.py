"""The two-level problem itself, with most of x fixed, by the general branch and cut."""

import numpy as np

from ...followers.reactor import Findings, Reactor
from ...model.arrays import Floats, Ints, Matrix
from ...proof.branch_and_cut import BranchAndCut
from ...proof.method import ROOT
from .move import Move, Task, is_general


def related(
    rows: Matrix, columns: Matrix, split: int, point: Floats, size: int, random: np.random.Generator
) -> Ints:
    """About `size` of the leader's variables that can trade places.

    Rows are drawn one from the other, through the variables in use. A variable is as likely as
    the share of its rows that were drawn.
    """
    if size >= split or not rows.height:
        return np.sort(random.permutation(split)[:size])
    weights = 1 / np.sqrt(np.maximum(np.diff(rows.starts), 1))
    total = columns.dot(weights)[:split] + 1e-9
    used = np.flatnonzero(point[:split])
    drawn, free = np.zeros(rows.height), np.zeros(split, bool)
    share = np.clip(size / split * random.uniform(0.7, 3), 0, 0.6)
    free[random.choice(used if len(used) else split)] = True
    for _ in range(4):
        drawn[columns.take(np.flatnonzero(free)).columns] = 1
        near = columns.dot(weights * drawn)[:split] / total + 0.1 * random.random(split)
        free[
            used[
                np.argsort(-near[used])[
                    : min(3 * free.sum(), int(share * len(used)) + 1) + int(share * len(used) / 4)
                ]
            ]
        ] = True
    drawn[columns.take(np.flatnonzero(free)).columns] = 1
    near = columns.dot(weights * drawn)[:split] / total + 0.1 * random.random(split) + 2 * free
    return np.sort(np.argsort(-near)[:size])


class Neighbourhood(Move):
    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        if starting or not is_general(reactor) or not reactor.bilevel.split:
            return False
        return reactor.kept(BranchAndCut.build) is not None

    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._columns = self.bilevel.milp.matrix.transposed()

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        reactor, split, method = (
            self.reactor,
            self.bilevel.split,
            self.reactor.kept(BranchAndCut.build),
        )
        assert method is not None
        current = self.parent(task, random)
        method.begin({}, current.gain if current.feasible else -np.inf, [current])
        size = min(10 ** random.uniform(1, 3), 0.7 * split) + 1
        while method.work < task.nodes and not reactor.halt:
            point = reactor.point(current)
            fixed = np.ones(split, bool)
            fixed[
                related(self.bilevel.milp.matrix, self._columns, split, point, int(size), random)
            ] = False
            columns = np.flatnonzero(fixed)
            node = ROOT.narrowed(
                np.inf,
                np.append(2 * columns, 2 * columns + 1),
                np.append(point[columns], -point[columns]),
            )
            size *= 0.6 if method.explore(node, method.work + task.nodes // 3) else 1.5
            method.work += 20_000 + 2 * len(self._columns.values)
            current = max([current, *method.found.values()], key=lambda each: each.merit)
            if size > 2 * split:
                break
        found = sorted(method.found.values(), key=lambda r: r.merit)[-2:]
        return Findings(found, method.work, method.runs)
