"""The pool of y: reactions in hand, from which the methods make their rows."""

from collections.abc import Iterable

from ..model.reaction import Reaction

Pool = tuple[Reaction, ...]
"""The latest first."""

_MOST_KEPT = 24
"""Methods keep the rows that they have made, so the pool need only hold what is new to them."""
MOST_PASSED = 8
"""Of an island's pool, these go round the ring with its migrants."""


def fed(pool: Pool, reactions: Iterable[Reaction]) -> Pool:
    """With those of the reactions whose y is new."""
    known = {each.y for each in pool}
    new = {each.y: each for each in reactions if each.y not in known}
    return (*new.values(), *pool)[:_MOST_KEPT]
