"""The engines, and the shapes of model that the enumeration is made for."""

from ..runtime.lanes import WIDTH
from ..structure.bilevel import Bilevel
from .blocks import Blocks
from .conflicts import Conflicts
from .engine import Engine
from .exact.engine import Enumeration
from .fractions import Fractions
from .knapsacks import Knapsacks
from .lower_ga import LowerGA
from .staged import KeptHighs, KeptLp
from .table import fits_bits

EXACT: tuple[type[Engine], ...] = (Knapsacks, Enumeration, Blocks, Conflicts, KeptLp, KeptHighs)
ENGINES = {kind.name: kind for kind in EXACT} | {kind.name: kind for kind in (LowerGA, Fractions)}

_SMALL = 7
"""The widest range that is searched as well bit by bit as whole."""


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
    return not bilevel.joint.objective.is_linear and has_few_rows(bilevel)
