"""The truth about a small model with convex followers, from every set of tight rows. No solver.

With the tight rows chosen, the followers' conditions are linear, so their points are a polyhedron.
A quadratic has its maximum there at a stationary point of some face, and all faces are tried.
Integers are enumerated. Values are gains: the leader's objective, negated if it minimises.
"""

from itertools import combinations, product

import numpy as np

SMALL = 1e-8
FAR = 1e3
"""Stands in for a missing bound. A value that changes with it has no limit."""


def _dense(products, count, width):
    """For each party or row, the Hessian."""
    full = np.zeros((count, width, width))
    np.add.at(full, (products.parties, products.x, products.y), products.values)
    return full + full.transpose(0, 2, 1)


class TightRows:
    def __init__(self, problem, ties):
        self.problem, self.pessimistic = problem, ties == "pessimistic"
        self.width = width = len(problem.lower)
        self.linear = problem.sparse_objectives.dense() * problem.signs[:, None]
        self.hessians = _dense(problem.products, len(problem.sizes), width)
        self.hessians *= problem.signs[:, None, None]
        self.rows = problem.matrix.dense()
        self.curves = _dense(problem.row_products, len(self.rows), width)
        self.prices = [each.variable for each in problem.duals]
        self.x = [at for at in range(problem.sizes[0]) if at not in self.prices]
        self.whole = np.flatnonzero(problem.integer & (problem.owners > 0)).tolist()
        holds = (self.rows != 0) | self.curves.any(axis=1)
        self.own_rows = [
            holds[:, problem.owners == party].any(axis=1) & ~problem.leader_rows
            for party in range(len(problem.sizes))
        ]
        self.theirs = np.any(self.own_rows[1:], axis=0)

    def gain(self, party, points):
        squares = np.einsum("...i,ij,...j", points, self.hessians[party], points)
        return points @ self.linear[party] + squares / 2

    def _limits(self, held, point):
        """Every row and then every bound, with two limits. Products need a held factor."""
        problem = self.problem
        lines = self.rows + self.curves @ point
        both = self.curves @ point @ point / 2
        least = np.append(problem.row_lower + both, problem.lower)
        most = np.append(problem.row_upper + both, problem.upper)
        assert not self.curves[:, ~held][:, :, ~held].any()
        return np.vstack([lines, np.eye(self.width)]), least, most

    def _systems(self, held, point, parties):
        """The equations of each set of tight rows, over the variables and then the multipliers; and
        the sign that each multiplier must have."""
        problem, width = self.problem, self.width
        lines, least, most = self._limits(held, point)
        own = {party: (problem.owners == party) & ~held for party in parties}
        groups = [
            (party, at)
            for party in parties
            for at in np.flatnonzero(np.append(self.own_rows[party] & own[party].any(), own[party]))
        ]
        total = width + len(groups)
        fixed = [
            np.eye(total + 1)[at] + point[at] * np.eye(total + 1)[-1] for at in np.flatnonzero(held)
        ]
        for party in parties:
            for column in np.flatnonzero(own[party]):
                normals = [-lines[at, column] * (owner == party) for owner, at in groups]
                fixed.append([*self.hessians[party, column], *normals, -self.linear[party, column]])
        for party, variable, row, _ in problem.duals:
            if party in parties:
                line = np.eye(total + 1)[width + groups.index((party, row))] * problem.signs[party]
                fixed.append(line - np.eye(total + 1)[variable])
        choices = []
        for place, (_, at) in enumerate(groups):
            ends = [(-1, least[at]), (1, most[at])] if least[at] < most[at] else [(0, most[at])]
            zeros = [0] * len(groups)
            tight = [[*lines[at], *zeros, end, sign] for sign, end in ends if np.isfinite(end)]
            choices.append(tight + [np.eye(total + 2)[width + place]] * int(least[at] < most[at]))
        picks = np.array(list(product(*choices)), float).reshape(
            -1 if groups else 1, len(groups), total + 2
        )
        fixed = np.broadcast_to(
            np.reshape(fixed, (-1, total + 1)), (len(picks), len(fixed), total + 1)
        )
        return np.concatenate([fixed, picks[:, :, :-1]], axis=1), picks[:, :, -1]

    def best(self, values, aim, parties=None, bound=True, far=FAR):
        """The highest of the aim, (linear, Hessian), at which these parties' continuous variables
        are at their best, with these values held. With `bound`, the leader's limits hold too."""
        problem, width = self.problem, self.width
        held = np.isin(np.arange(width), list(values))
        point = np.array([values.get(at, 0) for at in range(width)], float)
        parties = parties or range(1, len(problem.sizes))
        lines, least, most = self._limits(held, point)
        rows = np.any([self.own_rows[party] for party in parties], axis=0)
        idle = ~(np.append(rows, np.isin(problem.owners, parties)) | bound)
        reach = np.append(np.full(len(rows), np.inf), np.where(held, np.inf, far))
        least, most = np.where(idle, -np.inf, least), np.where(idle, np.inf, most)
        room = np.append(np.minimum(most, reach), -np.maximum(least, -reach))
        stated = np.append(most, -least)[room < np.inf]
        sides, room = np.vstack([lines, -lines])[room < np.inf], room[room < np.inf]

        systems, signs = self._systems(held, point, parties)
        left, sizes, right = np.linalg.svd(systems[:, :, :-1], full_matrices=True)
        count = sizes.shape[1]
        along = np.einsum("tij,ti->tj", left, systems[:, :, -1])[:, :count]
        steps = np.divide(along, sizes, 0 * along, where=sizes > 1e-9)
        starts = np.einsum("tj,tjk->tk", steps, right[:, :count])
        errors = np.einsum("tij,tj->ti", systems[:, :, :-1], starts) - systems[:, :, -1]
        ranks = (sizes > 1e-9).sum(axis=1)
        keeps = (starts[:, :width] @ sides.T <= stated + SMALL).all(axis=1)
        keeps &= (starts[:, width:] * signs >= -SMALL).all(axis=1)
        solved = np.abs(errors).max(axis=1, initial=0) <= SMALL
        found = [starts[solved & keeps, :width]]
        for at in np.flatnonzero(solved & (ranks < starts.shape[1])):
            basis = right[at, ranks[at] :].T
            normals = np.vstack([sides @ basis[:width], -signs[at, :, None] * basis[width:]])
            # Free multipliers may move along a line, which would leave the polyhedron no vertex.
            _, lengths, axes = np.linalg.svd(normals, full_matrices=False)
            basis, normals = (each @ axes[lengths > 1e-9].T for each in (basis, normals))
            left_over = np.append(room - sides @ starts[at, :width], signs[at] * starts[at, width:])
            slope = basis[:width].T @ (aim[0] + aim[1] @ starts[at, :width])
            curve = basis[:width].T @ aim[1] @ basis[:width]
            moves = _stationary(normals, left_over, slope, curve)
            found.append(starts[at, :width] + moves @ basis[:width].T)
        found = np.vstack(found)
        worth = found @ aim[0] + np.einsum("ti,ij,tj->t", found, aim[1], found) / 2
        return (worth.max(), found[worth.argmax()]) if len(found) else (None, None)

    def _highest(self, options, aim, bound):
        """Over several sets of held values. None if there is no point, and inf if no limit."""
        found = [(self.best(each, aim, bound=bound), each) for each in options]
        found = [(value, point, each) for (value, point), each in found if value is not None]
        for value, point, each in found:
            is_far = np.abs(np.delete(point, list(each))).max(initial=0) > FAR / 10
            if is_far and self.best(each, aim, bound=bound, far=2 * FAR)[0] > value + 1e-4:
                return np.inf
        return max((value for value, *_ in found), default=None)

    def _choices(self, columns):
        ends = zip(self.problem.lower[columns], self.problem.upper[columns], strict=True)
        grid = product(*(range(int(low), int(high) + 1) for low, high in ends))
        return [dict(zip(columns, each, strict=True)) for each in grid]

    def _answers(self, x):
        """The followers' integers at which none gains by others. In a game, all are integers."""
        problem = self.problem
        options = [x | each for each in self._choices(self.whole)]
        for party in sorted(set(problem.owners[self.whole])):
            aim = self.linear[party], self.hessians[party]
            own = [at for at in self.whole if problem.owners[at] == party]
            others = dict.fromkeys([*np.flatnonzero(problem.owners != party)], 0)
            known = {}

            def value(held, aim=aim, others=others, party=party, known=known):
                if (key := tuple(held.items())) not in known:
                    known[key] = self.best(others | held, aim, [party], False)[0]
                return -np.inf if known[key] is None else known[key]

            options = [
                held
                for held in options
                if value(held) > -np.inf
                and all(value(held | each) <= value(held) + SMALL for each in self._choices(own))
            ]
        return options

    def _constant(self, value):
        return None if value is None else value + self.problem.signs[0] * self.problem.constants[0]

    def at(self, x):
        """The gain at these values of the leader's variables; None if they are infeasible."""
        x = {at: float(x[at]) for at in self.x}
        options = self._answers(x)
        aim = self.linear[0], self.hessians[0]
        if not self.pessimistic:
            return self._constant(self._highest(options, aim, True))
        point = np.array([x.get(at, 0) for at in range(self.width)])
        lines, least, most = self._limits(np.isin(np.arange(self.width), self.x), point)
        for at in np.flatnonzero(np.append(~self.theirs, self.problem.owners == 0)):
            for side, limit in ((1, most[at]), (-1, -least[at])):
                if limit < np.inf and at - len(self.rows) not in self.x:
                    reached = self._highest(options, (side * lines[at], 0 * aim[1]), False)
                    if reached is None or reached > limit + 10 * SMALL:
                        return None
        loss = self._highest(options, (-aim[0], -aim[1]), False)
        return None if loss in (None, np.inf) else self._constant(-loss)

    def has_no_limit(self):
        """Whether some x on a fine grid, or far out, earns vastly more."""
        problem = self.problem
        axes = [[0]] * problem.sizes[0]
        for at in self.x:
            low, high = problem.lower[at], problem.upper[at]
            axes[at] = np.arange(
                low, min(high, 8) + 1e-9, 1 if problem.integer[at] else 1 / 6
            ).tolist()
            axes[at] += [1e5] * bool(high == np.inf)
        return any((self.at(x) or 0) > 10 * FAR for x in product(*axes))

    def tries(self):
        """Every integer x, and some values of a continuous one."""
        problem = self.problem
        axes = [[0]] * problem.sizes[0]
        for at in self.x:
            low, high = problem.lower[at], min(problem.upper[at], 6)
            steps = int(high - low) + 1 if problem.integer[at] else 3 if len(self.x) > 1 else 9
            axes[at] = np.linspace(low, high, steps).tolist()
        return list(product(*axes))

    def optimum(self, at):
        """The best gain. Where x is continuous and the faces are not polyhedra, or integers or
        pessimists react to it, it is only the best of the tries, which `at` values."""
        whole = [each for each in self.x if self.problem.integer[each]]
        moving = np.isin(np.arange(self.width), whole, invert=True)
        is_curved = self.curves[:, moving][:, :, moving].any()
        if len(whole) == len(self.x) or self.pessimistic or self.whole or is_curved:
            return max((value for x in self.tries() if (value := at(x)) is not None), default=None)
        aim = self.linear[0], self.hessians[0]
        return self._constant(self._highest(self._choices(whole), aim, True))


