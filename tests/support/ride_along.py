"""A known optimum rides along with a run, as HiGHS's and SCIP's debug solutions do.

Each reduced bound, clause, row and explored node is tested against it where it is made. What a tree
fixes within a node shows when the node comes back without a part that holds the optimum.
"""

from contextlib import contextmanager

import numpy as np
import pytest

from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.proof import frontier
from mpi_stackelberg.proof.cuts.driver import BranchAndCut
from mpi_stackelberg.proof.cuts.separation import Separation
from mpi_stackelberg.proof.dense.tree import DenseTree
from mpi_stackelberg.proof.divisions.tree import DivisionTree
from mpi_stackelberg.proof.knapsack import KnapsackTable
from mpi_stackelberg.proof.ledger import Node
from mpi_stackelberg.proof.reformulation import Reformulation
from mpi_stackelberg.proof.row_generation import RowGeneration
from mpi_stackelberg.proof.rows.disjunctions import STRICT_SLOT, Disjunctions
from mpi_stackelberg.run import solver
from mpi_stackelberg.structure.single_level import Sum
from mpi_stackelberg.structure.value_rows import ValueRows

NEAR = 1e-5
"""Of a sum's terms: how far the optimum, which is itself rounded, may miss a limit."""


class CutOffError(AssertionError):
    """Something that must keep the optimum does not."""


def value_rows(bilevel, point):
    """Each lower-level problem's value at this point's y, as a row over x and a constant."""
    slopes = np.zeros((len(bilevel.lower_levels), bilevel.leader_count))
    for party, x, y, value in bilevel.model.products.terms():
        if party:
            slopes[bilevel.blocks[y - bilevel.leader_count], x] += value * point[y]
    return Matrix.from_dense(slopes), bilevel.joint.objective.rows.matrix.dot(point)


def require(holds, what):
    if not holds:
        raise CutOffError(f"the known optimum is cut off by {what}")


