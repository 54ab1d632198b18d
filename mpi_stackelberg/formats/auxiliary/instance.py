"""A two-level problem from a single-level program and what its aux file says."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats, Ints, Matrix
from ...model.errors import InputError, brief, unknown
from ...model.problem import Problem
from ..arrays.problem import default_party_names
from ..bounds import typed_bounds
from ..products import Price, Product, with_products, with_row_products
from ..single_level.model import Linear
from ..single_level.renaming import Renaming
from ..text.words import first_repeat
from .syntax import Aux

_ROUNDING = 1e-9
"""A bound that a tool printed as 2.9999999999 means 3."""


def assemble(linear: Linear, aux: Aux, name: str) -> Problem:
    """The problem, with the model file's own names and rows.

    Raises:
        InputError: naming the line of the aux file and the cause.
    """
    blocking_rows = 0
    if aux.interdiction_costs:  # With IB alone, the model holds the leader's part already.
        blocking_rows = len(linear.cost)
        linear = _with_interdiction(linear, aux)
    parties = [aux.leader, *aux.followers]
    height = len(linear.row_names)
    owners, objectives = _objectives(linear, aux)
    sense = linear.sense
    constant = _leader_constant(linear, aux)
    if "@NEGATED" in aux.values:
        sense = "max" if sense == "min" else "min"
        objectives = objectives.scaled(np.where(np.arange(len(parties)), 1.0, -1.0))
    rows = _Names(aux, linear.row_names, "row")
    leader_rows = np.ones(height, bool)
    leader_rows[height - blocking_rows :] = leader_rows[rows.find(aux.rows)] = False
    if aux.row_lower:
        limits = aux.numbers([at + 1 for at in aux.row_lower])
        linear.row_lower[rows.find_each(aux.row_lower)] = limits
    order = owners.argsort(kind="stable")
    shape = height, len(order)
    titles = zip(parties, default_party_names(len(parties)), strict=True)
    problem = Problem(
        name=aux.texts.get("@NAME", name),
        description=aux.texts.get("@DESCRIPTION", ""),
        party_names=tuple(party.name or default for party, default in titles),
        sizes=tuple(np.bincount(owners, minlength=len(parties)).tolist()),
        variable_names=tuple(map(linear.column_names.__getitem__, order.tolist())),
        objectives=objectives.take_columns(order),
        senses=(sense, *map(aux.sense, aux.followers)),
        constants=np.array(
            [constant, *(aux.number(party.values.get("@CONSTANT")) for party in aux.followers)]
        ),
        row_names=tuple(linear.row_names),
        matrix=Matrix.from_entries(
            linear.rows, order.argsort()[linear.columns], linear.values, shape
        ),
        row_lower=linear.row_lower,
        row_upper=linear.row_upper,
        leader_rows=leader_rows,
        goals=_goals(aux),
        **typed_bounds(linear.lower[order], linear.upper[order], linear.integer[order], _ROUNDING),
    )
    return with_products(problem, _follower_products(linear, aux))


def with_model_products(problem: Problem, linear: Linear, aux: Aux) -> Problem:
    """Raises InputError, naming the line of the model file and the cause."""
    sign = -1 if "@NEGATED" in aux.values else 1
    problem = with_products(problem, [p._replace(value=sign * p.value) for p in linear.products])
    return with_row_products(problem, linear.row_products)


def stated_duals(linear: Linear, aux: Aux) -> list[Price]:
    """Raises InputError, naming the line of the aux file and the cause."""
    listed = [(number, at) for number, each in enumerate(aux.followers, 1) for at in each.duals]
    if not listed:
        return []
    columns = _Names(aux, linear.column_names, "variable")
    rows = _Names(aux, linear.row_names, "row")
    return [
        Price(number, columns.name(at), rows.name(at + 1), f"line {aux.words.line(at)}")
        for number, at in listed
    ]


def with_aliases(problem: Problem, aux: Aux) -> Problem:
    """The problem with the true names that @ALIAS gives."""
    if not aux.aliases:
        return problem
    _Names(aux, problem.variable_names + problem.row_names, "name").find(list(aux.aliases))
    aliases = {aux.words.texts[at]: alias for at, alias in aux.aliases.items()}
    return problem.changed(
        variable_names=tuple(aliases.get(name, name) for name in problem.variable_names),
        row_names=tuple(aliases.get(name, name) for name in problem.row_names),
    )


def _leader_constant(linear: Linear, aux: Aux) -> float:
    """CPLEX negates all of a maximisation but its constant, and so did JuMP until July 2025."""
    if "@CONSTANT" in aux.leader.values:
        return aux.number(aux.leader.values["@CONSTANT"])
    if "@NEGATED" not in aux.values or not linear.constant:
        return linear.constant
    tool = linear.negating_tool
    constant = linear.constant if tool == "CPLEX" else -linear.constant
    if tool:
        habit = "does not negate" if tool == "CPLEX" else "has only since July 2025 negated"
        warnings.warn(
            f"the model file looks like one from {tool}, which {habit} a maximisation's constant. "
            f"The leader's constant is taken to be {constant:.15g}; state it with @CONSTANT, "
            "after @LEADER",
            stacklevel=2,
        )
    return constant


def _objectives(linear: Linear, aux: Aux) -> tuple[Ints, Matrix]:
    """Each column's party, and each party's coefficients."""
    columns = _Names(aux, linear.column_names, "variable")
    width = len(linear.cost)
    own = columns.find_each([at for party in aux.followers for at in party.columns])
    owners = np.zeros(width, np.int64)
    entries = [(0, np.arange(width), linear.cost)]
    start = 0
    for number, party in enumerate(aux.followers, 1):
        places = own[start : start + len(party.costs)]
        start += len(party.costs)
        owners[places] = number
        entries.append((number, places, aux.numbers(party.costs)))
        if party.others:
            others = columns.find_each(party.others)
            for at in np.array(party.others)[owners[others] == number]:
                cause = f"{aux.words.texts[at]!r} is this follower's own, and has its coefficient"
                raise aux.words.error(at, cause)
            entries.append((number, others, aux.numbers([at + 1 for at in party.others])))
    numbers, places_of, values = zip(*entries, strict=True)
    rows = np.repeat(numbers, list(map(len, places_of)))
    shape = len(aux.followers) + 1, width
    return owners, Matrix.from_entries(
        rows, np.concatenate(places_of), np.concatenate(values), shape
    )


def _follower_products(linear: Linear, aux: Aux) -> list[Product]:
    if not any(party.products for party in aux.followers):
        return []
    columns = _Names(aux, linear.column_names, "variable")
    found: dict[tuple[int, frozenset[str]], Product] = {}
    for number, party in enumerate(aux.followers, 1):
        values = aux.numbers([at + 2 for at in party.products]).tolist()
        for at, value in zip(party.products, values, strict=True):
            y = columns.name(at)
            x = columns.name(at + 1)
            product = Product(number, y, x, value, f"line {aux.words.line(at)}")
            if (earlier := found.setdefault((number, frozenset((y, x))), product)) is not product:
                cause = f"the product {brief(f'{y} * {x}')} is listed twice; see {earlier.place}"
                raise aux.words.error(at, cause)
    return list(found.values())


def _goals(aux: Aux) -> Floats | None:
    parties = aux.leader, *aux.followers
    missing = [number for number, party in enumerate(parties) if party.goal is None]
    if 0 < len(missing) < len(parties):
        whose = f"follower {missing[0]}" if missing[0] else "the leader (after @LEADER)"
        raise InputError(f"give @GOAL for every party or for none; {whose} has none")
    return None if missing else np.array([party.goal for party in parties])


class _Names:
    """Finds the variables, or the rows, that words of the aux file point to."""

    def __init__(self, aux: Aux, names: Sequence[str], kind: str) -> None:
        self._aux = aux
        self._names = names
        self._kind = kind
        self._renaming = Renaming(names)
        self._by_name = dict(zip(names, range(len(names)), strict=True))

    def name(self, position: int) -> str:
        """The model file's spelling of one word, which is no index."""
        place = self._by_name.get(self._aux.words.texts[position], -1)
        return self._names[self._places(position, place, several=False)[0]]

    def find_each(self, positions: list[int]) -> Ints:
        """One place for each word."""
        return self.find(positions, several=False)

    def find(self, positions: list[int], several: bool = True) -> Ints:
        """With `several`, a word may stand for both rows that Pyomo makes of a range."""
        words = self._aux.words
        names_only = self._aux.names_only
        texts = list(map(words.texts.__getitem__, positions))
        loose = [words.texts[at] for at in positions if at not in names_only]
        by_index = self._are_indices(loose)
        if by_index and len(loose) == len(texts):
            found = list(map(int, texts))
        else:
            found = [self._by_name.get(text, -1) for text in texts]
            if by_index:
                for entry, at in enumerate(positions):
                    found[entry] = found[entry] if at in names_only else int(texts[entry])
        if found and not 0 <= min(found) <= max(found) < len(self._names):
            groups = [self._places(*pair, several) for pair in zip(positions, found, strict=True)]
            positions = [at for at, group in zip(positions, groups, strict=True) for _ in group]
            found = [place for group in groups for place in group]
        if len(set(found)) < len(found):
            again = first_repeat(found)
            at = positions[again]
            line = words.line(positions[found.index(found[again])])
            cause = f"the {self._kind} {brief(words.texts[at])} is listed twice; see line {line}"
            raise words.error(at, cause)
        return np.array(found, np.int64)

    def _are_indices(self, texts: list[str]) -> bool:
        """After LC and LR the words are indices, if they all are numbers."""
        if not "".join(texts).isdecimal() or max(map(len, texts)) >= 20:
            return False
        if not all(text in self._by_name for text in texts):
            return True
        if max(map(int, texts)) >= len(self._names):
            return False
        if any(self._by_name[text] != int(text) for text in texts):
            both = f"each {self._kind} listed is a name and an index, and is read as an index"
            advice = "to mean the names, list them under @VARSBEGIN or @CONSTRSBEGIN"
            warnings.warn(f"{both}; {advice}", stacklevel=2)
        return True

    def _places(self, position: int, place: int, several: bool) -> list[int]:
        words = self._aux.words
        last = len(self._names) - 1
        if place > last:
            raise words.error(position, f"the {self._kind} index {place} is not from 0 to {last}")
        if place >= 0:
            return [place]
        text = words.texts[position]
        if doubt := self._renaming.doubt(text):
            raise words.error(position, f"the {self._kind} {brief(text)}: {doubt}")
        spellings = self._renaming.spellings(text)
        places = [self._by_name[name] for name in spellings if name in self._by_name]
        if len(places) > 1 and not several:
            found = " and ".join(repr(self._names[at]) for at in places)
            raise words.error(
                position, f"the {self._kind} {brief(text)} has become {found}; say which"
            )
        if not places:
            error = unknown(self._kind, text, self._names[:10_000])
            raise words.error(position, f"{error}{self._renaming.hint(text)}")
        return places


