"""The flag that ends long work at a deadline or on a signal."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import numpy as np

from .clock import now
from .signals import Listener

Done = TypeVar("Done")

_TICK = 0.05
"""Seconds between looks at the clock, and so the most by which a halt is late."""
_OVERTIME = 0.15
"""Seconds for a library to notice the deadline, and hand over what it has."""


class Halt:
    """True once work should end. Kernels poll `flag`, which a watching thread raises."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.uint8)
        self.deadline = math.inf
        self.grace = 0.0
        self._signalled_at = math.inf
        self._lock = threading.RLock()

    def __bool__(self) -> bool:
        return bool(self.flag[0])

    @property
    def signalled(self) -> bool:
        return self._signalled_at < math.inf

    @property
    def remaining(self) -> float:
        """Seconds until work should end."""
        return min(self.deadline, self._signalled_at + self.grace) - now()

    def allow(self, seconds: float, grace: float = 0.0) -> None:
        """Let work go on for `seconds` from now, but only until `grace` seconds after a signal."""
        with self._lock:
            self.deadline = now() + seconds
            self.grace = grace
            self.flag[0] = self.remaining <= 0

    @contextmanager
    def sharing(self, share: float) -> Iterator[None]:
        """Let the work within have only this share of the time that is left."""
        deadline = self.deadline
        grace = self.grace
        self.allow(share * self.remaining, grace)
        yield
        self.allow(deadline - now(), grace)

    def abandoning(self, work: Callable[[], Done]) -> Done | None:
        """What `work` returns, or None if it goes on well after the flag. Its thread is then left.

        This is for a library that lets go of Python's lock, but seldom looks at the clock.
        """
        worker = ThreadPoolExecutor(1)
        future = worker.submit(work)
        worker.shutdown(wait=False)
        while not wait([future], _TICK).done and self.remaining > -_OVERTIME:
            pass
        self.refresh()
        return future.result() if future.done() else None

    def signal(self) -> None:
        """Note that the run was asked to stop."""
        with self._lock:
            self._signalled_at = min(self._signalled_at, now())
            self.refresh()

    def refresh(self) -> None:
        with self._lock:
            if self.remaining <= 0:
                self.flag[0] = 1

    @contextmanager
    def watching(self, on_tick: Callable[[], None]) -> Iterator[None]:
        """Take the signals, keep the flag current, and call `on_tick` from another thread."""
        done = threading.Event()

        def watch() -> None:
            while not done.is_set():
                if listener.wait(_TICK):
                    self.signal()
                self.refresh()
                on_tick()

        thread = threading.Thread(target=watch, daemon=True)
        with ExitStack() as undo:
            listener = Listener(undo, self.signal)
            thread.start()
            undo.callback(thread.join)
            undo.callback(listener.wake)
            undo.callback(done.set)
            yield
