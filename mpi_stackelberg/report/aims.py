"""What the followers want at one x, as demands on their variables."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..model.arrays import Floats, Matrix
from ..model.problem import Problem
from ..model.program import decimal
from ..model.tolerances import REAL, ROUNDING
from .region import Region
from .tolerances import Demand, Form


class OwnObjective:
    """One follower optimises its objective over its own variables."""

    def __init__(self, problem: Problem, party: int) -> None:
        self.party, self.variables = party, problem.owners == party
        gains = problem.signs[party] * problem.objective_of(party)
        self._gain = Form(gains * self.variables, problem.integer)

    def as_good(self, point: Floats) -> list[Demand]:
        return [self._gain.at_least(self._gain(point), point)]

    def better(self, region: Region, point: Floats) -> Floats | None:
        demands = [self._gain.above(self._gain(point), point)]
        return region.best(self._gain.row, demands, optimal=False)

    def best(self, region: Region) -> Floats | None:
        return region.best(self._gain.row)


class LeastSatisfaction:
    """All followers maximise the least of their satisfactions, at the x of `point`."""

    party = None

    def __init__(self, problem: Problem, goals: Floats, point: Floats) -> None:
        self.variables = problem.owners > 0
        self._ranges: list[tuple[Form, Fraction, Fraction]] = []
        """Each follower's gain from y, the gain that satisfies it to 0, and the span up to 1."""
        for party in range(1, len(goals)):
            sign, constant = int(problem.signs[party]), decimal(problem.constants[party])
            row = sign * problem.objective_of(party)
            whole, gain = Form(row, problem.integer), Form(row * self.variables, problem.integer)
            worst, best = (sign * (decimal(goal) - constant) for goal in goals[party])
            if best - worst > (0 if whole.step else ROUNDING * np.abs(row).sum()):
                self._ranges.append((gain, worst - whole(point) + gain(point), best - worst))
        sizes = (problem.upper - problem.lower)[self.variables]
        self._in_steps = problem.integer[self.variables].all() and sizes.max() <= 1000

    def _level(self, point: Floats, generous: bool = False) -> Fraction:
        shares = [
            (gain(point) + Fraction(generous * gain.doubt(point)) - worst) / span
            for gain, worst, span in self._ranges
        ]
        return max(min([*shares, Fraction(1)]), Fraction(0))

    def as_good(self, point: Floats) -> list[Demand]:
        level = self._level(point)
        if any(gain(point) - worst <= gain.rounding(point) for gain, worst, _ in self._ranges):
            return []  # At a least satisfaction of 0, all y are alike.
        return [gain.at_least(worst + level * span, point) for gain, worst, span in self._ranges]

    def better(self, region: Region, point: Floats) -> Floats | None:
        level = self._level(point, generous=True)
        if not all(gain.step for gain, _, _ in self._ranges):
            level += decimal(2 * REAL)
        if level >= 1:
            return None
        demands = [gain.above(worst + level * span, point) for gain, worst, span in self._ranges]
        rows = [gain.row / (np.abs(gain.row).sum() or 1) for gain, _, _ in self._ranges]
        found = region.any_point(demands, np.sum(rows, axis=0))
        if found is None or self._in_steps:
            return found
        top = self.best(region)  # Step by step, it could take for ever to get there.
        return found if top is None else max(found, top, key=self._level)

    def best(self, region: Region) -> Floats | None:
        """A point of the highest level, which is one more variable. None if all have level 0."""
        width, count = region.matrix.width, len(self._ranges)
        rows = [np.append(gain.row, -float(span)) for gain, _, span in self._ranges]
        worst = [float(worst) for _, worst, _ in self._ranges]
        levels = Matrix.from_dense(np.array(rows).reshape(count, width + 1))
        lifted = replace(
            region,
            matrix=Matrix.stack([region.matrix, levels]),
            limits=(
                np.append(region.limits[0], worst),
                np.append(region.limits[1], np.full(count, np.inf)),
            ),
            bounds=(np.append(region.bounds[0], 0), np.append(region.bounds[1], 1)),
            integer=np.append(region.integer, False),
        )
        found = lifted.best(np.append(np.zeros(width), 1))
        return None if found is None else found[:-1]


Aim = OwnObjective | LeastSatisfaction
