"""How the ranks are split into pools, and what happens when one of them fails."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ..model.errors import InputError, RankError
from ..runtime.clock import now
from ..runtime.halt import Halt
from ..runtime.timesheet import Timesheet
from .alarm import Alarm
from .channel import Channel, Traffic
from .depot import Depot
from .failure import describe_failure
from .pool import Pool

Tools = TypeVar("Tools")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Layout:
    """Pools of consecutive ranks, each running consecutive islands."""

    ranks: int
    pools: int
    islands: int

    @classmethod
    def plan(cls, ranks: int, ranks_per_island: int, islands: int | None) -> "Layout":
        """With fewer islands than pools, the spare ranks join the pools as workers."""
        if ranks % ranks_per_island:
            raise InputError(
                f"ranks_per_island ({ranks_per_island}) must divide the number of ranks ({ranks})"
            )
        pools = ranks // ranks_per_island
        return cls(ranks, min(pools, islands or pools), islands or pools)

    def pool_of_rank(self, rank: int) -> int:
        return rank * self.pools // self.ranks

    def pool_of_island(self, island: int) -> int:
        return island * self.pools // self.islands

    def islands_of(self, pool: int) -> list[int]:
        return [island for island in range(self.islands) if self.pool_of_island(island) == pool]


class Team:
    """One rank's channels: to all ranks, within its pool, and among the pools' heads."""

    def __init__(self, comm: Any, layout: Layout) -> None:
        self.layout = layout
        self.halt = Halt()
        self.timesheet = Timesheet()
        self._started = time.perf_counter()
        self._comms = list[Any]()
        rank = 0 if comm is None else comm.Get_rank()
        self.pool = layout.pool_of_rank(rank)
        self.is_head = rank == 0 or layout.pool_of_rank(rank - 1) != self.pool

        def leader_count(colour: int) -> Any:
            if comm is None:
                return None
            self._comms.append(comm.Split(colour, rank))
            return self._comms[-1]

        self.traffic = Traffic()
        notices = leader_count(0)
        self._alarm = Alarm(notices, self.halt)
        self.depot = Depot(notices, self._check)
        self.world = Channel(leader_count(0), self.traffic, self._check)
        self.heads = Channel(leader_count(int(self.is_head)), self.traffic, self._check)
        self._members = Channel(leader_count(self.pool), self.traffic, self._check)

    @contextmanager
    def working(self) -> Iterator["Team"]:
        """Watch for signals and failures. An InputError must be raised on all ranks alike.

        Raises:
            RankError: if another rank raised anything else.
        """
        refusal = None
        try:
            with self.halt.watching(self._listen if self._threads_allowed() else lambda: None):
                yield self
        except InputError as error:
            refusal = error
        except RankError:
            raise
        except BaseException as error:
            self._alarm.fail(describe_failure(self.world.rank, error))
            raise
        self.depot.close()
        self._alarm.close()
        for comm in self._comms:
            comm.Free()
        if refusal is not None:
            raise refusal

    def lead(self, tools: Tools, work: Callable[[Pool[Tools]], Value]) -> Value | None:
        """Heads do `work` with their pool, and return its value. The other ranks serve them."""
        pool = Pool(self._members, tools, self.halt)
        value = None
        refusal = None
        if self.is_head:
            try:
                value = work(pool)
            except InputError as error:
                refusal = error
            pool.release()
        else:
            pool.serve()
        if (refusal := self.world.broadcast(refusal)) is not None:
            raise refusal
        return value

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """A part of the run that lies within no other. Waits and messages are counted apart."""
        traffic = self.traffic
        start = now()
        before = traffic.waiting + traffic.messaging
        self.timesheet.close()
        yield
        self.timesheet.enter(name, start, idle=traffic.waiting + traffic.messaging - before)
        self.timesheet.close()

    def timing(self, segment: int) -> tuple[Any, ...]:
        """This rank's row of the log's table of ranks."""
        waiting = self.traffic.waiting
        messaging = self.traffic.messaging
        computing = time.perf_counter() - self._started - waiting - messaging
        place = segment, self.world.rank, self.pool, socket.gethostname().encode()
        return *place, computing, waiting, messaging, self.traffic.messages

    def _listen(self) -> None:
        self._alarm.listen()
        self.depot.serve()

    def _check(self) -> None:
        self._alarm.check()
        self.depot.serve()

    def _threads_allowed(self) -> bool:
        if self.world.size == 1:
            return False
        from mpi4py import MPI

        return MPI.Query_thread() == MPI.THREAD_MULTIPLE
