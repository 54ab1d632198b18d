"""What every kind of cut offers to the driver."""

from collections.abc import Iterable
from typing import NamedTuple

from numpy.typing import ArrayLike

from ...followers.oracle import FollowerOracle
from ...model.arrays import Floats, Ints
from ..facts import Fact
from ..rows.disjunctions import Clause
from .master import Master


class Cut(NamedTuple):
    """coefficients @ point[columns] >= least, for every true pair that beats the incumbent."""

    columns: ArrayLike
    coefficients: ArrayLike
    least: float


class Separator:
    """It overrides any of the four ways to a cut. After `reset`, its calls alone decide."""

    name: str
    """For the log."""
    needs = Fact(0)
    """What must be true of the model."""
    derives = False
    """Whether its cuts follow from the others' and the cutoff, and go once that rises."""

    def __init__(self, oracle: FollowerOracle, master: Master) -> None:
        self.oracle = oracle
        self.bilevel = oracle.bilevel
        self.master = master
        self.work = 0
        """For anything that takes longer than making the cuts. The driver collects it."""
        self.cutoff = float("-inf")
        """Cuts need only hold where the leader earns so much. The driver keeps it up to date."""

    @classmethod
    def applies(cls, oracle: FollowerOracle, master: Master) -> bool:
        """Any condition besides `needs`."""
        return True

    @property
    def columns(self) -> Ints:
        """Those of the master that its cuts may hold."""
        return self.master.value_columns

    def reset(self) -> None:
        """A job begins."""

    def at_start(self) -> Iterable[Cut | Clause]:
        """What can be read off the rows."""
        return ()

    def separate(self, point: Floats) -> Iterable[Cut | Clause]:
        """Against the LP's point, whole or fractional. Costly calls are made less often."""
        return ()

    def from_answer(self, answer: Floats, point: Floats | None) -> Iterable[Cut | Clause]:
        """From a pair whose y keeps the followers' rows, found for the LP's point if any."""
        return ()

    def from_cuts(self, lines: Floats, columns: Ints) -> Iterable[Cut]:
        """If it `derives`: from the others' new cuts, or from all once the cutoff has risen.

        Each line holds the coefficients of these columns, and then the least value.
        """
        return ()
