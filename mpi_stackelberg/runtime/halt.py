"""The flag that ends long work at a deadline or on a signal."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from .clock import now
from .signals import Listener

_TICK = 0.05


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
            self.deadline, self.grace = now() + seconds, grace
            self.flag[0] = self.remaining <= 0

    @contextmanager
    def sharing(self, share: float) -> Iterator[None]:
        """Let the work within have only this share of the time that is left."""
        deadline, grace = self.deadline, self.grace
        self.allow(share * self.remaining, grace)
        yield
        self.allow(deadline - now(), grace)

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
