"""The moves. Each says for itself where it applies."""

from ...followers.oracle import FollowerOracle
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

_OUTDONE: dict[type[Move], tuple[type[Move], ...]] = {
    Penalty: (Faces, Resolve, Tariffs),
    DualSubstitution: (KnownAnswers, Resolve, LargeResolve),
    LargeDualSubstitution: (KnownAnswers, Resolve, LargeResolve),
}
"""Where a move applies, these would only take work from it."""


def moves_for(oracle: FollowerOracle, starting: bool) -> list[type[Move]]:
    """`starting` tells whether the island is without members."""
    kinds = [kind for kind in MOVES if kind.applies(oracle, starting)]
    outdone = {weaker for kind in kinds for weaker in _OUTDONE.get(kind, ())}
    return [kind for kind in kinds if kind not in outdone]
