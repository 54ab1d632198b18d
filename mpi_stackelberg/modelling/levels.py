"""Sharing out a modelling library's model among the leader and the followers."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ..formats.arrays import make_problem
from ..model.errors import InputError, brief, located, unknown
from ..model.problem import LARGEST_NUMBER, Problem

SENSES = {1: "min", -1: "max"}
"""By the constants of PuLP and of Pyomo, which agree."""
_KEYS = ("variables", "rows", "objective", "sense", "name")


class Variable(NamedTuple):
    lower: float | None
    upper: float | None
    integer: bool


class Sum(NamedTuple):
    terms: dict[str, float]
    """By the variables' names."""
    constant: float


class Row(NamedTuple):
    terms: dict[str, float]
    lower: float | None
    upper: float | None


class Party(NamedTuple):
    name: str
    variables: list[str]
    rows: list[str]
    objective: Sum
    sense: Any


def read_followers(followers: Any, read: Callable[[dict[str, Any]], Party]) -> list[Party]:
    """Check each follower's keys, and hand them to `read` with the optional ones filled in."""
    listed = [followers] if isinstance(followers, Mapping) else followers
    if not isinstance(listed, Iterable):
        raise InputError(f"followers must be a dict or a list of dicts, not {brief(followers)}")
    parties = []
    for number, given in enumerate(listed, 1):
        with located(f"follower {number}"):
            if not isinstance(given, Mapping):
                raise InputError(f"must be a dict with {', '.join(_KEYS)}, not {brief(given)}")
            for key in given.keys() - _KEYS:
                raise unknown("key", str(key), _KEYS)
            for key in (key for key in _KEYS[:3] if key not in given):
                raise InputError(f"the key {key!r} is missing")
            party = read({"name": f"follower {number}", "sense": None, **given})
            if isinstance(party.sense, int):
                party = party._replace(sense=SENSES.get(party.sense, party.sense))
            if str(party.sense).lower() not in ("max", "min"):
                raise InputError(f'its sense must be "max" or "min", not {brief(party.sense)}')
            parties.append(party)
    return parties


def members(given: Any, is_member: Callable[[Any], bool], kind: str) -> Iterator[Any]:
    """The variables or rows in lists, dicts and indexed components, nested in any way."""
    if is_member(given):
        yield given
    elif isinstance(given, Iterable) and not isinstance(given, str):
        values = getattr(type(given), "values", None)  # That of pandas is no method.
        for part in values(given) if callable(values) else given:
            if part is given:  # A single Pyomo component holds itself.
                raise InputError(f"{brief(str(given))} is not a {kind} of the model")
            yield from members(part, is_member, kind)
    else:
        raise InputError(f"{brief(given)} is not a {kind} of the model")


def build(
    name: str,
    variables: dict[str, Variable],
    rows: dict[str, Row],
    objective: Sum,
    sense: str,
    followers: list[Party],
    goals: Any,
) -> Problem:
    """What no follower claims is the leader's. Several followers may claim the same row."""
    owners: dict[str, Party] = {}
    for party in followers:
        for variable in party.variables:
            if (owner := owners.setdefault(variable, party)) is not party:
                both = f"both {brief(owner.name)} and {brief(party.name)}"
                raise InputError(f"the variable {variable!r} is given to {both}")
    claimed = {row for party in followers for row in party.rows}
    if rows and not claimed:
        warnings.warn("the followers have no rows, so only their bounds limit them", stacklevel=3)
    _check_numbers(rows, [objective, *(party.objective for party in followers)])
    leader = Party(
        "leader", [each for each in variables if each not in owners], [], objective, sense
    )
    parties = [leader, *followers]
    names = [list(dict.fromkeys(party.variables)) for party in parties]
    places = {each: (party, at) for party, own in enumerate(names) for at, each in enumerate(own)}
    blocks: list[list[dict[int, float]]] = [[{} for _ in rows] for _ in parties]
    for index, row in enumerate(rows.values()):
        for variable, value in row.terms.items():
            number, at = places[variable]
            blocks[number][index][at] = value
    costs = [
        [[party.objective.terms.get(each, 0) for each in own] for own in names] for party in parties
    ]
    return make_problem(
        c=[parts[0] for parts in costs],
        d=[parts[1:] for parts in costs],
        A=blocks[0],
        B=blocks[1:],
        b=[row.upper for row in rows.values()],
        b_lower=[row.lower for row in rows.values()],
        leader_rows=[row not in claimed for row in rows],
        senses=[party.sense for party in parties],
        constants=[party.objective.constant for party in parties],
        bounds=[[variables[each][:2] for each in own] for own in names],
        integer=[[variables[each].integer for each in own] for own in names],
        goals=goals,
        name=name,
        party_names=[party.name for party in parties],
        variable_names=names,
        row_names=list(rows),
    )


def _check_numbers(rows: dict[str, Row], objectives: list[Sum]) -> None:
    """`make_problem` would name a bad number by positions that the modeller never saw."""
    sums = [("an objective", each.terms) for each in objectives]
    for where, terms in sums + [(f"the row {name!r}", row.terms) for name, row in rows.items()]:
        for variable, value in terms.items():
            if not abs(value) <= LARGEST_NUMBER:
                cause = f"is not a number within {LARGEST_NUMBER:g}"
                raise InputError(f"in {where}, the coefficient of {variable!r} {cause}")