class Passenger:
    def __init__(self, result):
        self.level = None
        self.values = np.array(list(result.values.values()), float)

    def board(self, oracle, root):
        self.bilevel, model = oracle.bilevel, oracle.model
        self.point = model.point_of(self.values)
        self.value = model.values(self.point)[0]
        self.least = self.value - (1e-3 if model.integral[0] else 30 * model.slack(self.value))
        self.least -= 1e-12 * abs(self.value)
        milp, width = self.bilevel.milp, len(self.point)
        slack = NEAR * (1 + np.abs(self.point)) * ~model.integer + 1e-9
        inside = np.clip(self.point, milp.lower[:width] - slack, milp.upper[:width] + slack)
        require((inside == self.point).all(), "the reduced bounds")
        require(root.bound >= self.least, "the relaxation's bound")
        self.level = oracle.level if oracle.has_conditions else None
        if self.level and self.bilevel.is_quadratic:  # Else a price may be lowered at no loss.
            tight, values = self.level.tight, self.level.values_of(self.point)
            misses = np.maximum(tight.lower - values, values - tight.upper)[:width]
            require((misses <= NEAR * (1 + np.abs(values[:width]))).all(), "probing")

    def check_value_rows(self, rows):
        if not (self.level and rows._program is self.level.tight and self.bilevel.is_quadratic):
            return
        values = {at: Sum({}, [], v) for at, v in enumerate(self.level.values_of(self.point))}
        for advantage, excesses in rows._rows.values():
            is_excused = any(each.given(values).constant > 0 for each in excesses)
            require(is_excused or advantage.given(values).constant >= -10 * NEAR, "a value row")

    def literals(self, matrix, slots, values):
        """How far each holds, in a program over the model's columns and these rows."""
        point = self.bilevel.joint.objective.extended(self.point)
        sums = np.append(point, matrix.dot(point))
        sizes = np.append(
            np.abs(point), matrix.sum_rows(np.abs(matrix.values * point[matrix.columns]))
        )
        units = np.append(np.ones(len(point)), matrix.smallest())
        slots = slots % STRICT_SLOT
        room = values - sums[slots >> 1] * (1 - 2 * (slots & 1))
        return room / (units + sizes / 1000)[slots >> 1]

    def check_clause(self, disjunctions, clause):
        if disjunctions._bilevel is self.bilevel:  # Else it speaks of copies of the followers.
            room = self.literals(disjunctions.milp.matrix, *clause)
            require((room >= -NEAR).any(), "a clause")

    def check_cut(self, separation, cut, separator):
        """One that rests on the cutoff need not keep a pair that is beaten by now."""
        bilevel, master = self.bilevel, separation.master
        point = np.full(len(master.cost), np.nan)
        own = len(self.point) if master.has_y else bilevel.leader_count
        point[:own] = self.point[:own]
        slopes, constants = value_rows(bilevel, bilevel.joint.objective.extended(self.point))
        values = master.weights * (slopes.dot(self.point) + constants)
        if master.disjunctions is None:
            point[master.values.columns] = np.bincount(master.groups, values)
        terms = point[np.asarray(cut.columns)] * cut.coefficients
        holds = terms.sum() >= cut.least - NEAR * (1 + np.abs(terms).sum())
        require(holds or separator.cutoff >= self.least, f"one of the {separator.name}")

    def depth_in(self, method, node):
        """How far inside the node it lies, which is negative outside. None if nobody can tell."""
        slots, values = node.slots, node.values
        if not len(slots):
            return np.inf
        if isinstance(method, DenseTree):
            walk, expansion = method._walk, method.oracle.get("enumeration").expansion
            slots = slots[: len(walk.order)]
            bits = walk.order[: len(slots)]
            point = np.zeros(expansion.bits, np.uint8)
            point[bits] = walk.first[bits] ^ (slots & 1)
            if (self.bilevel.model.stated_ranges[: self.bilevel.leader_count] > 1).any():
                return None
            variables = expansion.variables[bits]
            return 0.5 - np.abs(expansion.values(point) - self.point)[variables].max()
        if isinstance(method, DivisionTree):
            ends = [method.path * 0, method.path * 0]
            for path, rest in zip(ends, (np.argmin, np.argmax), strict=True):
                path[:] = rest(method._amounts, axis=1)
                path[: len(slots)] = slots[: len(path)] & 1
            low, high = (method.point_at(path) - self.point for path in ends)
            if (method._amounts > 1).any() or len(set(method._variables)) < len(method.path):
                return None
            return 0.5 - np.maximum(low, -high)[method._variables].max()
        if isinstance(method, KnapsackTable):
            return None  # It drops an x for another that is as good.
        if isinstance(method, BranchAndCut) and method.master.disjunctions:
            matrix = method.master.milp.matrix
        elif isinstance(method, RowGeneration) and method._larger is self.bilevel:
            matrix = method._refuter.disjunctions.milp.matrix
        elif isinstance(method, Reformulation | BranchAndCut) and self.bilevel.discrete:
            matrix = self.bilevel.milp.matrix
            if (slots >> 1).max() >= self.bilevel.leader_count:
                return None
        else:
            return None
        return self.literals(matrix, slots, values).min()

    def check_parts(self, method, node, parts):
        """A node that surely holds it must leave a part that may, unless it is beaten by now."""
        depth = self.depth_in(method, node)
        if depth is None or depth < 0 or (depth < NEAR and not self.bilevel.discrete):
            return
        if method.cutoff >= self.least:
            return

        def may_hold(part):
            depth = self.depth_in(method, part) if isinstance(part, Node) else None
            return part.bound >= self.least and (depth is None or depth >= -NEAR)

        require(any(map(may_hold, parts)), f"a node of {method.name}")


@contextmanager
def riding_along(result):
    """Runs within raise CutOffError where they lose this optimal pair. With None, they do not."""
    if result is None:
        yield
        return
    passenger = Passenger(result)
    with pytest.MonkeyPatch.context() as patch:

        def watch(owner, name, check, listed=False):
            original = getattr(owner, name)

            def watched(*arguments):
                made = list(original(*arguments)) if listed else original(*arguments)
                check(made, *arguments)
                return made

            patch.setattr(owner, name, watched)

        def clauses(made, disjunctions, *_):
            for clause in made:
                passenger.check_clause(disjunctions, clause)

        def parts(made, ledger, node, parts, incumbent):
            passenger.check_parts(passenger.method, node, parts)

        watch(solver, "prepare", lambda made, *_: passenger.board(made[1], made[0]))
        for name in ("from_value", "from_step", "from_unit_steps"):
            watch(Disjunctions, name, clauses, listed=True)
        watch(Separation, "_line", lambda _, *arguments: passenger.check_cut(*arguments))
        watch(ValueRows, "learn", lambda _, rows, *__: passenger.check_value_rows(rows))
        watch(frontier, "built", lambda made, *_: setattr(passenger, "method", made))
        watch(frontier.Ledger, "enter", parts)
        yield
