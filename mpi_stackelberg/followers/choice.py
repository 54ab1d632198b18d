"""The engines, and the trial that ranks them for one model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Floats
from ..runtime.lanes import WIDTH
from ..structure.bilevel import Bilevel
from .blocks import Blocks
from .conflicts import Conflicts
from .engine import OPEN, Engine
from .exact.engine import Enumeration
from .fractions import Fractions
from .knapsacks import Knapsacks
from .lower_ga import LowerGA
from .staged import KeptHighs, KeptLp
from .table import fits_bits

if TYPE_CHECKING:
    from .reactor import Reactor

EXACT: tuple[type[Engine], ...] = (Knapsacks, Enumeration, Blocks, Conflicts, KeptLp, KeptHighs)
ENGINES = {kind.name: kind for kind in EXACT} | {kind.name: kind for kind in (LowerGA, Fractions)}

_SMALL = 7
"""The widest range that is searched as well bit by bit as whole."""
_FIRST_NODES = 40_000
_FRACTION_NODES = 2_000_000
"""If fractions need more for one x, the search uses floating point, and they check its claims."""
_GROWTH = 8
"""Each round of the trial has this many times the nodes of the one before."""


def has_few_rows(bilevel: Bilevel) -> bool:
    """Whether all integers are small, and the enumeration can test all rows at once."""
    program = bilevel.program
    return (
        fits_bits(program)
        and not bilevel.too_wide
        and program.stated_ranges.max() <= _SMALL
        and program.rows.height <= WIDTH
    )


def is_dense(bilevel: Bilevel) -> bool:
    """The paper's shape: goals, and a few rows. Nothing beats enumeration there."""
    return bilevel.goals is not None and has_few_rows(bilevel)


def rank_engines(reactor: "Reactor", samples: Sequence[Floats]) -> tuple[str, int]:
    """The engine that reacts to all samples with the least work, and its work for one.

    Work is counted, not timed, so every rank and every resume would choose the same. If none
    finishes within a fraction of a proof's nodes, it is the one that got furthest, with no work.
    """
    bilevel = reactor.bilevel
    if is_dense(bilevel):
        return Enumeration.name, 0
    kinds, nodes = [kind for kind in EXACT if kind.applies(bilevel)], _FIRST_NODES
    starts = [np.where(np.arange(bilevel.width) < bilevel.split, point, 0.0) for point in samples]
    if bilevel.too_wide:
        failures, _, work = _trial(reactor, Fractions.name, starts, _FRACTION_NODES, np.inf)
        if not failures:
            return Fractions.name, work // max(len(starts), 1)
    scores: dict[str, tuple[int, float, int]] = {kinds[-1].name: (len(starts) + 1, np.inf, 0)}
    while starts and not reactor.halt:
        for kind in kinds:
            failures, _, work = min(scores.values())
            if scores.get(kind.name, (1,))[0]:
                scores[kind.name] = _trial(
                    reactor, kind.name, starts, nodes, np.inf if failures else work
                )
        failures, _, work = min(scores.values())
        if (
            not failures and nodes > work / len(starts)
        ) or nodes > reactor.parameters.nodes.proof // 100:
            break
        nodes *= _GROWTH
    name = min(scores, key=scores.__getitem__)
    return name, 0 if scores[name][0] else scores[name][2] // len(starts)


def _trial(
    reactor: "Reactor", name: str, starts: list[Floats], nodes: int, rival: float
) -> tuple[int, float, int]:
    """The samples left at the first failure, the followers' gap there, and the work.

    Passing the work of a `rival` that has finished is a failure too.
    """
    reactor.reset(())
    work = 0
    for done, start in enumerate(starts):
        cold = 1 if done else _GROWTH  # A job has one cold start for many reactions.
        answer = reactor.call(name, start, -np.inf, cold * nodes)
        work += answer.nodes // cold
        if answer.status == OPEN or work > rival:
            holds = not reactor.violations(answer.point)[0]
            gap = answer.level_bound - reactor.bilevel.level(answer.point) if holds else np.inf
            return len(starts) - done, gap, work
    return 0, 0.0, work
