"""The course of a search on each pool's head: the paper's steps 1 to 7, and the final check."""

import math
from dataclasses import replace
from typing import Any

from ..leader.answer import is_closed, reaches_target, settle
from ..leader.island import Search
from ..model.progress import Observer
from ..model.reaction import Reaction, best_of, surest_of
from ..model.result import Result
from ..model.tolerances import APPROACHED
from ..parallel.team import Team
from ..proof.choice import METHODS
from ..runlog.contents import Saved
from ..runtime.clock import GRACE, Clock
from .archipelago import Archipelago
from .causes import explain
from .conclusion import is_endless, make_result, objective
from .confirmation import confirmed, report_fault, with_solutions
from .forecast import Forecast
from .journal import Journal
from .packing import pack_reactions, unpack_reactions
from .runners_up import best_pairs
from .status import Status
from .witnesses import witnessed

_WORTH_SAVING = 1.0
"""Goals that took more seconds than this get a checkpoint of their own."""
_RUNNERS_UP_SHARE = 0.7
"""Of the time that is left. The referee gets the rest."""
_APPROACHED = (
    "the leader's bound is approached, but not attained by any pair found: there the followers' "
    "reaction jumps, so this pair stands just short of it"
)
_UNRESOLVED = "the proof has ended, but could not decide a part of the problem, whose bound stays"
_TOO_HARD = "; the reaction to some x there needs more work than --work-proof allows"


