"""The methods, and those that work on one model."""

from ..followers.oracle import FollowerOracle
from .conditions import Conditions
from .copies import needs_copies
from .cuts.driver import BranchAndCut
from .dense.tree import DenseTree
from .divisions.tree import DivisionTree
from .duality import Duality
from .exhaustive import Exhaustive
from .facts import holds
from .knapsack import KnapsackTable
from .method import Method
from .preferences import Preferences
from .rounding import Rounding
from .row_generation import RowGeneration
from .tables import BlockTables
from .tolls.method import Tolls

LINEAR: tuple[type[Method], ...] = (
    DivisionTree,
    DenseTree,
    KnapsackTable,
    Preferences,
    Duality,
    BlockTables,
    BranchAndCut,
)
"""The first that holds is taken."""
OTHERS: tuple[type[Method], ...] = (Exhaustive, Rounding, RowGeneration)
"""These work beside that one. run/effort.py gives the work to those that make progress."""

NONLINEAR: tuple[type[Method], ...] = (Tolls, BranchAndCut, Conditions)
"""Only these and the enumeration know products and games. The first that holds is taken."""

_COLUMNS_PER_X = 3
"""With fewer x than so many columns each, trying them all is less than a tree's root."""

METHODS = {kind.name: kind for kind in LINEAR + NONLINEAR + OTHERS}


def methods_for(oracle: FollowerOracle) -> list[type[Method]]:
    """The most promising first. There are none if the parameters ask for no proof."""
    parameters = oracle.parameters
    if parameters.preset == "paper" or parameters.reaction == "ga" or not parameters.search.tree:
        return []
    return oracle.kept(_choose)


def _choose(oracle: FollowerOracle) -> list[type[Method]]:
    bilevel = oracle.bilevel
    if not bilevel.has_one_objective:
        if _suits(oracle, Exhaustive) and _has_few_x(oracle):
            return [Exhaustive]
        found = next(([kind] for kind in NONLINEAR if built(oracle, kind)), [])
        return found + [Exhaustive] * _suits(oracle, Exhaustive)
    if not needs_copies(bilevel) and _suits(oracle, Conditions):
        return [Conditions]
    first = next((kind for kind in LINEAR if built(oracle, kind)), None)
    if first and first.exhaustive:
        return [first]
    others = [kind for kind in OTHERS if _suits(oracle, kind)]
    if first and not _leaves_room(built(oracle, first)):
        others = [kind for kind in others if kind is not RowGeneration]
    return [first, *others] if first else others


def _has_few_x(oracle: FollowerOracle) -> bool:
    method = built(oracle, Exhaustive)
    return (
        isinstance(method, Exhaustive)
        and _COLUMNS_PER_X * method.most_points <= oracle.bilevel.width
    )


def _leaves_room(method: Method | None) -> bool:
    """Whether row generation may do better: only beside a tree on the same relaxation."""
    if not (isinstance(method, BranchAndCut) and method.master.has_y):
        return False
    return method.bilevel.discrete or not method.bilevel.milp.bounded


def _suits(oracle: FollowerOracle, kind: type[Method]) -> bool:
    return holds(oracle, kind.needs) and kind.may_hold(oracle)


def built(oracle: FollowerOracle, kind: type[Method]) -> Method | None:
    """Each rank builds a method when it first needs it. All come to the same verdict."""
    return oracle.kept(kind.build) if _suits(oracle, kind) else None
