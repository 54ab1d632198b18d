"""The moves. Each says for itself where it applies."""

from .breed import Breed
from .climb import Climb
from .move import Move
from .neighbourhood import Neighbourhood
from .prices import Prices
from .resolve import Resolve
from .starts import Starts
from .walk import Walk

MOVES: tuple[type[Move], ...] = (Starts, Breed, Climb, Walk, Prices, Resolve, Neighbourhood)