class Evolution:
    """Evolves the islands from `saved` until a stopping rule holds."""

    def __init__(
        self, team: Team, search: Search[Any], saved: Saved, journal: Journal, clock: Clock
    ) -> None:
        self._team = team
        self._search = search
        self._saved = saved
        self._clock = clock
        self._model = search.oracle.model
        self._journal = journal
        self._forecast = Forecast(search.parameters)
        self.islands = Archipelago(team, search, journal.recall(saved), clock)
        answer = saved.answer
        self._earlier = () if answer is None else unpack_reactions(answer, self._model)
        self._earlier += (search.start,) if search.start else ()

    def run(self, observer: Observer) -> tuple[Result, Saved]:
        """What the last checkpoint needs. It is rank 0's to give."""
        team = self._team
        islands = self.islands
        clock = self._clock
        journal = self._journal
        parameters = self._search.parameters
        team.halt.allow(clock.for_search(proof_needed=True))
        status = self._meet(journal.due or clock() - self._saved.seconds > _WORTH_SAVING)
        while not (reason := self._reason_to_stop(status)):
            so_far = self._so_far(status)
            observer.update(so_far[0])
            if team.heads.broadcast(observer.wants_to_stop):
                reason = "progress"
                break
            if status.checkpoint_due:
                journal.record(team.heads, *so_far, islands.news(), islands.states)
            is_settled = bool(status.claim and status.claim.proved) and parameters.solutions == 1
            team.halt.allow(clock.for_search(proof_needed=not is_settled))
            with team.phase("populations"):
                islands.evolve(parameters.generation_limit)
            status = self._meet(journal.due)

        if status.signalled:  # Some launchers kill their tasks a second after passing it on.
            journal.record(
                team.heads, *self._so_far(status, "signal"), islands.news(), islands.states
            )
        # The last migration may have corrected the best claim.
        status = replace(status, claim=self._meet().claim)
        observer.note("proving the best candidates")
        team.halt.allow(clock.for_proof(), GRACE)
        with team.phase("final check"):
            answer = self._final_check(status, reason)
            pairs = self._best_pairs(answer, reason)
        if answer and pairs and (pairs[0].guarantee, True) > (answer.guarantee, answer.proved):
            answer = self._search.stamped(pairs[0])
        if team.heads.agree(team.halt.signalled and bool(team.halt), max):
            reason = "signal"
        if team.heads.rank:
            return self._report(status, answer, reason)
        with team.phase("referee"):
            result, saved = self._concluded(status, answer, reason)
            others = [each for each in pairs if answer and each.x != answer.x]
            result = with_solutions(self._search.oracle, self._search.root, result, others)
        return replace(result, seconds=clock()), saved

    def _best_pairs(self, answer: Reaction | None, reason: str) -> list[Reaction]:
        """On rank 0, if more than the answer is wanted. A run that was stopped seeks no more."""
        if (wanted := self._search.parameters.solutions) == 1:
            return []
        others = self.islands.leading(wanted)
        if self._team.heads.rank or answer is None or is_endless(self._search.root, answer):
            return []
        searches = reason not in ("signal", "progress")
        with self._team.halt.sharing(_RUNNERS_UP_SHARE):
            return best_pairs(self._search.oracle, [answer, *others], wanted, searches)

    def _concluded(
        self, status: Status, answer: Reaction | None, reason: str
    ) -> tuple[Result, Saved]:
        """On rank 0: the final result, with its cause and the referee's word."""
        oracle = self._search.oracle
        if answer is not None and answer is not (checked := witnessed(oracle, answer)):
            answer = checked
            status = replace(status, best=None, proofs={})
        status = replace(status, best=best_of([status.best, answer], proved=True))
        result, saved = self._report(status, answer, reason)
        if result.x is None:
            result = replace(result, cause=explain(self._search, result.status, status.nearest))
        elif status.refuted:
            fault = f"a true pair exceeds the bound by {status.refuted[0]}, which was dropped"
            result = replace(result, cause=report_fault(fault))
        elif answer and result.status != "optimal":
            cause = oracle.bilevel.trust.cause(oracle.point(answer))
            if not cause and status.has_ended:
                cause = _UNRESOLVED + _TOO_HARD * (reason == "unresolved")
            result = replace(result, cause=_APPROACHED if self._is_approached(status) else cause)
        return confirmed(oracle, self._search.root, result), saved

    def _meet(self, checkpoint_due: bool = False) -> Status:
        """The islands' status. The start counts before they hold it, and if they drop it."""
        with self._team.phase("meetings"):
            status = self.islands.meet(checkpoint_due)
        start = self._search.start
        if start is None or start.guarantee == -math.inf:
            return status
        return replace(
            status,
            best=best_of([status.best, start], proved=True),
            surest=surest_of([status.surest, start]),
            claim=best_of([status.claim, start]),
        )

    def _reason_to_stop(self, status: Status) -> str | None:
        """Step 5. Proofs and targets count at meetings only, so that a break changes nothing."""
        search = self._search
        parameters = self._search.parameters
        surest = status.surest
        at_limit = status.generation >= parameters.generation_limit
        if search.root.bound == -math.inf or is_endless(search.root, status.best):
            return "proof"
        if at_limit or self.islands.is_meeting(status.generation):
            if is_closed(search.oracle, status.bound, status.best):
                return "proof"
            if self._is_approached(status):
                return "gap"
            if status.has_ended and any(METHODS[name].exhaustive for name in status.proofs):
                return "unresolved"
            if surest and reaches_target(search.oracle, surest.guarantee):
                return "target"
            if parameters.gap is not None and status.best:
                gap = self._report(status, status.best)[0].leader_gap
                if gap is not None and gap <= parameters.gap:
                    return "gap"
        if at_limit:
            return "generations"
        if status.halted:
            return "signal" if status.signalled else "time_limit"
        return None

    def _is_approached(self, status: Status) -> bool:
        """Whether a proof has ended just above the best pair, on a value that no pair attains."""
        ended = any(
            not each.open_nodes and each.bound <= status.bound and name not in status.refuted
            for name, each in status.proofs.items()
        )
        if self._search.oracle.bilevel.discrete or not ended or status.best is None:
            return False
        gap = self._report(status, status.best)[0].leader_gap
        return gap is not None and gap <= APPROACHED

    def _final_check(self, status: Status, reason: str) -> Reaction | None:
        search = self._search
        if reason == "proof" or is_closed(search.oracle, status.bound, status.best):
            return status.best
        answer = self.islands.settle(status)
        if search.start and search.start.guarantee > -math.inf:
            answer = surest_of([answer, search.start])
        if (
            status.halted or self._team.halt
        ):  # A run that ends on its own must equal an unbroken one.
            answer = surest_of([answer, *self._earlier])
        if answer is None and self._team.heads.rank == 0 and len(search.root.high_point):
            answer = settle(
                [search.stamped(search.oracle.describe(search.root.high_point))], search
            )
        return answer

    def _so_far(self, status: Status, stopped_by: str | None = None) -> tuple[Result, Saved]:
        return self._report(status, surest_of([status.surest, *self._earlier]), stopped_by)

    def _report(
        self, status: Status, answer: Reaction | None, stopped_by: str | None = None
    ) -> tuple[Result, Saved]:
        oracle = self._search.oracle
        result = make_result(
            oracle,
            self._search.root,
            status.bound,
            answer,
            claimed_objective=status.claim and objective(oracle, status.claim.leader_value),
            generations=status.generation,
            seconds=self._clock(),
            stopped_by=stopped_by,
        )
        closed = result.status in ("optimal", "infeasible", "unbounded")
        left = 0.0 if closed else self._forecast.seconds_left(status)
        source = None if result.leader_bound is None else status.bound_by
        result = replace(result, proof_seconds_left=left, bound_by=source)
        packed = pack_reactions([answer] if answer else [], self._model)
        return result, replace(self._saved, answer=packed)
