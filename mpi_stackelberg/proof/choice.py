"""The methods, the most special first."""

from ..followers.oracle import FollowerOracle
from .branch_and_cut import BranchAndCut
from .dense import DenseTree
from .duality import Duality
from .interdiction import InterdictionCuts
from .knapsack import KnapsackTable
from .method import Method
from .preferences import Preferences
from .tables import BlockTables

METHODS: tuple[type[Method], ...] = (
    DenseTree,
    KnapsackTable,
    Preferences,
    Duality,
    BlockTables,
    InterdictionCuts,
    BranchAndCut,
)


def method_for(oracle: FollowerOracle) -> Method | None:
    """The first method that holds for this model. None if the parameters ask for no proof."""
    parameters = oracle.parameters
    if parameters.preset == "paper" or parameters.reaction == "ga" or not parameters.search.tree:
        return None
    return oracle.kept(choose_method)


def choose_method(oracle: FollowerOracle) -> Method | None:
    return next(filter(None, (kind.build(oracle) for kind in METHODS)), None)
