"""The referee for squares, products in rows and dual prices. It asks HiGHS, and never SCIP.

With all others held, a follower maximises a concave f over linear rows. So a continuous y is its
best exactly if no direction d that the tight rows allow has f'(y) d > 0. Over integers, tangents of
f are added to a MILP until it shows a better y, or that there is none (Kelley 1960).

Its other best answers are the y + d with f''(y) d = 0 and f'(y) d = 0 (Mangasarian 1988). They all
have the same multipliers. So the ties are a polyhedron, over which the leader's tangent is tried.
Stated values are rounded, so a gradient may be off by its doubt, and a row nearly tight is tight.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.problem import Problem
from ..model.products import Products
from ..model.tolerances import PRINTED, REAL, SOLVED, SUMMATION
from .allowance import Allowance
from .region import Region, UnboundedError, UndecidedError
from .tolerances import Limits, broken_rows, chosen_part, row_doubts, uncertainty

_MOST_TANGENTS = 200
_REACH = 1000
"""Times a variable's size: how far a direction is followed."""


class _Gain(NamedTuple):
    """A party's objective, to be maximised, as a function of a step from the stated point."""

    slope: Floats
    hessian: Matrix
    doubt: Floats
    """How far each slope may be off."""
    flat: Floats
    """A slope that is no steeper leaves a tie."""

    def at(self, step: Floats) -> float:
        return float(step @ (self.slope + self.hessian.dot(step) / 2))


