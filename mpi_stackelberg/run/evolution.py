"""The course of a search on each pool's head: the paper's steps 1 to 7, and the final check."""

import math
from dataclasses import replace
from typing import Any

from ..leader.answer import choose, is_closed, reaches_target, settle
from ..leader.island import Search
from ..leader.packing import pack_reactions, unpack_reactions
from ..model.progress import Observer
from ..model.reaction import Reaction
from ..model.result import Result, plain
from ..parallel.team import Team
from ..runlog.contents import Checkpoint, Saved
from ..runtime.clock import GRACE, Clock
from .archipelago import Archipelago, Status
from .conclusion import make_result
from .journal import Journal

_WORTH_SAVING = 1.0
"""Goals that took more seconds than this get a checkpoint of their own."""


class Evolution:
    """Evolves the islands from `saved` until a stopping rule holds."""

    def __init__(self, team: Team, search: Search[Any], saved: Saved, clock: Clock) -> None:
        self._team, self._search, self._saved, self._clock = team, search, saved, clock
        self._program = search.reactor.program
        self._islands = Archipelago(team, search, saved.islands)
        answer = saved.answer
        self._earlier = () if answer is None else unpack_reactions(answer, self._program)

    def run(self, journal: Journal, observer: Observer) -> tuple[Result, Saved, Checkpoint]:
        """What the last checkpoint needs. The result is rank 0's to give."""
        team, islands, clock = self._team, self._islands, self._clock
        team.halt.allow(clock.for_search(proof_needed=True))
        status = islands.meet(journal.due or clock() - self._saved.seconds > _WORTH_SAVING)
        while not (reason := self._reason_to_stop(status)):
            so_far = self._so_far(status)
            observer.update(so_far[0])
            if status.checkpoint_due:
                journal.record(team.heads, *so_far, islands.checkpoint())
            team.halt.allow(clock.for_search(status.claim is None or not status.claim.proved))
            islands.evolve(self._search.parameters.generation_limit)
            status = islands.meet(journal.due)

        if status.signalled:  # Some launchers kill their tasks a second after passing it on.
            journal.record(team.heads, *self._so_far(status, "signal"), islands.checkpoint())
        # The last migration may have corrected the best claim.
        status = replace(status, claim=islands.meet().claim)
        observer.note("proving the best candidates")
        team.halt.allow(clock.for_proof(), GRACE)
        answer = self._final_check(status)
        if team.heads.agree(team.halt.signalled and bool(team.halt), max):
            reason = "signal"
        return *self._report(status, answer, reason), islands.checkpoint()

    def _reason_to_stop(self, status: Status) -> str | None:
        """Step 5. Proofs and targets count at meetings only, so that a break changes nothing."""
        search, best = self._search, status.best
        at_limit = status.generation >= search.parameters.generation_limit
        if search.root.bound == -math.inf:
            return "proof"
        if at_limit or self._islands.is_meeting(status.generation):
            if is_closed(search.reactor, status.bound, best):
                return "proof"
            if best and reaches_target(search.reactor, best):
                return "target"
        if at_limit:
            return "generations"
        if status.halted:
            return "signal" if status.signalled else "time_limit"
        return None

    def _final_check(self, status: Status) -> Reaction | None:
        search = self._search
        if is_closed(search.reactor, status.bound, status.best):
            return status.best
        answer = self._islands.settle(status.best)
        if (
            status.halted or self._team.halt
        ):  # A run that ends on its own must equal an unbroken one.
            answer = choose([answer, *self._earlier])
        if answer is None and self._team.heads.rank == 0 and len(search.root.anchor):
            last_resort = search.stamped(search.reactor.describe(search.root.anchor))
            answer = settle([last_resort], search)
        return answer

    def _so_far(self, status: Status, stopped_by: str | None = None) -> tuple[Result, Saved]:
        answer = choose([status.best, status.claim, *self._earlier])
        return self._report(status, answer, stopped_by)

    def _report(
        self, status: Status, answer: Reaction | None, stopped_by: str | None = None
    ) -> tuple[Result, Saved]:
        claim = status.claim
        result = make_result(
            self._search.reactor,
            replace(self._search.root, bound=status.bound),
            answer,
            claimed_objective=claim and plain(self._program.objective(0, claim.gain)),
            generations=status.generation,
            seconds=self._clock(),
            stopped_by=stopped_by,
        )
        packed = pack_reactions([answer] if answer else [], self._program)
        return result, replace(self._saved, answer=packed)
