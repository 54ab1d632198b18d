"""The paper's store of reactions, which avoids lower GA runs (3.5)."""

from collections.abc import Iterable

from ..model.parameters import Storage
from ..model.reaction import Reaction


def needs_run(known: Reaction | None, planned: int, settings: Storage) -> bool:
    """Steps 1 and 2: whether an x gets the lower GA, with `planned` runs already on their way."""
    if known is not None and known.proved:
        return False
    return settings.size == 0 or planned + (known.runs if known else 0) < settings.repeats


def trimmed(entries: Iterable[Reaction], settings: Storage) -> tuple[Reaction, ...]:
    """Step 3: the least entries give way, and of equal ones those that are listed first."""
    ranked = sorted(entries, key=lambda entry: entry.merit)
    return tuple(ranked[max(len(ranked) - settings.size, 0) :])
