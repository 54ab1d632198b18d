"""The single level that the solver works on: the optimality conditions, with all numbers near 1."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array, Floats, Ints
from ..model.convexity import convex_term
from ..model.equilibration import equilibrated
from ..model.products import Products
from ..model.spread import is_mixed
from ..model.tolerances import APPROACHED, LOOSE, MOST_SPREAD, MOST_VALUE, NOISE
from ..nonlinear.local import convex_optimum, inner_point
from ..nonlinear.probing import tightened
from ..nonlinear.program import OBJECTIVE, Program
from ..runtime.halt import Halt
from .bilevel import Bilevel
from .conditions import optimality_conditions
from .prices import price_caps
from .removal import with_fewer_products
from .single_level import Follower, pairs_of

_SIZE = 4
"""A power of two: the usual size of a variable and of a row's terms. SCIP's tolerances are absolute
below 1, and relative above."""
_STEPS = 0.05, 0.5
"""Into a face, as shares of the loss that counts as approached. The short one may leave a tie."""


class ScaledLevel:
    """Its first columns stand for the model's. Its objective is a multiple of the model's."""

    def __init__(self, bilevel: Bilevel) -> None:
        self._bilevel = bilevel
        model = bilevel.model
        problem = model.problem
        draft = optimality_conditions(problem, bilevel.joint.objective.goals)
        stated = draft.program()
        if bilevel.is_quadratic:  # `react` holds variables that the problem leaves free.
            held = (model.lower == model.upper) & (problem.owners == 0) & ~problem.behind_duals
            stated = stated.holding(np.flatnonzero(held), model.lower + model.origin)
        self.width = bilevel.width
        self.followers: list[Follower] = [each for each in draft.followers if len(each.columns)]
        self._gaps = pairs_of(draft.gaps)
        self._zeros = pairs_of(draft.zeros)
        self.duals = problem.prices
        self.given = np.setdiff1d(
            np.arange(bilevel.leader_count), [*bilevel.completed, *self.duals]
        )
        """The columns that a reaction takes as they are."""
        owned = np.concatenate([[OBJECTIVE], *(each.rows for each in self.followers)])
        self.leader_rows = np.setdiff1d(np.arange(1, problem.matrix.height + 1), owned)
        """They bind no follower."""

        origin = np.zeros(len(stated.lower))
        origin[: self.width] = model.origin
        origin[stated.pairs] = 0
        self._shift = origin[: self.width] - model.origin
        program = stated.counted_from(origin)
        factors, self.units = _factors(program.folded())
        self._factors = factors
        self.unit = float(abs(model.scales[0])) / factors[OBJECTIVE]
        """What 1 in its objective is in the model's."""
        program = program.in_units(self.units).taking(np.arange(len(factors)), factors)
        program.constants[OBJECTIVE] = model.values(self._shift)[0] / self.unit
        self.stated = program
        """With all products as they were stated."""

    @cached_property
    def is_believed(self) -> bool:
        """Whether its numbers are near enough to each other for a verdict in floating point."""
        program = self.stated.folded()
        terms = program.products
        rows = np.append(program.matrix.rows, terms.parties)
        sizes = np.abs(np.append(program.matrix.values, terms.values * 2**_SIZE))
        largest = np.zeros(program.matrix.height)
        np.maximum.at(largest, rows, sizes)
        return bool((largest[rows] <= MOST_SPREAD * sizes).all())

    def holds_at(self, point: Floats) -> bool:
        """Whether it is believed, and the model's point has no value that hides the others."""
        return self.is_believed and bool(
            np.abs(point / self.units[: self.width]).max() <= MOST_VALUE
        )

    @cached_property
    def program(self) -> Program:
        """Its rewritten rows keep their values also where the leader's rows are broken."""
        rows = np.append(OBJECTIVE, self.leader_rows)
        return with_fewer_products(self.stated, rows, self._zeros, further=False)

    @cached_property
    def tight(self) -> Program:
        """With all bounds that can be derived, and the fewest products that those allow."""
        bilevel = self._bilevel
        model = bilevel.model
        upper = model.upper.copy()
        if model.products and not (bilevel.is_quadratic or bilevel.x_in_rows):
            caps = price_caps(bilevel) + bilevel.pessimistic  # At a cap, a follower may still buy.
            upper[: len(caps)] = np.minimum(caps, upper[: len(caps)])
        program = tightened(self.within(self.program, np.arange(self.width), model.lower, upper))
        rows = np.append(OBJECTIVE, self.leader_rows)
        return self._without_idle_slacks(with_fewer_products(program, rows, self._zeros, True))

    def _without_idle_slacks(self, program: Program) -> Program:
        """A slack whose multiplier is 0 says nothing that its stated row does not.

        That of a wide bound is huge, and SCIP's presolve would put it in a small variable's place.
        """
        slacks, rows = self._gaps.T
        terms = program.products
        uses = np.bincount(
            np.concatenate([program.matrix.columns, terms.x, terms.y]), None, len(self.units)
        )
        is_idle = (uses[slacks] == 1) & ~np.isin(slacks, program.open_pairs)
        is_idle &= program.lower[slacks] < program.upper[slacks]
        return program.relaxing(rows[is_idle]).holding(slacks[is_idle], program.lower)

    def point_of(self, values: Floats, clipped: bool = True) -> Floats:
        """The model's. Its bounds are also those that the leader's rows imply."""
        model = self._bilevel.model
        point = values[: self.width] * self.units[: self.width] + self._shift
        point = np.where(model.integer, np.round(point), point) + 0.0
        return np.clip(point, model.lower, model.upper) if clipped else point

    def inside(self, program: Program, values: Floats, halt: Halt) -> tuple[list[Floats], int]:
        """Points of the model just inside the faces that these values are on, and the work done.

        There the followers have fewest ties. Of a pair that is 0 on both sides, either may rise.
        """
        model = self._bilevel.model
        value = program.value(values)
        stated = model.unscaled(0, value * self.unit) * float(model.scales[0]) / self.unit
        size = max(min(abs(value), abs(stated)), 1.0)
        points = []
        work = 0
        for side in (0, 1):
            leaning = values.copy()
            leaning[program.pairs[:, side]] -= LOOSE
            inner, more = inner_point(program.on_face(leaning).folded(), values, halt)
            work += more
            loss = max(value - program.value(inner), NOISE)
            shares = {min(each * APPROACHED * size / loss, 0.5) for each in _STEPS}
            points += [self.point_of(values + each * (inner - values)) for each in sorted(shares)]
        return points, work

    def values_of(self, point: Floats) -> Floats:
        """For a point of the model. Its multipliers are 0."""
        values = np.zeros(len(self.units))
        values[: self.width] = (point[: self.width] - self._shift) / self.units[: self.width]
        return self.with_slacks(values)

    def with_slacks(self, values: Floats) -> Floats:
        """Each as its row leaves it, but not below 0."""
        slacks, rows = self._gaps.T
        values = values.copy()
        values[slacks] = 0
        gaps = self.stated.matrix.take(rows)
        rates = gaps.values[gaps.starts[1:] - 1]
        values[slacks] = np.maximum(
            (self.stated.most - self.stated.values(values))[rows] / rates, 0
        )
        return values

    def guess(self, values: Floats, halt: Halt) -> tuple[Floats | None, int]:
        """The y and the slacks of a reaction to the x in these values, roughly; and the work."""
        if self.potential is None:
            return None, 0
        rows = np.unique(np.concatenate([each.rows for each in self.followers]))
        primal = self.potential.joined(self.stated.taking(rows)).holding(self.owners < 0, values)
        found, work = convex_optimum(primal.folded().without_constant_rows(), halt)
        return None if found is None else self.with_slacks(found), work

    def within(self, program: Program, columns: Ints, lower: Floats, upper: Floats) -> Program:
        """With these columns also within these bounds on the model's points."""
        least = program.lower.copy()
        most = program.upper.copy()
        shift = self._shift[columns]
        ends = [(side[columns] - shift) / self.units[columns] for side in (lower, upper)]
        least[columns], most[columns] = np.clip(ends, least[columns], most[columns])
        return replace(program, lower=least, upper=most)

    def unconstrained(self, program: Program) -> Program:
        """Without what binds the leader alone: its rows, and the bounds of dual prices."""
        lower = program.lower.copy()
        upper = program.upper.copy()
        lower[self.duals] = -np.inf
        upper[self.duals] = np.inf
        return replace(program.relaxing(self.leader_rows), lower=lower, upper=upper)

    @cached_property
    def discrete_followers(self) -> list[Follower]:
        """Those that have integers, and so no conditions."""
        return [each for each in self.followers if self.stated.integer[each.columns].any()]

    @cached_property
    def owners(self) -> Array:
        """For each column, its follower's place in `followers`; or -1."""
        owners = np.full(len(self.units), -1)
        for place, follower in enumerate(self.followers):
            owners[follower.columns] = place
        return owners

    @cached_property
    def _gains(self) -> Program:
        """Each follower's, in the units that it was stated in."""
        rows = np.array([each.gain for each in self.followers], np.int64)
        factors = 1 / self._factors[rows]
        return self.stated.taking(rows, factors / factors.max(initial=0))

    @cached_property
    def _own_terms(self) -> tuple[Products, Array]:
        """The products of two followers' variables in those gains, and which are of two owners."""
        terms = self._gains.products
        terms = terms.where((self.owners[terms.x] >= 0) & (self.owners[terms.y] >= 0))
        return terms, self.owners[terms.x] != self.owners[terms.y]

    @cached_property
    def shares_rows(self) -> bool:
        rows = np.concatenate([[OBJECTIVE], *(each.rows for each in self.followers)])
        return len(np.unique(rows)) < len(rows)

    @property
    def is_game(self) -> bool:
        """Whether one follower's choice matters to another."""
        return self.shares_rows or bool(self._own_terms[1].any())

    @cached_property
    def has_squares(self) -> bool:
        """Whether some follower's gradient changes with y."""
        return bool(self._own_terms[0])

    @cached_property
    def potential(self) -> Program | None:
        """A concave sum whose maximum is near an equilibrium, if the game is monotone.

        It is at one, if each product of two followers is worth the same to both.
        """
        terms, crossed = self._own_terms
        halved = replace(terms, values=terms.values / (1 + crossed), parties=0 * terms.parties)
        if self.discrete_followers or not self.followers or convex_term(halved) is not None:
            return None
        gains = self._gains
        priced = gains.products.where(self.owners[gains.products.x] < 0)
        total = gains.taking(np.zeros(1, np.int64), 0.0)
        return replace(
            total,
            matrix=total.matrix.plus(
                0 * gains.matrix.rows, gains.matrix.columns, gains.matrix.values
            ),
            products=Products.from_terms(
                halved.terms() + [(0, *term[1:]) for term in priced.terms()]
            ),
            least=np.array([-np.inf]),
            most=np.array([np.inf]),
        )

    @property
    def is_monotone(self) -> bool:
        """If so, what is positive in one reaction has its partner at 0 in all."""
        return not self.is_game or (not self.shares_rows and self.potential is not None)


def _factors(program: Program) -> tuple[Floats, Floats]:
    """Powers of two, for the rows and for the columns. Rows over integers stay whole."""
    rows, columns = equilibrated(
        program.matrix,
        program.products,
        program.limits,
        (program.lower, program.upper),
        program.integer,
    )
    is_real = is_mixed(program.matrix, program.integer)
    is_real[program.products.parties] = True
    rows = np.round(rows) + _SIZE
    rows = np.where(is_real | ~program.binding, rows, np.maximum(rows, 0))
    return 2.0**rows, np.where(program.integer, 1.0, 2.0 ** (np.round(columns) - _SIZE))
