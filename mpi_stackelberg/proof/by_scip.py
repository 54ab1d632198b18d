"""Methods that state the whole problem as one program, for SCIP.

A node gets a few short tries, then a long one. If that is not enough, it falls into the subtrees
that SCIP left open, which are tried in the same way. SCIP's points only count once the followers
have reacted to their x. Its bound closes a node only if a true pair comes up to it.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..linear.tree import slotted
from ..model.arrays import Floats
from ..model.tolerances import SCIP_PRIMAL
from ..nonlinear.local import polished
from ..nonlinear.program import Program
from ..nonlinear.scip import Solved, Tactics, maximise
from .ledger import Closed, Node, Part, Unresolved
from .method import Method

_EFFORTS = 4, 15, 150
"""The work of the root's tries, in generations of the usual length."""
_GROWTH = 2
"""For a node that could not be split."""
_LEAST_SHARE = 0.4
"""Of a job: a part is tried if so much is left, and gets all of that."""
_TRIAL = 1
"""At this stage pairs are tried as SOS1 sets and with binaries. The better bound decides."""
_LEAST_WORK = 100_000
"""For such a generation. With less, SCIP would not get past its root."""
_PARTS = 4
_QUICK = 8_000_000
"""A verdict that took less work gets a second opinion, from SCIP without its presolve."""
_HEADER = -1
"""The slot of a node's first values, which are a Plan."""


class Plan(NamedTuple):
    stage: float = 0
    """How many tries it has had."""
    binaries: float = 0
    weight: float = 1


def _plan(node: Node) -> Plan:
    return Plan(*node.values[node.slots == _HEADER].tolist())


def _planned(node: Node, plan: Plan) -> Node:
    bounds = node.slots != _HEADER
    slots = np.append([_HEADER] * len(plan), node.slots[bounds]).astype(np.int32)
    return Node(node.bound, slots, np.append(plan, node.values[bounds]))


class ByScip(Method):
    """A node's slots are bounds on the columns of `base`."""

    stint = _EFFORTS[-1]
    uses_pool = False
    grain = 50_000_000

    cuts = False
    """Whether SCIP's cutting planes pay."""
    base: Program
    unit: float = 1.0
    """What 1 in the program's objective is in the model's."""

    @classmethod
    def weight(cls, node: Node) -> float:
        return _plan(node).weight

    def completed(self, program: Program) -> Program:
        """`base` within a node's bounds, with what has been learnt."""
        return program

    @abstractmethod
    def examine(self, program: Program, solved: Solved) -> bool:
        """Value the x that SCIP's points suggest. True if the program has learnt from them."""

    def undecided(self, node: Node, program: Program, solved: Solved) -> Sequence[Part]:
        """For a node at whose best point no true pair was found."""
        return [Unresolved(node.bound)]

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        plan = _plan(node)
        later = max(int(plan.stage) + 1 - len(_EFFORTS), 0)
        effort = _EFFORTS[int(plan.stage) - later] * _GROWTH ** min(later, 30)
        effort *= max(self.oracle.parameters.search.work, _LEAST_WORK)
        if plan.stage > _TRIAL:
            if self.work and work_limit - self.work < _LEAST_SHARE * work_limit:
                self.yields = True
                return [node]
            effort = work_limit - self.work if self.work else max(effort, work_limit)
        program = self._within(node)
        choices = [bool(plan.binaries)]
        if plan.stage == _TRIAL and len(program.open_pairs):
            choices = [False, True]
        tries = []
        for binaries in choices:
            solved, learnt = self._checked(program, effort, Tactics(binaries, self.cuts))
            tries.append((solved, binaries))
            if solved.finished or learnt:
                break
        solved, binaries = min(tries, key=lambda each: (not each[0].finished, each[0].bound))
        if self.oracle.halt and solved.finished:  # Its checks may have been cut short.
            return [node]
        node = node._replace(bound=min(node.bound, solved.bound * self.unit))
        if self.closes(node.bound):
            return [Closed(node.bound)]
        if learnt or self.oracle.halt:
            return [node]
        if solved.finished:
            return self.undecided(node, program, solved)
        if plan.stage <= _TRIAL or not solved.parts:
            return [_planned(node, Plan(plan.stage + 1, binaries, plan.weight))]
        top = solved.bound * self.unit
        parts = ((top - part.loss * self.unit, part.literals) for part in solved.parts)
        return [self.searched, *self.divided(node, parts)]

    def divided(
        self, node: Node, parts: Iterable[tuple[float, Sequence[tuple[int, float]]]]
    ) -> list[Node]:
        """From each part's bound and literals. Those on other columns than `base`'s are dropped."""
        parts = list(parts)
        plan = _plan(node)
        node = _planned(node, plan._replace(weight=plan.weight / len(parts)))
        slots = 2 * len(self.base.lower)
        kept = ((bound, [each for each in own if each[0] < slots]) for bound, own in parts)
        return [node.narrowed(bound, *np.array(own).reshape(-1, 2).T) for bound, own in kept]

    def _within(self, node: Node) -> Program:
        box: Floats = slotted(self.base.lower, self.base.upper)
        bounds = node.slots != _HEADER
        np.minimum.at(box, node.slots[bounds], node.values[bounds])
        return replace(self.base, lower=-box[1::2] + 0.0, upper=box[::2].copy())

    def _checked(self, program: Program, effort: float, tactics: Tactics) -> tuple[Solved, bool]:
        """A try, with second opinions. A bound that a polished point exceeds counts as none."""
        self._reached = -math.inf
        solved, learnt = self._solve(program, effort, tactics)
        has_ended = solved.finished and not solved.is_unbounded
        if has_ended and not (learnt or self.closes(solved.bound * self.unit)):
            tactics = tactics._replace(tolerance=SCIP_PRIMAL[1])
            finer, learnt = self._solve(program, effort, tactics)
            solved = finer if finer.bound <= solved.bound and self._stands(finer) else solved
        if has_ended and solved.work < _QUICK and not learnt:
            other, learnt = self._solve(program, 2 * _QUICK, tactics._replace(presolve=False))
            solved = other if other.is_verdict and other.bound > solved.bound else solved
        return solved if self._stands(solved) else Solved([], math.inf, False, 0), learnt

    def _stands(self, solved: Solved) -> bool:
        return not self.model.cutoff.refutes(solved.bound * self.unit, self._reached * self.unit)

    def polished(self, program: Program, values: Floats) -> Floats | None:
        """The best point of the face that SCIP's is on, by HiGHS, if that has any."""
        better, work = polished(program, values, self.oracle.halt)
        self.work += work
        if better is not None:
            self._reached = max(self._reached, program.value(better))
        return better

    def _solve(self, program: Program, effort: float, tactics: Tactics) -> tuple[Solved, bool]:
        """Also whether the program has learnt. The cutoff and the gap take half of the model's."""
        if self.incumbent == math.inf:
            return Solved([], -math.inf, True, 0), False
        known = self.incumbent if self.incumbent > -math.inf else 0.0
        gap = (self.model.cutoff.beyond(known) - known) / 2
        cutoff = (self.incumbent + gap) / self.unit
        whole = self.completed(program)
        halt = self.oracle.halt
        solved = maximise(whole, halt, effort, tactics, cutoff, gap / 2 / self.unit, _PARTS)
        self.work += solved.work
        return solved, self.examine(program, solved)
