"""A two-level problem as the user stated it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from .arrays import Array, Floats, Ints, Matrix
from .convexity import convex_term
from .errors import InputError, brief, counted
from .products import Dual, Products

LARGEST_NUMBER = 1e15
"""Above this, float64 stops holding every integer."""

MOST_FOLLOWERS = 100_000
MOST_BITS = 1_000_000


class _DenseOnDemand:
    """A field that stays sparse until it is read. The solver reads `sparse_objectives` instead.

    Once read, the dense array is what counts, since the reader may write to it.
    """

    def __get__(self, problem: "Problem | None", owner: type) -> Any:
        if problem is None:
            return self
        if isinstance(stored := vars(problem)["objectives"], Matrix):
            vars(problem)["objectives"] = stored.dense()
        return vars(problem)["objectives"]

    def __set__(self, problem: "Problem", value: Floats | Matrix) -> None:
        vars(problem)["objectives"] = value


@dataclass(frozen=True, eq=False)
class Problem:
    """One leader (party 0) and k followers. Variables stand party by party, and may lack bounds.

    Raises:
        InputError: if the data contradict themselves.
    """

    name: str
    description: str
    party_names: tuple[str, ...]
    sizes: tuple[int, ...]
    """How many variables each party decides."""
    variable_names: tuple[str, ...]
    lower: Floats
    upper: Floats
    objectives: Any
    """An array with one row of coefficients for each party. It may be given as a Matrix."""
    senses: tuple[str, ...]
    constants: Floats
    row_names: tuple[str, ...]
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    leader_rows: Array
    """True for a row that binds the leader alone."""
    goals: Floats | None
    """[z^0, z^1] for each party, or None for the objectives' own extremes."""
    integer: Array = field(default_factory=lambda: np.zeros(0, bool))
    """False for a continuous variable. If not given, all are integers."""
    products: Products = field(default_factory=Products)
    """The objectives' terms in which two variables multiply."""
    row_products: Products = field(default_factory=Products)
    """The same for the rows."""
    duals: tuple[Dual, ...] = ()
    """Their variables stand among the leader's, but belong to the reaction."""

    def __post_init__(self) -> None:
        if not len(self.integer):
            object.__setattr__(self, "integer", np.ones(len(self.lower), bool))
        if not 1 <= self.followers <= MOST_FOLLOWERS:
            raise InputError(f"there must be 1 to {MOST_FOLLOWERS} followers, not {self.followers}")
        if not sum(self.sizes[1:]):
            raise InputError("the followers have no variables")
        for kind, names in (("variable", self.variable_names), ("row", self.row_names)):
            if len(set(names)) < len(names):
                name, count = next(pair for pair in Counter(names).items() if pair[1] > 1)
                raise InputError(f"the {kind} name {brief(name)} is used {count} times")
        for index in np.flatnonzero(self.lower > self.upper):
            kind = "integer" if self.integer[index] else "value"
            raise InputError(f"no {kind} is within the bounds of {self.variable_names[index]!r}")
        if self.goals is not None:
            for party in np.flatnonzero(self.signs * (self.goals[:, 1] - self.goals[:, 0]) < 0):
                raise InputError(
                    f"goals[{party}] runs against the objective's sense ({self.senses[party]}): "
                    "give the unsatisfying value first, the fully satisfying one second"
                )

    def __repr__(self) -> str:
        continuous = len(self.integer) - np.count_nonzero(self.integer)
        parts = [
            counted(self.followers, "follower"),
            f"{self.sizes[0]} + {sum(self.sizes[1:])} variables"
            + (f" ({continuous} continuous)" if continuous else ""),
            counted(self.matrix.height, "row"),
            counted(len(self.matrix.values), "non-zero"),
            *self.extras(),
        ]
        name = f" {brief(self.name)}" if self.name else ""
        return f"<Problem{name}: the leader {self.senses[0]}imises; {', '.join(parts)}>"

    def extras(self) -> list[str]:
        """How many products and dual prices there are, if any."""
        counts = {
            "product": len(self.products) + len(self.row_products),
            "dual price": len(self.duals),
        }
        return [counted(number, what) for what, number in counts.items() if number]

    def changed(self, **fields: Any) -> "Problem":
        """As `dataclasses.replace`, which would make the objectives dense."""
        return replace(self, **{"objectives": vars(self)["objectives"]} | fields)

    @property
    def sparse_objectives(self) -> Matrix:
        stored = vars(self)["objectives"]
        return stored if isinstance(stored, Matrix) else Matrix.from_dense(np.asarray(stored))

    def objective_of(self, party: int) -> Floats:
        """One party's coefficients, without its products."""
        stored = vars(self)["objectives"]
        return stored.dense_row(party) if isinstance(stored, Matrix) else np.asarray(stored[party])

    @property
    def followers(self) -> int:
        return len(self.sizes) - 1

    @property
    def signs(self) -> Floats:
        """1 for each party that maximises, -1 for each that minimises."""
        return np.where(np.array(self.senses) == "max", 1.0, -1.0)

    @property
    def blocks(self) -> list[slice]:
        """Where each party's variables stand."""
        return [slice(*ends) for ends in pairwise(accumulate(self.sizes, initial=0))]

    @property
    def owners(self) -> Array:
        """The party that decides each variable."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def places(self) -> tuple[Ints, Ints]:
        """The row and the variable of each coefficient, and of each factor of a row's product."""
        terms = self.row_products
        rows = np.concatenate([self.matrix.rows, terms.parties, terms.parties])
        columns = np.concatenate([self.matrix.columns, terms.x, terms.y])
        order = np.lexsort((columns, rows)) if terms else slice(None)
        return rows[order], columns[order]

    def rows_by_follower(self) -> dict[int, list[int]]:
        """For each follower, those of the followers' rows that hold one of its variables."""
        rows, columns = self.places()
        theirs = ~self.leader_rows[rows]
        held: dict[int, list[int]] = {party: [] for party in range(len(self.sizes))}
        cells = np.unique(self.owners[columns[theirs]] * self.matrix.height + rows[theirs])
        for party, row in zip(
            *(part.tolist() for part in np.divmod(cells, self.matrix.height or 1)), strict=True
        ):
            held[party].append(row)
        return held

    @property
    def whole_reactions(self) -> Array:
        """True for a follower's integer that can move."""
        return self.integer & (self.lower < self.upper) & (self.owners > 0)

    @property
    def prices(self) -> Ints:
        """The variables that are dual prices."""
        return np.array([each.variable for each in self.duals], np.int64)

    @property
    def behind_duals(self) -> Array:
        """True for a dual price, and for a variable of a follower who has one."""
        marked = np.isin(self.owners, [each.party for each in self.duals])
        marked[self.prices] = True
        return marked

    def linear_rows(self) -> "Problem":
        """The relaxation in which no row with a product has limits."""
        if not self.row_products:
            return self
        curved = np.isin(np.arange(self.matrix.height), self.row_products.parties)
        return self.changed(
            row_lower=np.where(curved, -np.inf, self.row_lower),
            row_upper=np.where(curved, np.inf, self.row_upper),
        )

    def term(self, terms: Products, at: int) -> str:
        """One of these products, for a message."""
        return brief(f"{self.variable_names[terms.x[at]]} * {self.variable_names[terms.y[at]]}")

    def shared_row(self) -> tuple[int, int, int] | None:
        """The first followers' row that holds variables of two of them, and those two."""
        rows, columns = self.places()
        owners = self.owners[columns]
        meet = (np.diff(rows) == 0) & (np.diff(owners) > 0) & (owners[:-1] > 0)
        for entry in np.flatnonzero(meet & ~self.leader_rows[rows[:-1]]):
            return rows[entry], owners[entry], owners[entry + 1]
        return None

    def dependence(self) -> str | None:
        """How one follower's choice can change another's, if it can."""
        if shared := self.shared_row():
            return (
                f"the row {self.row_names[shared[0]]!r} holds variables of both "
                f"{self.party_names[shared[1]]} and {self.party_names[shared[2]]}"
            )
        terms = self.products
        one, other = self.owners[[terms.x, terms.y]]
        own = (terms.parties == one) | (terms.parties == other)
        for at in np.flatnonzero(own & (one > 0) & (one != other)).tolist():
            return (
                f"{self.party_names[terms.parties[at]]} has the term {self.term(terms, at)}, with "
                "another's variable; use --followers nash"
            )
        return None

    def check_independence(self) -> None:
        """Raises InputError if one follower's choice can change another's."""
        if dependence := self.dependence():
            raise InputError(f"the followers are not independent: {dependence}")

    def has_goals(self, followers: str) -> bool:
        """Whether under this response rule, the followers answer by their satisfactions.

        A lone follower with default goals simply optimises its objective.
        """
        return followers == "together" and (self.followers > 1 or self.goals is not None)

    def check_goals(self, followers: str) -> None:
        """Raises InputError if fuzzy goals would meet products or dual prices."""
        if not self.extras():
            return
        what = "products" if self.products or self.row_products else "dual prices"
        cause = f"{what} are not supported under fuzzy goals, which measure linear objectives"
        if self.goals is not None:
            raise InputError(f"{cause}; leave the goals out")
        if self.has_goals(followers):
            raise InputError(
                f"{cause}, and several followers answer together by such goals; "
                "use --followers independent, or state them as one follower"
                + ("; for a game, use --followers nash" if not self.has_only_prices else "")
            )

    @property
    def has_only_prices(self) -> bool:
        """Whether all is linear, but for a price times a quantity in an objective."""
        terms = self.products
        one, other = self.owners[[terms.x, terms.y]]
        priced = (one == 0) & (other > 0) & ((terms.parties == 0) | (terms.parties == other))
        return bool(priced.all()) and not (self.row_products or self.duals)

    def is_quadratic(self, followers: str) -> bool:
        """Whether a reaction takes more than a linear program, with or without integers."""
        is_game = bool(self.products) and followers == "nash" and bool(self.shared_row())
        return is_game or not self.has_only_prices

    def check_products(self, followers: str) -> None:
        """Raises InputError unless a run and the referee take its products under this rule."""
        self.check_goals(followers)
        if followers == "independent":
            self.check_independence()
        owners = np.where(self.lower < self.upper, self.owners, 0)
        terms = self.row_products
        own = (owners[terms.x] > 0) & (owners[terms.x] == owners[terms.y])
        if (curved := own & ~self.leader_rows[terms.parties]).any():
            at = int(curved.argmax())
            raise InputError(
                f"the row {brief(self.row_names[terms.parties[at]])} is not linear in the "
                f"variables of {self.party_names[owners[terms.x[at]]]}, by the term "
                f"{self.term(terms, at)}; state it with linear rows, or make it the leader's"
            )
        terms = self.products
        own = (owners[terms.x] == terms.parties) & (owners[terms.y] == terms.parties)
        terms = terms.where(own & (terms.parties > 0))
        worst = convex_term(replace(terms, values=terms.values * self.signs[terms.parties]))
        if worst is not None:
            party = terms.parties[worst]
            shape = "convex" if self.senses[party] == "min" else "concave"
            raise InputError(
                f"the objective of {self.party_names[party]} is not {shape} in its own variables, "
                f"by the term {self.term(terms, worst)}; check that term's sign and the follower's "
                "sense, or state the objective with integers and linear terms"
            )

    def listed(self, values: Array) -> list[list[Any]]:
        """These values of all variables, party by party, with Python ints for the integers."""
        typed = [
            round(value) if integral else value + 0.0
            for value, integral in zip(
                np.asarray(values, float).tolist(), self.integer, strict=True
            )
        ]
        return [typed[block] for block in self.blocks]

    def named(self, x: list[Any], y: list[list[Any]]) -> dict[str, Any]:
        """Every variable's value by name."""
        return dict(zip(self.variable_names, chain(x, *y), strict=True))

    def activities(self, point: Floats) -> Floats:
        """Every row's sum at these values of all variables."""
        return self.matrix.dot(point) + self.row_products.evaluate(point, self.matrix.height)

    def evaluate(self, values: Array) -> Floats:
        """Every party's objective at these values of all variables."""
        point = np.asarray(values, np.float64)
        linear = self.sparse_objectives.dot(point) + self.constants
        return linear + self.products.evaluate(point, len(self.sizes))


Problem.objectives = _DenseOnDemand()


def require_problem(given: object, caller: str) -> None:
    if not isinstance(given, Problem):
        makers = "read_problem, make_problem, from_pulp or from_pyomo"
        raise InputError(f"{caller} needs a Problem, from {makers}, not {brief(given)}")
