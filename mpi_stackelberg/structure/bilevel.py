"""A program with its followers as one, and what part each row and variable plays in it."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..linear.milp import Limits, Milp
from ..model.arrays import Array, Floats, Ints, Matrix
from ..model.program import Program
from ..model.spread import least_steps, magnitudes
from ..model.tolerances import EXACT_BELOW, REAL, SUMMATION, TYPED, real_tolerance, row_units
from .blocks import column_blocks
from .bounds import by_interest
from .conditioning import too_wide


class Bilevel:
    """The followers maximise `value` over `theirs`, subject to the `follower_rows`.

    Without goals, that is the sum of their own gains. With goals, it is one more column, the
    level, which a row for each follower keeps below that one's satisfaction. Last come the aims:
    rows without limits, which hold each block's value, or with goals each follower's gain.
    """

    def __init__(
        self, program: Program, goals: Floats | None, pessimistic: bool, selfish: bool = True
    ) -> None:
        """If not `selfish`, the goals are still to be found, so no bound may rest on `value`."""
        self.program, self.goals, self.pessimistic = program, goals, pessimistic
        self.split, self.width = program.split, len(program.lower)
        matrix, limits = program.rows, (program.row_lower, program.row_upper)
        milp = Milp(matrix, program.lower, program.upper, program.integer)
        binds = ~program.problem.leader_rows
        self.ranges: dict[int, tuple[Fraction, Fraction]] = {}
        """The worst gain and the span of each follower that can be unsatisfied."""
        if goals is None:
            self.value = np.zeros(self.width)
            for party, block in enumerate(program.problem.blocks[1:], 1):
                self.value[block] = program.gains[party, block]
        else:
            for party in range(1, len(program.gains)):
                worst, best = (program.gain(party, goal) for goal in goals[party])
                self.ranges |= {party: (worst, best - worst)} if best > worst else {}
            self._worst, self._spans = np.array(list(self.ranges.values()), float).reshape(-1, 2).T
            self._gains = program.gains[list(self.ranges)]
            milp, limits = self._with_level(milp, limits)
            binds = np.append(binds, np.ones(len(self.ranges), bool))
            self.value = 1.0 * (np.arange(self.width + 1) == self.width)

        matrix, width = milp.matrix, milp.matrix.width
        self.theirs, own = np.arange(self.split, width), np.arange(width) >= self.split
        self.gain = np.append(program.gains[0], np.zeros(width - self.width))
        binds &= matrix.sum_rows(own[matrix.columns]) > 0
        self.follower_rows = rows = np.flatnonzero(binds)
        lower_level = Milp(matrix.take(rows), milp.lower, milp.upper, milp.integer)
        self.stated_box = box = milp.lower, milp.upper
        """The bounds before the followers' interest tightens them."""
        if goals is None and selfish:
            box = by_interest(lower_level, (limits[0][rows], limits[1][rows]), self.value, own)
        seen = np.bincount(lower_level.matrix.columns, minlength=width) > 0
        free = ~own & (milp.lower < milp.upper)
        self.linking = np.flatnonzero(free & seen)
        late = free & ~seen & ~(milp.integer & np.isfinite(milp.ranges))
        self.completed = np.flatnonzero(late)
        """The leader's variables that are not searched, but chosen along with the ties."""
        coupled = ~binds & (matrix.sum_rows((own | late)[matrix.columns]) > 0)
        self.coupling_rows, self.leader_rows = (
            np.flatnonzero(coupled),
            np.flatnonzero(~binds & ~coupled),
        )
        self.blocks = column_blocks(lower_level.matrix.take_columns(self.theirs))
        """The block of each of `theirs`."""

        if goals is None:
            shape = self.blocks.max() + 1, width
            aims = Matrix.from_entries(self.blocks, self.theirs, self.value[own], shape)
        else:
            aims = Matrix.from_dense(np.pad(self._gains, ((0, 0), (0, 1))))
        self.aims, self._aims = (
            matrix.height + np.arange(aims.height),
            Milp(aims, *box, milp.integer),
        )
        self.milp = Milp(Matrix.stack([matrix, aims]), *box, milp.integer)
        endless = np.full(aims.height, np.inf)
        self.limits: Limits = np.append(limits[0], -endless), np.append(limits[1], endless)

    def _with_level(self, milp: Milp, limits: Limits) -> tuple[Milp, Limits]:
        self.unit = self._spans.max(initial=1.0)
        """The level's column at full satisfaction."""
        least = Matrix.from_dense(self._gains).extremes(milp.lower, milp.upper)[0]
        lowest = ((least - self._worst) / self._spans).min(initial=0.0) * self.unit - 1
        shares = Matrix.from_dense(np.column_stack([self._gains, -self._spans / self.unit]))
        box = np.append(milp.lower, lowest), np.append(milp.upper, self.unit)
        return Milp(Matrix.stack([milp.matrix, shares]), *box, np.append(milp.integer, False)), (
            np.append(limits[0], self._worst),
            np.append(limits[1], np.full(shares.height, np.inf)),
        )

    def limits_of(self, rows: Ints) -> Limits:
        return self.limits[0][rows], self.limits[1][rows]

    @cached_property
    def upper_level(self) -> tuple[Milp, Limits]:
        """The rows over x alone."""
        rows = self.leader_rows
        return self.milp.part(rows, np.arange(self.split)), self.limits_of(rows)

    def _least_share(self, point: Floats) -> float:
        return float(
            ((self._gains @ point[: self.width] - self._worst) / self._spans).min(initial=1)
        )

    def level(self, point: Floats) -> float:
        """The least satisfaction, or without goals the followers' summed gain."""
        return (
            float(self.value @ point) if self.goals is None else max(self._least_share(point), 0.0)
        )

    def extended(self, point: Floats) -> Floats:
        """The point with the level's column, if there is one."""
        if self.goals is None:
            return point
        return np.append(point[: self.width], self._least_share(point) * self.unit)

    def demands(self, point: Floats, higher: bool = False) -> Floats | None:
        """The least that each aim may be at a y as good as this one, or at a better one.

        None if none can be better. Only integer followers with goals are asked for `higher`.
        """
        gains, aims = self._aims.matrix.dot(self.extended(point)), self._aims
        if self.goals is None:
            return gains - self.aim_tolerances
        if aims.whole.all():
            ranges = self.ranges.values()
            shares = (
                (int(gain) - worst) / span
                for gain, (worst, span) in zip(gains, ranges, strict=True)
            )
            exact = max(min([*shares, Fraction(1)]), Fraction(0))
            needs = [worst + exact * span for worst, span in ranges]
            found = np.array(
                [math.floor(need) + 1 if higher else math.ceil(need) for need in needs], float
            )
            lowest, highest = exact == 0, exact == 1
        else:
            tolerance = 0.0 if aims.mixed.any() and not higher else self.level_tolerance
            level = self.level(point) + (tolerance if higher else -tolerance)
            found = self._worst + level * self._spans
            lowest = self.is_unsatisfied(point)
            highest = level >= 1
        if higher:
            return None if highest else found
        return np.full(len(gains), -np.inf) if lowest else found

    def is_unsatisfied(self, point: Floats) -> bool:
        """Whether the least satisfaction is 0, at which all y are alike."""
        aims = self._aims
        slack = np.where(aims.mixed, REAL * row_units(aims.matrix), self.aim_tolerances)
        return bool((self._gains @ point[: self.width] - self._worst <= slack).any())

    @cached_property
    def aim_tolerances(self) -> Floats:
        """Within this, two values of a real aim over integers are the same."""
        aims = self._aims
        widest = magnitudes(aims.matrix, 0 * aims.ranges.clip(max=1), aims.ranges)
        return np.where(
            aims.whole | aims.mixed, 0.0, real_tolerance(widest, aims.matrix.smallest())
        )

    @cached_property
    def exact_levels(self) -> bool:
        """Whether every satisfaction is a ratio of integers that float64 holds."""
        program = self.program
        for party, (worst, span) in self.ranges.items():
            factor = math.lcm(worst.denominator, (worst + span).denominator)
            widest = np.abs(program.gains[party]) @ np.nan_to_num(program.stated_ranges, posinf=1)
            size = max(Fraction(widest) + abs(worst), span, Fraction(1)) * factor
            if not program.whole[party] or size >= EXACT_BELOW:
                return False
        return True

    @cached_property
    def level_tolerance(self) -> float:
        """Within this, two satisfactions that are not exact are the same."""
        aims = self._aims
        steps = least_steps(aims.matrix, aims.integer, aims.ranges)
        return float((real_tolerance(self._spans, steps) / self._spans).min(initial=REAL))

    @cached_property
    def too_wide(self) -> str:
        """What makes reactions in floating point unfit to be believed. Mostly nothing: ""."""
        if self.goals is not None and not self.exact_levels:
            aims = self._aims
            counted = aims.matrix.where(aims.integer[aims.matrix.columns])
            sizes = magnitudes(counted, aims.lower, aims.upper) + np.abs(self._worst) + self._spans
            for party, size, span in zip(self.ranges, sizes, self._spans, strict=True):
                if SUMMATION * size / span > 10 * self.level_tolerance:
                    name = self.program.problem.party_names[party]
                    return f"the goals of {name}, and the steps of the followers' objectives"
        return too_wide(self)

    @cached_property
    def opposition(self) -> float | None:
        """What the leader loses for each unit of the followers' value, if it counts y only so."""
        gain, value = self.gain[self.theirs], self.value[self.theirs]
        if not gain.any():
            return 0.0
        pivot = int(np.abs(value).argmax())
        if not value[pivot] or not np.allclose(gain * value[pivot], value * gain[pivot], TYPED, 0):
            return None
        if self.program.whole.all() and self.goals is None:
            gains, values = (each.astype(np.int64).astype(object) for each in (gain, value))
            if (gains * values[pivot] != values * gains[pivot]).any():
                return None
        return float(-gain[pivot] / value[pivot])

    @property
    def ties_matter(self) -> bool:
        return self.opposition is None or len(self.coupling_rows) + len(self.completed) > 0

    @cached_property
    def decisions(self) -> Ints:
        """The leader's integer variables that are searched."""
        searched: Array = self.milp.integer[: self.split].copy()
        searched[self.completed] = False
        return np.flatnonzero(searched)

    @property
    def discrete(self) -> bool:
        """Whether the `decisions` settle the reaction: no linking variable is continuous."""
        return bool(self.milp.integer[self.linking].all())
