"""The flag that ends long work at a deadline or on a signal."""

import math
import os
import select
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from .clock import now

_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
_TICK = 0.05


class Halt:
    """True once work should end. Kernels poll `flag`, which a watching thread raises."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.uint8)
        self.deadline = math.inf
        self.grace = 0.0
        self._signalled_at = math.inf
        self._lock = threading.RLock()
        self.impatient = False
        """If True, a signal raises KeyboardInterrupt. For work that cannot poll the flag."""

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

    def signal(self) -> None:
        """Note that the run was asked to stop."""
        with self._lock:
            self._signalled_at = min(self._signalled_at, now())
            self.refresh()

    def _handle(self, *_: object) -> None:
        self.signal()
        if self.impatient:
            raise KeyboardInterrupt

    def refresh(self) -> None:
        with self._lock:
            if self.remaining <= 0:
                self.flag[0] = 1

    @contextmanager
    def watching(self, on_tick: Callable[[], None]) -> Iterator[None]:
        """Keep the flag current, and call `on_tick` from another thread every so often.

        Python runs no signal handler while a kernel works, so that thread learns of signals
        through the wake-up descriptor.
        """
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        done = threading.Event()

        def watch() -> None:
            while not done.is_set():
                ready = select.select([reader], [], [], _TICK)[0]
                if ready and set(os.read(reader, 64)) & set(_SIGNALS):
                    self.signal()
                self.refresh()
                on_tick()

        thread = threading.Thread(target=watch, daemon=True)
        with ExitStack() as undo:
            undo.callback(os.close, reader)
            undo.callback(os.close, writer)
            if threading.current_thread() is threading.main_thread():
                undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer))
                for number in _SIGNALS:
                    before = signal.signal(number, self._handle)
                    undo.callback(signal.signal, number, before or signal.SIG_DFL)
                blocked = signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, blocked)
            thread.start()
            undo.callback(thread.join)
            undo.callback(os.write, writer, b"\0")
            undo.callback(done.set)
            yield