def _stationary(normals, room, slope, curve):
    """On each face of normals d <= room, a d at which the quadratic is stationary."""
    size = len(slope)
    lengths = np.linalg.norm(normals, axis=1)
    moves = lengths > 1e-9
    if (room[~moves] < -SMALL).any():
        return np.zeros((0, size))
    lines = np.column_stack([normals, room])[moves] / lengths[moves, None]
    lines = lines[np.argsort(lines[:, -1], kind="stable")]
    lines = lines[np.unique(lines[:, :-1].round(9) + 0.0, axis=0, return_index=True)[1]]
    found = []
    for count in range(min(size, len(lines)) + 1):
        tight = lines[np.array(list(combinations(range(len(lines)), count)), int)]
        system = np.zeros((len(tight), size + count, size + count))
        system[:, :size, :size] = curve
        system[:, size:, :size] = tight[:, :, :-1]
        system[:, :size, size:] = tight[:, :, :-1].transpose(0, 2, 1)
        wanted = np.column_stack([np.tile(-slope, (len(tight), 1)), tight[:, :, -1]])
        is_regular = np.abs(np.linalg.det(system)) > 1e-13
        found.append(np.linalg.solve(system[is_regular], wanted[is_regular, :, None])[:, :size, 0])
    found = np.vstack(found)
    return found[(found @ normals.T <= room + SMALL).all(axis=1)]
