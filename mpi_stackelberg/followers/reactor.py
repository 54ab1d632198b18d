"""The one interface from a leader's decision to a reaction."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bits
from ..model.parameters import Parameters
from ..model.program import Program
from ..model.reaction import Reaction
from ..runtime.halt import Halt
from ..runtime.streams import stream
from .exact.reaction import DROPPED
from .levels import prefers, score
from .lower_ga import LowerGA
from .prover import Prover
from .table import Table

_CHECK_FACTOR = 40
_CALL_NODES = 3000
"""What the Python around one reaction costs."""


class Findings(NamedTuple):
    """What a job found, and the work that it took."""

    reactions: list[Reaction]
    nodes: int
    runs: int
    """Lower-level problems worked on."""
    hits: int
    """Lower-level problems skipped as already known."""


class Reactor:
    """Each method's answer depends on its arguments alone, so any rank may give it."""

    def __init__(self, program: Program, table: Table, parameters: Parameters, halt: Halt) -> None:
        self.program, self.table, self.parameters, self.halt = program, table, parameters, halt
        self.prover, self._ga = Prover(table, halt), LowerGA(table, parameters.lower)
        nodes, exact = parameters.nodes, parameters.reaction == "exact"
        self.search_nodes = nodes.proof if exact else nodes.reaction
        """For any x in the search."""
        self.check_nodes = min(_CHECK_FACTOR * self.search_nodes, nodes.proof)
        """For an x that would be the best so far."""

    def describe(self, point: Bits, proved: bool = False, level_bound: float = 1.0) -> Reaction:
        """The pair in `point`, with its worth worked out."""
        gain, level, violation = score(self.table, point)
        x, y = point[: self.table.leader_bits], point[self.table.leader_bits :]
        level_bound = level if proved else max(level, level_bound)
        return Reaction(x.tobytes(), y.tobytes(), gain, level, level_bound, violation, proved)

    def blank(self, x: bytes) -> Reaction:
        """x with y = 0, as a start."""
        return self.describe(np.frombuffer(bytearray(x.ljust(self.program.bits, b"\0")), np.uint8))

    def value(self, starts: Sequence[Reaction], cutoff: float, key: tuple[int, ...]) -> Findings:
        """React to each x by the method that the parameters name.

        An x is left out if it is shown to earn no more than `cutoff`. `key` names the random
        streams.
        """
        reactions, nodes, method = [], 0, self.parameters.reaction
        for index, reaction in enumerate(starts):
            if index and self.halt:
                break
            if method != "ga":
                first = min(self.search_nodes, self.parameters.nodes.reaction)
                status, outcome = self.prover.enumerate_reaction(reaction.point, first, cutoff)
                nodes += outcome.nodes + _CALL_NODES
                if status == DROPPED:
                    continue
                assert outcome.point is not None
                reaction = self.describe(outcome.point, outcome.proved, outcome.bound)
            if method == "exact":
                reaction, work = self.prove(reaction, self.search_nodes)
                nodes += work
            elif not reaction.proved:
                point = reaction.point
                self._ga.improve(point, method == "auto", stream(*key, index), self.halt.flag)
                reaction = replace(self.describe(point, False, reaction.level_bound), runs=1)
                nodes += self._ga.nodes
            reactions.append(reaction)
        return Findings(reactions, nodes, len(starts), 0)

    def prove(self, known: Reaction, nodes: int) -> tuple[Reaction, int]:
        """The true reaction to known.x or the best one found within `nodes`, and the work done."""
        if known.proved:
            return known, 0
        outcome = self.prover.reaction(known.point, nodes)
        point = known.point if outcome.point is None else outcome.point
        checked = self.describe(point, outcome.proved, outcome.bound)
        return self.merge(known, replace(checked, failures=int(not outcome.proved))), outcome.nodes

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
            failures=max(old.failures, new.failures),
            seconds=old.seconds if kept.gain == old.gain else max(old.seconds, new.seconds),
        )
