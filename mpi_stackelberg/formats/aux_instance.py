"""A two-level problem from a single-level program and what its aux file says."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats, Matrix
from ..model.errors import InputError, brief, unknown
from ..model.problem import Problem
from .arrays import default_party_names
from .aux_syntax import Aux, Word
from .linear import Linear


def assemble(linear: Linear, aux: Aux, name: str) -> Problem:
    """The problem, whose bounds may still be infinite.

    Raises:
        InputError: naming the line of the aux file and the cause.
    """
    blocking_rows = 0
    if aux.interdiction_costs:  # With IB alone, the model holds the leader's part already.
        blocking_rows, linear = len(linear.cost), _with_interdiction(linear, aux)
    parties, width = [aux.leader, *aux.followers], len(linear.cost)
    listed = [word for party in parties for word in party.columns]
    places = iter(_positions(listed, linear.column_names, "variable"))
    owners, objectives = np.zeros(width, np.int64), np.zeros((len(parties), width))
    objectives[0] = linear.cost
    for number, party in enumerate(aux.followers, 1):
        for cost in party.costs:
            column = next(places)
            owners[column], objectives[number, column] = number, cost.number
        others = _positions([word for word, _ in party.others], linear.column_names, "variable")
        for column, (word, value) in zip(others, party.others, strict=True):
            if owners[column] == number:
                raise word.error(f"{word.text!r} is this follower's own, and has its coefficient")
            objectives[number, column] = value

    leader_rows = np.arange(len(linear.row_names)) < len(linear.row_names) - blocking_rows
    leader_rows[_positions(aux.rows, linear.row_names, "row")] = False
    row_lower = linear.row_lower.copy()
    ranged = _positions([word for word, _ in aux.row_lower], linear.row_names, "row")
    row_lower[ranged] = [value for _, value in aux.row_lower]
    order = np.argsort(owners, kind="stable")
    _positions([word for word, _ in aux.aliases], linear.column_names + linear.row_names, "name")
    aliases = {word.text: alias for word, alias in aux.aliases}
    titles = [party.values.get("name", Word("", 0)).text for party in parties]
    constants = [party.values.get("@CONSTANT", Word("0", 0)).number for party in aux.followers]
    return Problem(
        name=aux.values.get("@NAME", Word(name, 0)).text,
        description=aux.values.get("@DESCRIPTION", Word("", 0)).text,
        party_names=tuple(
            a or b for a, b in zip(titles, default_party_names(len(parties)), strict=True)
        ),
        sizes=tuple(np.bincount(owners, minlength=len(parties)).tolist()),
        variable_names=tuple(aliases.get(n := linear.column_names[column], n) for column in order),
        lower=np.ceil(linear.lower[order] - 1e-9) + 0.0,
        upper=np.floor(linear.upper[order] + 1e-9),
        objectives=objectives[:, order],
        senses=(linear.sense, *(party.sense for party in aux.followers)),
        constants=np.array([linear.constant, *constants]),
        row_names=tuple(aliases.get(row, row) for row in linear.row_names),
        matrix=linear.matrix.take_columns(order),
        row_lower=row_lower,
        row_upper=linear.row_upper,
        leader_rows=leader_rows,
        goals=_goals(aux),
    )


def _goals(aux: Aux) -> Floats | None:
    goals = [party.goal for party in (aux.leader, *aux.followers)]
    if any(goals) and not all(goals):
        party = goals.index(None)
        whose = f"follower {party}" if party else "the leader (after @LEADER)"
        raise InputError(f"give @GOAL for every party or for none; {whose} has none")
    return np.array(goals) if any(goals) else None


def _positions(words: Sequence[Word], names: Sequence[str], kind: str) -> list[int]:
    """Where the words point. After LC and LR they are indices, if they all are numbers."""
    by_name = {name: position for position, name in enumerate(names)} if words else {}
    loose = [word.text for word in words if word.may_be_index]
    by_index = all(text.isdecimal() and len(text) < 20 for text in loose)
    if loose and by_index and all(text in by_name for text in loose):
        by_index = all(int(text) < len(names) for text in loose)
        if by_index and any(by_name[text] != int(text) for text in loose):
            advice = "to mean the names, list them under @VARSBEGIN or @CONSTRSBEGIN"
            warnings.warn(
                f"each {kind} listed is a name and an index, and is read as an index; {advice}",
                stacklevel=2,
            )
    found: dict[int, Word] = {}
    for word in words:
        if word.may_be_index and by_index:
            position = int(word.text)
            if position >= len(names):
                raise word.error(f"the {kind} index {position} is not from 0 to {len(names) - 1}")
        elif word.text in by_name:
            position = by_name[word.text]
        else:
            raise word.error(unknown(kind, word.text, names[:10_000]))
        if position in found:
            raise word.error(
                f"the {kind} {brief(word.text)} is listed twice; see line {found[position].line}"
            )
        found[position] = word
    return list(found)


def _with_interdiction(inner: Linear, aux: Aux) -> Linear:
    """Put a leader in front of the follower's program, who may forbid variables within a budget.

    Columns: the leader's, then the follower's. Rows: the budget, the follower's, then one for
    each variable that can be forbidden. The leader opposes the program's objective.
    """
    costs, count = aux.interdiction_costs, len(inner.cost)
    if len(costs) != count:
        raise costs[-1].error(f"{len(costs)} costs (IC) are listed for {count} variables")
    if "IB" not in aux.values:
        raise costs[-1].error("the costs (IC) need a budget (IB)")
    for column in np.flatnonzero((inner.lower != 0) | np.isinf(inner.upper)):
        name = inner.column_names[column]
        raise costs[column].error(f"to be interdicted, {name!r} must run from 0 to a stated bound")
    own, matrix = np.arange(count), inner.matrix
    shifted = Matrix(matrix.starts, matrix.columns + count, matrix.values, 2 * count)
    blocking = Matrix.from_entries(
        np.tile(own, 2),
        np.arange(2 * count),
        np.append(inner.upper, np.ones(count)),
        (count, 2 * count),
    )
    budget = Matrix.from_dense(np.array([[cost.number for cost in costs]]))
    sign = 1.0 if inner.sense == "max" else -1.0
    return replace(
        inner,
        column_names=(*(f"interdict_{name}" for name in inner.column_names), *inner.column_names),
        row_names=(
            "interdiction_budget",
            *inner.row_names,
            *(f"interdict_{name}" for name in inner.column_names),
        ),
        cost=np.append(np.zeros(count), sign * inner.cost) + 0.0,
        sense="min",
        constant=sign * inner.constant + 0.0,
        lower=np.zeros(2 * count),
        upper=np.append(np.ones(count), inner.upper),
        matrix=Matrix.stack([budget, shifted, blocking]),
        row_lower=np.concatenate([[-np.inf], inner.row_lower, np.full(count, -np.inf)]),
        row_upper=np.concatenate([[aux.values["IB"].number], inner.row_upper, inner.upper]),
    )