def _with_interdiction(inner: Linear, aux: Aux) -> Linear:
    """Put a leader in front of the follower's program, who may forbid variables within a budget.

    Columns: the leader's, then the follower's. Rows: the budget, the follower's, then one for
    each variable that can be forbidden. The leader opposes the scaled model's objective.
    """
    costs = aux.interdiction_costs
    count = len(inner.cost)
    error = aux.words.error
    if len(costs) != count:
        raise error(costs[-1], f"{len(costs)} costs (IC) are listed for {count} variables")
    if "IB" not in aux.values:
        raise error(costs[-1], "the costs (IC) need a budget (IB)")
    for column in ((inner.lower != 0) | np.isinf(inner.upper)).nonzero()[0]:
        name = inner.column_names[column]
        raise error(costs[column], f"to be interdicted, {name!r} must run from 0 to a stated bound")
    own = np.arange(count)
    zeros = np.zeros(count)
    ones = np.ones(count)
    blocking = own + 1 + len(inner.row_names)
    names = [f"interdict_{name}" for name in inner.column_names]
    sign = 1.0 if inner.sense == "max" else -1.0
    return replace(
        inner,
        column_names=names + inner.column_names,
        row_names=["interdiction_budget", *inner.row_names, *names],
        cost=np.concatenate([zeros, sign * inner.cost]) + 0.0,
        sense="min",
        constant=sign * inner.constant + 0.0,
        lower=np.zeros(2 * count),
        upper=np.concatenate([ones, inner.upper]),
        integer=np.concatenate([ones > 0, inner.integer]),
        rows=np.concatenate([0 * own, inner.rows + 1, blocking, blocking]),
        columns=np.concatenate([own, inner.columns + count, own, own + count]),
        values=np.concatenate([aux.numbers(costs), inner.values, inner.upper, ones]),
        row_lower=np.concatenate([[-np.inf], inner.row_lower, -np.inf * ones]),
        row_upper=np.concatenate([[aux.number(aux.values["IB"])], inner.row_upper, inner.upper]),
    )
