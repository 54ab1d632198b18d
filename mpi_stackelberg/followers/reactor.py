"""The one interface from a leader's decision to a reaction."""

from dataclasses import replace

import numpy as np

from ..model.arrays import Bits
from ..model.parameters import Parameters
from ..model.program import Program
from ..model.reaction import Reaction
from ..runtime.halt import Halt
from ..runtime.streams import stream
from . import highs
from .levels import prefers, score
from .lower_ga import LowerGA
from .table import Table


class Reactor:
    """Each method's answer depends on its arguments alone, so any rank may give it."""

    def __init__(self, program: Program, table: Table, parameters: Parameters, halt: Halt) -> None:
        self.program, self.table, self.parameters, self.halt = program, table, parameters, halt
        self._ga = LowerGA(table, parameters.lower)

    def describe(self, point: Bits, proved: bool = False, level_bound: float = 1.0) -> Reaction:
        """The pair in `point`, with its worth worked out."""
        gain, level, violation = score(self.table, point)
        x, y = point[: self.table.leader_bits], point[self.table.leader_bits :]
        level_bound = level if proved else max(level, level_bound)
        return Reaction(x.tobytes(), y.tobytes(), gain, level, level_bound, violation, proved)

    def blank(self, x: bytes) -> Reaction:
        """x with y = 0, as a start."""
        return self.describe(np.frombuffer(bytearray(x.ljust(self.program.bits, b"\0")), np.uint8))

    def guess(self, x: bytes, key: tuple[int, ...]) -> Reaction:
        """One run of the lower GA, on the random stream that `key` names."""
        point = self.blank(x).point
        self._ga.improve(point, False, stream(*key), self.halt.flag)
        return replace(self.describe(point), runs=1)

    def prove(self, known: Reaction, nodes: int) -> Reaction:
        """The true reaction to known.x, or the best one found within `nodes`."""
        if known.proved:
            return known
        outcome = highs.react(self.table, known.point, nodes, self.halt)
        point = known.point if outcome.point is None else outcome.point
        return self.merge(known, self.describe(point, outcome.proved, outcome.bound))

    def merge(self, old: Reaction | None, new: Reaction) -> Reaction:
        """Of two reactions to one x, the better for the followers. The leader only breaks ties."""
        if old is None:
            return new
        if old.proved:
            return old
        kept = new if new.proved or prefers(self.table, new.point, old.point) else old
        return replace(
            kept,
            level_bound=max(kept.level, min(old.level_bound, new.level_bound)),
            runs=old.runs + new.runs,
            seconds=old.seconds if kept.gain == old.gain else max(old.seconds, new.seconds),
        )