class ConvexReferee:
    """Judges one point that keeps the rows. Its regions hold steps from that point."""

    def __init__(self, problem: Problem, point: Floats, allowance: Allowance) -> None:
        self._problem = problem
        self._point = point
        self._allowance = allowance
        self._unsure = uncertainty(problem, point)
        self._jacobian = problem.row_products.added_to(problem.matrix, point)
        self._rows = problem.rows_by_follower()
        self._duals = np.isin(np.arange(len(point)), problem.prices)
        self._moving = ((problem.owners > 0) & (problem.lower < problem.upper)) | self._duals
        sums = problem.activities(point)
        self._row_room = (
            np.minimum(problem.row_lower - sums, 0),
            np.maximum(problem.row_upper - sums, 0),
        )
        self._room = np.minimum(problem.lower - point, 0), np.maximum(problem.upper - point, 0)

    def _own(self, party: int) -> Array:
        return self._moving & (self._problem.owners == party)

    def _gain(self, party: int, columns: Array) -> _Gain:
        problem = self._problem
        terms = problem.products.where(problem.products.parties == party)
        terms = replace(terms, values=terms.values * problem.signs[party])
        whole = _hessian(terms, len(columns))
        linear = problem.signs[party] * problem.objective_of(party)
        sizes = replace(whole, values=np.abs(whole.values))
        summed = REAL * (np.abs(linear) + sizes.dot(np.abs(self._point)))
        doubt, tied = (
            (summed + 2 * sizes.dot(unsure + SOLVED / 10 * ~problem.integer)) * columns
            for unsure in (self._unsure, uncertainty(problem, chosen_part(problem, self._point)))
        )
        hessian = whole.where(columns[whole.rows] & columns[whole.columns])
        return _Gain((linear + whole.dot(self._point)) * columns, hessian, doubt, tied / 1000)

    def _steps(self, rows: Array, columns: Array) -> Region:
        matrix = self._jacobian.take(rows)
        limits = self._row_room[0][rows], self._row_room[1][rows]
        bounds = np.where(columns, self._room[0], 0), np.where(columns, self._room[1], 0)
        matrix = matrix.where(columns[matrix.columns])
        return Region(matrix, limits, bounds, self._problem.integer, self._allowance)

    def _rows_of(self, party: int) -> Array:
        return np.array(self._rows[party], np.int64)

    def better_answer(self, party: int) -> Floats | None:
        """The point with a better answer of this follower's."""
        own = self._own(party)
        gain = self._gain(party, own)
        if self._problem.integer[own].any():
            step = self._over_integers(party, gain)
        elif own.any() and self._multipliers(party, priced=False) is None:
            step = self._uphill(party, gain)
        else:
            step = None
        return None if step is None else self._point + step

    def has_true_prices(self, party: int) -> bool:
        """Whether the stated dual prices are part of some multipliers of its best answer."""
        has_any = any(each.party == party for each in self._problem.duals)
        return not has_any or self._multipliers(party, priced=True) is not None

    def _normals(self, party: int, exactly: bool) -> tuple[Matrix, Limits]:
        """A line for each of its rows and variables, and the bounds of their multipliers."""
        rows = self._rows_of(party)
        own = self._own(party)
        columns = np.flatnonzero(own)
        matrix = self._jacobian.take(rows)
        identity = Matrix(np.arange(len(columns) + 1), columns, np.ones(len(columns)), len(own))
        doubts = np.append(self._row_doubts[rows], (self._unsure + SOLVED)[columns])
        doubts *= 1e-3 if exactly else 1.0
        least, most = (
            np.abs(np.append(ends[rows], bounds[columns])) <= doubts
            for ends, bounds in zip(self._row_room, self._room, strict=True)
        )
        lines = Matrix.stack([matrix.where(own[matrix.columns]), identity])
        return lines, (np.where(least, -np.inf, 0.0), np.where(most, np.inf, 0.0))

    @cached_property
    def _row_doubts(self) -> Floats:
        return row_doubts(self._problem, self._point)

    def _prices(self, party: int, count: int) -> tuple[Array, Matrix]:
        """Its dual variables, and each as a sum over so many multipliers."""
        duals = [each for each in self._problem.duals if each.party == party]
        places = [self._rows[party].index(each.row) for each in duals]
        factors = [each.factor * self._problem.signs[party] for each in duals]
        sums = Matrix.from_entries(range(len(duals)), places, factors, (len(duals), count))
        return np.array([each.variable for each in duals], np.int64), sums

    def _multipliers(self, party: int, priced: bool) -> Floats | None:
        """u with f'(y) = u g'(y), to within the doubt of both sides."""
        own = np.flatnonzero(self._own(party))
        gain = self._gain(party, self._own(party))
        lines, (lower, upper) = self._normals(party, exactly=False)
        count = lines.height
        parts = Matrix.stack([lines, lines.scaled(-1.0)]).transposed().take(own)
        terms = self._problem.row_products
        is_rounded = np.isin(self._rows_of(party), terms.parties)
        is_rounded = np.tile(np.append(is_rounded, np.zeros(len(own), bool)), 2)
        give = 4 * PRINTED * is_rounded[parts.columns] * np.abs(parts.values)
        sides = [replace(parts, values=parts.values + side * give) for side in (1, -1)]
        slope = gain.slope[own]
        doubt = gain.doubt[own] + REAL * np.abs(gain.slope).max(initial=0)
        endless = np.full(len(own), np.inf)
        least = [slope - doubt, -endless]
        most = [endless, slope + doubt]
        if priced:
            variables, sums = self._prices(party, count)
            sides.append(Matrix.beside(sums, sums.scaled(-1.0)))
            room = (2 * self._unsure + SOLVED)[variables]
            least.append(self._point[variables] - room)
            most.append(self._point[variables] + room)
        bounds = np.zeros(2 * count), np.append(upper, -lower)
        limits = np.concatenate(least), np.concatenate(most)
        region = Region(Matrix.stack(sides), limits, bounds, bounds[0] > 0, self._allowance)
        is_loose = np.array(self._normals(party, exactly=True)[1])[::-1].ravel() == 0
        found = region.best(-1.0 * is_loose)
        return None if found is None else found[:count] - found[count:]

    def _uphill(self, party: int, gain: _Gain) -> Floats:
        """The best step in the steepest direction that the nearly tight rows allow."""
        region = self._steps(self._rows_of(party), self._own(party))
        reach = _REACH * (1 + np.abs(self._point))
        box = np.maximum(region.bounds[0], -reach), np.minimum(region.bounds[1], reach)
        step = replace(region, bounds=box).best(gain.slope)
        if step is None or gain.slope @ step <= 0:
            raise UndecidedError("the numbers differ by less than HiGHS's tolerances")
        bend = -step @ gain.hessian.dot(step)
        return step * min(1.0, gain.slope @ step / bend) if bend > 0 else step

    def _over_integers(self, party: int, gain: _Gain) -> Floats | None:
        region = self._steps(self._rows_of(party), self._own(party))
        width = len(self._point)
        reach = np.ceil(_REACH * (1 + np.abs(self._point)))
        box = np.maximum(region.bounds[0], -reach), np.minimum(region.bounds[1], reach)
        level = np.arange(width + 1) == width
        region = replace(
            region,
            bounds=(np.append(box[0], -np.inf), np.append(box[1], np.inf)),
            integer=np.append(region.integer, False),
        )
        unit = np.abs(np.append(gain.slope, gain.hessian.values)).max() or 1.0
        moved = self._unsure + (SOLVED + self._unsure.max()) * ~self._problem.integer
        noise = (
            2 * np.abs(gain.slope) @ moved
            + SOLVED * unit * (~region.integer[:-1] & (box[1] > box[0])).any()
        )
        step = np.zeros(width)
        for _ in range(_MOST_TANGENTS):
            slope = gain.slope + gain.hessian.dot(step)
            tangent = Matrix.from_dense(np.append(-slope / unit, 1)[None])
            most = (gain.at(step) - slope @ step) / unit
            limits = np.append(region.limits[0], -np.inf), np.append(region.limits[1], most)
            region = replace(region, matrix=Matrix.stack([region.matrix, tangent]), limits=limits)
            if (found := region.best(1.0 * level)) is None:
                raise UndecidedError("HiGHS does not find the stated answer again")
            step = found[:-1]
            doubt = noise + gain.doubt @ np.abs(step)
            if gain.at(step) > doubt:
                return step
            if found[-1] * unit <= doubt + SOLVED * unit:
                return None
        raise UndecidedError("the tangents of an objective over integers did not settle it")

    @cached_property
    def _ties(self) -> Region:
        """Steps to other reactions, and then changes of the multipliers. Not for a game."""
        problem = self._problem
        width = len(self._point)
        region = self._steps(np.flatnonzero(~problem.leader_rows), self._moving)
        for party in range(1, len(problem.sizes)):
            own = self._own(party)
            gain = self._gain(party, own)
            flat = gain.hessian.take(np.unique(gain.hessian.rows))
            alone = self._steps(self._rows_of(party), own).joined(flat, 0.0, 0.0)
            slope = gain.slope * (np.abs(gain.slope) > gain.flat)
            try:
                step = alone.best(slope) if slope.any() else None
            except UnboundedError:
                step = None
            least = 0.0 if step is None else max(slope @ step, 0.0)
            least -= SUMMATION * np.abs(slope) @ (1 + np.abs(self._point))
            region = region.joined(flat, 0.0, 0.0)
            region = region.joined(Matrix.from_dense(slope[None]), least, np.inf)
            if any(each.party == party for each in problem.duals):
                region = self._with_multipliers(region, party)
        free = np.pad(self._duals, (0, len(region.integer) - width))
        bounds = np.where(free, -np.inf, region.bounds[0]), np.where(free, np.inf, region.bounds[1])
        return replace(region, bounds=bounds)

    def _with_multipliers(self, region: Region, party: int) -> Region:
        """Only those of rows that are tight beyond doubt may change."""
        found = self._multipliers(party, priced=True)
        assert found is not None
        lines, (lower, upper) = self._normals(party, exactly=True)
        first = len(region.integer)
        changes = lower < upper
        region = replace(
            region,
            bounds=(
                np.append(region.bounds[0], np.minimum(lower - found, 0) * changes),
                np.append(region.bounds[1], np.maximum(upper - found, 0) * changes),
            ),
            integer=np.append(region.integer, np.zeros(lines.height, bool)),
        )
        variables, sums = self._prices(party, lines.height)
        rows = Matrix.stack([sums, lines.transposed().take(np.flatnonzero(self._own(party)))])
        rows = replace(rows, columns=rows.columns + first, width=first + rows.width)
        each = np.arange(len(variables))
        return region.joined(rows.plus(each, variables, -np.ones(len(each))), 0.0, 0.0)

    def _best_tie(self, region: Region, slope: Floats) -> Floats:
        """If the step could go on for ever, it goes far."""
        cost = np.pad(slope, (0, len(region.integer) - len(slope)))
        try:
            step = region.best(cost)
        except UnboundedError:
            reach = np.full(len(cost), np.inf)
            reach[: len(slope)] = np.ceil(_REACH * (1 + np.abs(self._point)))
            box = np.maximum(region.bounds[0], -reach), np.minimum(region.bounds[1], reach)
            step = replace(region, bounds=box).best(cost)
        return 0 * slope if step is None else step[: len(slope)]

    def _within_leaders_rows(self) -> Region:
        leaders = self._steps(np.flatnonzero(self._problem.leader_rows), self._moving)
        region = self._ties.joined(leaders.matrix, *leaders.limits)
        lower, upper = (ends.copy() for ends in region.bounds)
        lower[: len(self._point)], upper[: len(self._point)] = leaders.bounds
        return replace(region, bounds=(lower, upper))

    def other_tie(self, pessimistic: bool) -> Floats | None:
        """An equally good reaction that the rule for ties puts first."""
        problem = self._problem
        if pessimistic:
            for slope in self._breaches():
                other = self._point + self._best_tie(self._ties, slope)
                beyond = np.maximum(problem.lower - other, other - problem.upper)
                if broken_rows(problem, other).any() or (beyond > 2 * self._unsure + SOLVED).any():
                    return other
        gain = self._gain(0, self._moving)
        sign = -1.0 if pessimistic else 1.0
        step = self._best_tie(
            self._ties if pessimistic else self._within_leaders_rows(), sign * gain.slope
        )
        bend = -sign * step @ gain.hessian.dot(step)
        if bend > 0 and not step[problem.integer].any():
            step = step * min(1.0, sign * gain.slope @ step / bend)
        doubt = gain.doubt @ np.abs(step)
        doubt += np.abs(gain.slope) @ (2 * self._unsure + 10 * SOLVED * ~problem.integer)
        other = self._point + step
        is_first = sign * gain.at(step) > doubt
        return (
            other if is_first and (pessimistic or not broken_rows(problem, other).any()) else None
        )

    def _breaches(self) -> Iterator[Floats]:
        """The direction of each way in which a reaction could break what binds the leader."""
        problem = self._problem
        lines = self._jacobian.where(self._moving[self._jacobian.columns])
        for row in np.flatnonzero(problem.leader_rows & (np.diff(lines.starts) > 0)).tolist():
            limits = problem.row_lower[row], problem.row_upper[row]
            yield from (
                s * lines.dense_row(row)
                for s, at in zip((-1, 1), limits, strict=True)
                if np.isfinite(at)
            )
        for column in np.flatnonzero(self._duals).tolist():
            limits = problem.lower[column], problem.upper[column]
            line = 1.0 * (np.arange(len(self._point)) == column)
            yield from (s * line for s, at in zip((-1, 1), limits, strict=True) if np.isfinite(at))

    @property
    def sees_all_ties(self) -> bool:
        """Whether `other_tie` would find any. Else it finds those that a tangent shows."""
        problem = self._problem
        terms = problem.products, problem.row_products
        is_curved = [self._moving[each.x] & self._moving[each.y] for each in terms]
        whole = np.isin(terms[0].parties, [0, *problem.owners[problem.whole_reactions]])
        return not ((is_curved[0] & whole).any() or is_curved[1].any())

    def has_no_limit(self, late: Array) -> bool:
        """Whether an optimistic leader can gain for ever, among the ties and by the `late` x."""
        problem = self._problem
        parties = range(1, len(problem.sizes))
        if any(
            self.better_answer(at) is not None or not self.has_true_prices(at) for at in parties
        ):
            return False
        self._moving = self._moving | late
        terms = problem.row_products
        region = self._within_leaders_rows()
        gain = self._gain(0, self._moving)
        ray = self._best_tie(region.cone(), gain.slope)
        bend = ray @ gain.hessian.dot(ray)
        stays = not (ray[terms.x] * ray[terms.y]).any()
        return bool(stays and bend >= 0 and gain.slope @ ray > gain.doubt @ np.abs(ray))


def _hessian(terms: Products, width: int) -> Matrix:
    nothing = Matrix.from_entries([], [], [], (width, width))
    one = np.append(terms.x, terms.y)
    return nothing.plus(one, np.append(terms.y, terms.x), np.tile(terms.values, 2))
