"""Products as a file or a model states them, and the one rule for which are allowed."""

from collections.abc import Sequence
from typing import NamedTuple

from ..model.errors import InputError, brief, unknown
from ..model.problem import LARGEST_NUMBER, Problem
from ..model.products import Products

ALLOWED = "only a leader's variable times a follower's is allowed, and only in an objective"


class Product(NamedTuple):
    """`value` times two variables, by name and in either order, in a party's objective."""

    party: int
    first: str
    second: str
    value: float
    place: str
    """For errors, such as "line 3"."""


def with_products(problem: Problem, stated: Sequence[Product]) -> Problem:
    """The problem with these terms added to its objectives.

    Raises:
        InputError: naming the place of a term that is not allowed, and the cause.
    """
    if not stated:
        return problem
    columns = {name: at for at, name in enumerate(problem.variable_names)}
    owners = problem.owners.tolist()
    terms = problem.products.terms()
    for party, first, second, value, place in stated:
        for name in (first, second):
            if name not in columns:
                raise InputError(f"{place}: {unknown('variable', name, list(columns)[:10_000])}")
        x, y = sorted((columns[first], columns[second]))
        if value and (fault := _fault(problem, owners, party, x, y, value)):
            raise InputError(f"{place}: the term {brief(f'{first} * {second}')} {fault}")
        terms.append((party, x, y, value))
    return problem.changed(products=Products.from_terms(terms))


def _fault(problem: Problem, owners: list[int], party: int, x: int, y: int, value: float) -> str:
    if x == y:
        return f"is a square; {ALLOWED}"
    if not owners[y]:
        return f"multiplies two of the leader's variables; {ALLOWED}"
    if owners[x]:
        return f"multiplies two followers' variables; {ALLOWED}"
    if party not in (0, owners[y]):
        return (
            f"is in the objective of {problem.party_names[party]}, but holds a variable of "
            f"{problem.party_names[owners[y]]}; a follower's products must hold its own variables"
        )
    if not abs(value) <= LARGEST_NUMBER:
        return f"has a coefficient that is not a number within {LARGEST_NUMBER:g}"
    return ""
