"""Methods that state the whole problem as one program, for SCIP.

A node gets a few short tries, then a long one. If that is not enough, it falls into the subtrees
that SCIP left open, which are tried in the same way. SCIP's points only count once the followers
have reacted to their x. Its bound closes a node only if a true pair comes up to it.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..linear.tree import slotted
from ..model.arrays import Floats
from ..model.tolerances import SCIP_PRIMAL
from ..nonlinear.local import polished
from ..nonlinear.program import Program
from ..nonlinear.scip import Solved, Tactics, maximise, setup_work
from ..nonlinear.subtrees import Literal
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
_NEARLY_DONE = 0.1
"""Of the gap: if SOS1 sets leave no more, binaries are not tried."""
_LEAST_WORK = 100_000
"""For such a generation. With less, SCIP would not get past its root."""
_SETUPS = 3
"""An early try that is shorter than so many setups would only repeat the first one's bound."""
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
    relaxes = False
    """Whether a best point of the program may turn out to be no true pair."""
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
        if not (effort := self._effort(int(plan.stage), work_limit)):
            self.yields = True
            return [node]
        program = self._within(node)
        has_choice = plan.stage == _TRIAL and len(program.open_pairs) > 0
        is_short = effort < setup_work(program) * (1 if has_choice else _SETUPS)
        if is_short and 0 < plan.stage < len(_EFFORTS) and not self.work:
            self.yields = True
            return [_planned(node, plan._replace(stage=plan.stage + 1))]
        may_split = plan.stage > _TRIAL
        tactics = Tactics(bool(plan.binaries), self.cuts, keeps_all=may_split and self.relaxes)
        solved, learnt = self._checked(program, effort, tactics)
        if has_choice and not (solved.finished or learnt or self._is_nearly_done(node, solved)):
            other, learnt = self._checked(program, effort, tactics._replace(binaries=True))
            if other.is_verdict or other.bound < solved.bound:
                solved = other
                plan = plan._replace(binaries=1)
        if self.oracle.halt and solved.finished:  # Its checks may have been cut short.
            return [node]
        node = node._replace(bound=min(node.bound, solved.bound * self.unit))
        if self.closes(node.bound):
            return [Closed(node.bound)]
        if learnt or self.oracle.halt:
            return [node]
        if solved.finished:
            return self.undecided(node, program, solved)
        if may_split and (parts := self._parts(solved)):
            return [self.searched, *self.divided(node, parts)]
        return [_planned(node, plan._replace(stage=plan.stage + 1))]

    def _effort(self, stage: int, work_limit: int) -> float:
        """For a try at this stage. It is 0 if the job has too little left."""
        if stage > _TRIAL and self.work:
            left = work_limit - self.work
            return left if left >= _LEAST_SHARE * work_limit else 0
        later = max(stage + 1 - len(_EFFORTS), 0)
        usual = max(self.oracle.parameters.search.work, _LEAST_WORK)
        effort = usual * _EFFORTS[stage - later] * _GROWTH ** min(later, 30)
        return max(effort, work_limit) if stage > _TRIAL else effort

    def _is_nearly_done(self, node: Node, solved: Solved) -> bool:
        before = node.bound - self.incumbent
        return (
            before < math.inf and solved.bound * self.unit - self.incumbent <= _NEARLY_DONE * before
        )

    def _parts(self, solved: Solved) -> dict[tuple[Literal, ...], float]:
        """The bound of each open subtree, by its literals on `base`'s columns.

        There are none if SCIP has closed others against a point that no true pair comes up to.
        """
        if not self.closes(solved.value * self.unit):
            return {}
        parts: dict[tuple[Literal, ...], float] = {}
        for loss, literals in sorted(solved.parts):
            own = tuple(each for each in literals if each[0] < 2 * len(self.base.lower))
            parts.setdefault(own, (solved.bound - loss) * self.unit)
        return {} if () in parts else parts

    def divided(self, node: Node, parts: Mapping[tuple[Literal, ...], float]) -> list[Node]:
        """From each part's literals and bound."""
        plan = _plan(node)
        node = _planned(node, plan._replace(weight=plan.weight / len(parts)))
        return [node.narrowed(bound, *np.array(own).T) for own, bound in parts.items()]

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
