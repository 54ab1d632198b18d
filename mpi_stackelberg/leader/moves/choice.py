"""The moves. Each says for itself where it applies."""

from .breed import Breed
from .climb import Climb
from .move import Move
from .neighbourhood import Neighbourhood
from .pairs import Pairs
from .slopes import Slopes
from .prices import Prices
from .resolve import Resolve
from .starts import Starts
from .walk import Walk

MOVES: tuple[type[Move], ...] = (
    Starts,
    Slopes,
    Breed,
    Climb,
    Pairs,
    Walk,
    Prices,
    Resolve,
    Neighbourhood,
)
