"""The engines, and the shapes of model that the enumeration is made for."""

from ..runtime.lanes import WIDTH
from ..structure.bilevel import Bilevel
from .bits.table import fits_bits
from .divisions.engine import DivisionPlans
from .engine import Engine
from .enumeration.engine import Enumeration
from .equilibria import Equilibria
from .fractions import Fractions
from .genetic.engine import LowerGA
from .priced.engine import Priced
from .quadratic.engine import Quadratic
from .staged.blocks import Blocks
from .staged.conflicts import Conflicts
from .staged.engine import KeptHighs, KeptLp
from .staged.knapsacks import Knapsacks
from .staged.listing import Listing

EXACT: tuple[type[Engine], ...] = (
    Listing,
    Knapsacks,
    Enumeration,
    Blocks,
    Conflicts,
    KeptLp,
    KeptHighs,
)
SOLE: tuple[type[Engine], ...] = (Quadratic, Priced, Equilibria)
"""Where one of these applies, no other does."""
ENGINES: dict[str, type[Engine]] = {kind.name: kind for kind in EXACT + SOLE}
ENGINES |= {LowerGA.name: LowerGA, Fractions.name: Fractions, DivisionPlans.name: DivisionPlans}

_SMALL = 7
"""The widest range that is searched as well bit by bit as whole."""
_MOST_CELLS = 1_000_000
"""Followers times variables. The search and the proof of this shape hold the objectives densely."""


def has_few_rows(bilevel: Bilevel) -> bool:
    """Whether all integers are small, and the enumeration can test all rows at once."""
    model = bilevel.model
    return (
        fits_bits(model)
        and bilevel.trust.sums
        and model.stated_ranges.max() <= _SMALL
        and model.rows.height <= WIDTH
        and model.problem.followers * bilevel.width <= _MOST_CELLS
    )


def is_dense(bilevel: Bilevel) -> bool:
    """The paper's shape: goals, and a few rows. Nothing beats enumeration there."""
    return bilevel.has_goals and has_few_rows(bilevel)
