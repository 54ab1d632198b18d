"""The moves. Each says for itself where it applies."""

from .breed import Breed
from .climb import Climb
from .dual_substitution import DualSubstitution, LargeDualSubstitution
from .faces import Faces
from .known_answers import KnownAnswers
from .linearisation import Linearisation
from .move import Move
from .pairs import Pairs
from .penalty import Penalty
from .prices import Prices
from .resolve import LargeResolve, Resolve
from .slopes import Slopes
from .tariffs.move import Tariffs
from .walk import Walk

MOVES: tuple[type[Move], ...] = (
    Slopes,
    Breed,
    Climb,
    Pairs,
    Walk,
    Faces,
    Penalty,
    Tariffs,
    Prices,
    DualSubstitution,
    LargeDualSubstitution,
    KnownAnswers,
    Resolve,
    LargeResolve,
    Linearisation,
)
