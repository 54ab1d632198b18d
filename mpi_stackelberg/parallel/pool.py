"""A pool of ranks that runs an island's lower-level jobs."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from ..runtime.halt import Halt
from .channel import Channel

Tools = TypeVar("Tools")
Answer = TypeVar("Answer")


class Pool(Generic[Tools]):
    """Rank 0 of the channel hands jobs out as workers come free, and works too.

    A job is a picklable function of `tools`, of which every rank has its own.
    """

    def __init__(self, channel: Channel, tools: Tools, halt: Halt) -> None:
        self._channel = channel
        self._tools = tools
        self._halt = halt

    def map(self, jobs: Sequence[Callable[[Tools], Answer]]) -> list[Answer]:
        """Every job's answer, in the jobs' order."""
        channel = self._channel
        halt = self._halt
        todo = deque(enumerate(jobs))
        answers: dict[int, Answer] = {}
        loads = dict.fromkeys(range(1, channel.size), 0)

        def collect(worker: int, reply: Any) -> None:
            index, answers[index], halted, signalled = reply
            loads[worker] -= 1
            if signalled:
                halt.signal()
            if halted:  # The answer is cut short, so the whole generation must count as such.
                halt.allow(0, halt.grace)

        while todo:
            # A worker holds a second job, so that it need not wait while this rank works.
            for depth in (0, 1):
                for worker, load in loads.items():
                    if load == depth and len(todo) > 1 + depth * len(loads):
                        channel.send((*todo.popleft(), halt.remaining, halt.grace), worker)
                        loads[worker] += 1
            index, job = todo.popleft()
            answers[index] = job(self._tools)
            while any(loads.values()) and (arrived := channel.poll()):
                collect(*arrived)
        while any(loads.values()):
            collect(*channel.receive())
        return [answers[index] for index in range(len(jobs))]

    def serve(self) -> None:
        """On a worker: run jobs until released."""
        while (order := self._channel.receive(0)[1]) is not None:
            index, job, seconds, grace = order
            self._halt.allow(seconds, grace)
            answer = job(self._tools)
            self._channel.send((index, answer, bool(self._halt), self._halt.signalled), 0)
        self._channel.flush()

    def release(self) -> None:
        for worker in range(1, self._channel.size):
            self._channel.send(None, worker)
        self._channel.flush()
