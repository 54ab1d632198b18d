"""The one interface from a leader's decision to a reaction."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..linear.branching import Branching
from ..linear.highs import Highs
from ..linear.sparse import Sparse, add_product, by_column
from ..model.arrays import Bits, Floats
from ..model.parameters import Parameters
from ..model.reaction import Reaction
from ..model.tolerances import UNIT_GAP
from ..runtime.clock import now
from ..runtime.halt import Halt
from ..runtime.jit import fill, kernel
from ..runtime.timesheet import Timesheet
from ..structure.bilevel import Bilevel
from ..structure.interdiction import Interdiction, find_interdiction
from ..structure.scaled_level import ScaledLevel
from .choice import ENGINES, SOLE
from .engine import DROPPED, OPEN, UNBOUNDED, Answer, Engine
from .enumeration.engine import Enumeration
from .fractions import Fractions
from .genetic.engine import LowerGA
from .priced.engine import Priced
from .quadratic.engine import Quadratic
from .staged.engine import KeptHighs, KeptLp
from .staged.ties import Ties

Part = TypeVar("Part")

_CHECK_FACTOR = 40
"""A claim to be the best is rare, so its proof may cost this many usual reactions."""
_MOST_ENTRIES = 200_000
"""With more, writing the optimality conditions takes many seconds, which no clock stops."""
_CALL_WORK = 2500
"""What the Python around one reaction costs."""
_HIGHS_WORK_PER_COLUMN = 100_000
"""As a second try with a smaller budget, HiGHS would not get past its root node."""


class Findings(NamedTuple):
    """What a job found, and the work that it took."""

    reactions: list[Reaction]
    work: int
    runs: int
    """Lower-level problems worked on."""
    hits: int = 0
    """Lower-level problems skipped as already known."""
    tried: tuple[int, ...] = ()
    """The marks of the x that no later pass should return."""


class _Rows(NamedTuple):
    columns: Sparse
    least: Floats
    most: Floats
    spans: Floats
    leaders: Bits
    activity: Floats


class FollowerOracle:
    """A job starts with `reset`. Its answers then depend on its calls alone, on any rank."""

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        self.bilevel = bilevel
        self.model = bilevel.model
        self.parameters = parameters
        self.halt = halt
        self._key = tuple[int, ...]()
        model = bilevel.model
        self.calls: Counter[str] = Counter()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.timesheet = Timesheet()
        self._parts: dict[Any, Any] = {}
        self._used: dict[str, Engine] = {}
        self.choose(next((kind for kind in SOLE if kind.applies(bilevel)), KeptHighs).name, 0)
        rows = model.rows
        slack = bilevel.milp.tolerances[: model.rows.height]
        ranges = np.where(np.isinf(model.stated_ranges), 1.0, model.stated_ranges)
        spans = rows.sum_rows(np.abs(rows.values) * ranges[rows.columns])
        self._rows = _Rows(
            by_column(rows),
            model.row_lower - slack,
            model.row_upper + slack,
            np.where(spans > 0, spans, 1.0),
            model.problem.leader_rows.astype(np.uint8),
            np.zeros(rows.height),
        )

    def choose(self, engine: str, usual_work: int) -> None:
        """From now on use this engine, which takes about so much work for one x."""
        limits = self.parameters.work
        self.engine = engine
        self.usual_work = usual_work
        self.search_work = max(limits.reaction, 8 * usual_work * (engine != Enumeration.name))
        """For any x in the search."""
        self.check_work = min(_CHECK_FACTOR * self.search_work, limits.proof)
        """For an x that would be the best so far."""
        if self.has_rare_proofs:
            self.check_work = limits.proof

    @property
    def has_rare_proofs(self) -> bool:
        """Under continuous prices, the search runs on estimates and proves only its results."""
        bilevel = self.bilevel
        return bool(self.model.products or bilevel.is_quadratic) and not bilevel.discrete

    @property
    def refutes_early(self) -> bool:
        """Whether an x that cannot beat a cutoff still gets a pair, whose y shows that and may
        stay unproved. Finding such a y often takes a tenth of the work."""
        bilevel = self.bilevel
        return bool(self.engine == Priced.name and bilevel.discrete and bilevel.loss)

    @cached_property
    def interdiction(self) -> Interdiction | None:
        return find_interdiction(self.bilevel) if self.bilevel.has_one_objective else None

    @cached_property
    def level(self) -> ScaledLevel:
        """The followers' optimality conditions."""
        bilevel = self.bilevel
        return self.get(Quadratic.name).level if bilevel.is_quadratic else ScaledLevel(bilevel)

    @cached_property
    def has_conditions(self) -> bool:
        """Whether the search and the proof work on `level`. Linear models have other ways too."""
        bilevel = self.bilevel
        has_integers = bilevel.integer_reactions.any()
        if bilevel.has_one_objective and (bilevel.discrete or has_integers):
            return False
        if bilevel.discrete and has_integers and not (bilevel.is_quadratic or self.model.products):
            return False  # In such a game, the enumeration of x is quicker.
        is_vast = len(self.model.rows.values) + bilevel.width > _MOST_ENTRIES
        return (bilevel.is_quadratic or not is_vast) and self.level.is_believed

    def kept(self, make: Callable[["FollowerOracle"], Part]) -> Part:
        """What `make` builds from this oracle, once on each rank."""
        if make not in self._parts:
            self._parts[make] = make(self)
        return self._parts[make]

    def get(self, name: str) -> Any:
        """The engine of this name, ready for the present job."""
        if name not in self._used:
            if name not in self._parts:
                self._parts[name] = ENGINES[name](self.bilevel, self.parameters, self.halt)
            self._used[name] = self._parts[name]
            self._used[name].reset(self._key)
        return self._used[name]

    def reset(self, key: tuple[int, ...]) -> None:
        """Begin a job. `key` names its random streams."""
        self._key = key
        self._used.clear()
        self.timesheet.tidy()

    def call(self, name: str, point: Floats, cutoff: float, work_limit: int) -> Answer:
        engine = self.get(name)
        start = now()
        answer = engine.react(point, cutoff, work_limit)
        self.count(name, 1, start, answer.work)
        return answer

    def count(self, name: str, calls: int, start: float, work: int = 0) -> None:
        """For an engine, a method of proof or a kind of row, which has worked since `start`."""
        self.calls[name] += calls
        self.seconds[name] += now() - start
        self.timesheet.enter(name, start, work)

    def point(self, reaction: Reaction) -> Floats:
        return np.frombuffer(reaction.x + reaction.y, self.model.dtype).astype(np.float64)

    def key(self, point: Floats) -> bytes:
        """The point's x, as a Reaction holds it."""
        return (point[: self.model.leader_count] + 0.0).astype(self.model.dtype).tobytes()

    def violations(self, point: Floats) -> tuple[float, float]:
        """Of the followers' rows and of the leader's, each row relative to its range."""
        followers, leaders = _violations(self._rows, point)
        if self.model.problem.row_products:
            excess = self.model.excess_of_products(point)
            leaders += float(excess @ self._rows.leaders)
            followers += float(excess @ (1 - self._rows.leaders))
        return followers, leaders

    def is_believed(self, point: Floats) -> bool:
        """Whether floating point is fine enough for the model, and for values of this size."""
        if self.bilevel.is_quadratic:
            return self.level.holds_at(point)
        return self.bilevel.trust.holds_at(point)

    def is_usable(self, point: Floats) -> bool:
        """Whether its y keeps the followers' rows, by a test that can be believed."""
        return self.is_believed(point) and not self.violations(point)[0]

    def describe(
        self, point: Floats, proved: bool = False, follower_bound: float = math.inf
    ) -> Reaction:
        """The pair in `point`, with its worth worked out."""
        model = self.model
        follower_value = self.bilevel.joint.objective.value(point)
        leader_value = float(model.leader_objective @ point)
        if model.products:
            added = model.products.evaluate(point, len(model.scales))
            leader_value += float(added[0])
            follower_value += float(added[1:].sum())
        violation = sum(self.violations(point))
        most = follower_value if proved else max(follower_value, follower_bound)
        most = most if self.bilevel.joint.objective.is_linear else min(most, 1.0)
        y = point[model.leader_count :].astype(model.dtype).tobytes()
        return Reaction(
            self.key(point),
            y,
            leader_value,
            follower_value,
            most,
            violation,
            proved,
        )

    def concluded(self, name: str, answer: Answer) -> Reaction:
        """The pair that this engine found. A proof that rounding may have made is dropped."""
        exact = name == Fractions.name
        if not exact and not self.is_believed(answer.point):
            return self.describe(answer.point)
        reaction = self.describe(answer.point, answer.status != OPEN, answer.follower_bound)
        if answer.feasible is False:
            return replace(reaction, violation=reaction.violation or 1.0)
        if answer.feasible and reaction.violation:
            reaction = replace(reaction, violation=0.0) if exact else self.describe(answer.point)
        if answer.status == UNBOUNDED and reaction.proved:
            return replace(reaction, leader_value=math.inf)
        return (
            reaction
            if answer.leader_value is None
            else replace(reaction, leader_value=answer.leader_value)
        )

    def react(self, point: Floats, cutoff: float = -math.inf) -> tuple[Reaction | None, int]:
        """React by the method that the parameters name. Also returns the work.

        There is no reaction if x is shown to earn no more than `cutoff`.
        """
        method = self.parameters.reaction
        work = _CALL_WORK + len(point) // 4
        if method == "ga":
            answer = self.call(LowerGA.name, point, cutoff, 0)
            return replace(self.concluded(LowerGA.name, answer), runs=1), work + answer.work
        answer = self.call(self.engine, point, cutoff, self.search_work)
        if answer.status == DROPPED:
            return None, work + answer.work
        reaction = self.concluded(self.engine, answer)
        work += answer.work
        if method == "exact":
            reaction, more = self.prove(reaction, self.parameters.work.proof)
            return reaction, work + more
        if not (reaction.proved or reaction.feasible) and self.engine == Enumeration.name:
            better = self.call(LowerGA.name, answer.point, cutoff, 0)
            return replace(
                self.describe(better.point, False, reaction.follower_bound), runs=1
            ), work + better.work
        reaction, more = self.guaranteed(reaction, answer.work // 5)
        return reaction, work + more

    def value(
        self, points: Sequence[Floats], cutoff: float = -math.inf, most: float = math.inf
    ) -> Findings:
        """React to each x, but for those that cannot beat `cutoff`, within the `most` work."""
        reactions = list[Reaction]()
        spent = 0
        for index, point in enumerate(points):
            if index and (self.halt or spent >= most):
                return Findings(reactions, spent, index)
            reaction, work = self.react(point, cutoff)
            reactions += [reaction] if reaction else []
            spent += work
        return Findings(reactions, spent, len(points))

    def prove(self, known: Reaction, work_limit: int) -> tuple[Reaction, int]:
        """The true reaction to known.x, or the best one found in time; and the work done."""
        spent = 0
        reaction = known
        for name, own in self._turns(work_limit):
            if reaction.proved or (spent and self.halt):
                return reaction, spent
            answer = self.call(name, self.point(reaction), -math.inf, own)
            reaction = self.merge(reaction, self.concluded(name, answer))
            spent += answer.work
        return replace(reaction, failures=known.failures + (not reaction.proved)), spent

    def checked(self, point: Floats, work_limit: int = 0) -> tuple[Reaction, int]:
        """The same for a point's x, by default with the work for a claim to be the best."""
        return self.prove(self.describe(point), work_limit or self.check_work)

    def _turns(self, work_limit: int) -> list[tuple[str, int]]:
        """The chosen engine, and general ones in case this x is not like those of the trial."""
        first = self.engine
        highs = KeptHighs.name
        if self.bilevel.is_game or self.bilevel.is_quadratic:
            return [(first, work_limit)]
        if not self.bilevel.trust.sums:
            return [(Fractions.name, work_limit)]
        if not self.bilevel.has_one_objective:
            exact = Fractions.applies(self.bilevel)
            return [(first, work_limit), *[(Fractions.name, work_limit // 10)] * exact]
        if first == Enumeration.name:
            worth = work_limit // 10 >= _HIGHS_WORK_PER_COLUMN * self.bilevel.width
            return [(first, work_limit), *[(highs, work_limit // 10)] * worth]
        other = (
            [(KeptLp.name, work_limit // 10)] if first != KeptLp.name and self.kept(has_lp) else []
        )
        other += [(highs, work_limit // 2)] * (first != highs)
        other += [(Fractions.name, work_limit // 10)] * Fractions.applies(self.bilevel)
        return [(first, work_limit), *other]

    def guaranteed(self, known: Reaction, work_limit: int) -> tuple[Reaction, int]:
        """The pair with what its x is sure to earn, and the work done."""
        if known.proved or not known.feasible:
            return known, 0
        point = self.point(known)
        bilevel = self.bilevel
        if not (self.is_believed(point) and bilevel.has_one_objective):
            return known, 0
        if self.engine == Enumeration.name and not len(bilevel.coupling_rows):
            least, work = self.get(self.engine).least_leader_value(point, work_limit)
        else:
            ties = self.kept(_make_ties)
            x = np.zeros(bilevel.milp.matrix.width)
            x[: bilevel.leader_count] = point[: bilevel.leader_count]
            ties.reset()
            least, work = ties.guarantee(point, bilevel.milp.matrix.dot(x), work_limit)
        least = float(np.ceil(least - UNIT_GAP) if self.model.integral[0] else least)
        return replace(known, least=max(known.least, min(least, known.leader_value))), work

    def merge(self, old: Reaction | None, new: Reaction) -> Reaction:
        """Of two reactions to one x, the better for the followers. The leader only breaks ties."""
        if old is None:
            return new
        if old.proved:
            return old
        kept = new if new.proved or self._appeal(new) > self._appeal(old) else old
        return replace(
            kept,
            follower_bound=max(kept.follower_value, min(old.follower_bound, new.follower_bound)),
            runs=old.runs + new.runs,
            failures=max(old.failures, new.failures),
            seconds=old.seconds
            if kept.leader_value == old.leader_value
            else max(old.seconds, new.seconds),
            least=max(old.least, new.least),
        )

    def _appeal(self, reaction: Reaction) -> tuple[float, ...]:
        broken = reaction.violation and self.violations(self.point(reaction))[0]
        sign = -1 if self.bilevel.pessimistic else 1
        return (
            (-broken,)
            if broken
            else (
                0,
                reaction.follower_value,
                sign * reaction.feasible,
                sign * reaction.leader_value,
            )
        )


def has_lp(oracle: FollowerOracle) -> bool:
    return KeptLp.applies(oracle.bilevel)


def _make_ties(oracle: FollowerOracle) -> Ties:
    return Ties(oracle.bilevel, [Branching, Highs], oracle.halt)


@kernel
def _violations(rows: _Rows, point: Floats) -> tuple[float, float]:
    fill(rows.activity, 0.0)
    add_product(rows.columns, point, 1.0, rows.activity)
    followers = 0.0
    leaders = 0.0
    for row in range(len(rows.activity)):
        excess = max(rows.activity[row] - rows.most[row], rows.least[row] - rows.activity[row])
        if excess > 0:
            followers += excess / rows.spans[row] * (1 - rows.leaders[row])
            leaders += excess / rows.spans[row] * rows.leaders[row]
    return followers, leaders
