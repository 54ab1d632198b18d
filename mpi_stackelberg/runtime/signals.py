"""Borrowing the signals that stop a run, and giving them back as they were."""

import ctypes
import os
import select
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

STOPS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
_SIGACTION_BYTES = 512
"""More than any system's struct sigaction, which we keep but never read."""

_notebooks: list[set[int]] = []


@contextmanager
def noting_signals() -> Iterator[set[int]]:
    """Yields the set of signals that runs inside take, even those too late to stop them."""
    _notebooks.append(noted := set[int]())
    try:
        yield noted
    finally:
        _notebooks[:] = [each for each in _notebooks if each is not noted]


class Listener:
    """Hears of signals in another thread, since Python runs no handler while a kernel works."""

    def __init__(self, undo: ExitStack, handler: Callable[[], None]) -> None:
        """Only the main thread can take the signals. `undo` gives them back."""
        self._reader, self._writer = os.pipe()
        for end in (self._reader, self._writer):
            os.set_blocking(end, False)
            undo.callback(os.close, end)
        self._poll = select.poll()  # select.select fails on a descriptor from 1024 on.
        self._poll.register(self._reader, select.POLLIN)
        self._callers = -1
        if threading.current_thread() is threading.main_thread():
            undo.callback(self.wait, 0)
            self._callers = signal.set_wakeup_fd(self._writer)
            undo.callback(signal.set_wakeup_fd, self._callers)
            for number in STOPS:
                _borrow(undo, number, handler)
            blocked = signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, blocked)

    def wait(self, seconds: float) -> bool:
        """Whether a signal to stop came. Others go on to the caller's event loop."""
        numbers = os.read(self._reader, 256) if self._poll.poll(1000 * seconds) else b""
        others = bytes(number for number in numbers if number and number not in STOPS)
        if others and self._callers >= 0:
            with suppress(OSError):
                os.write(self._callers, others)
        return any(number in STOPS for number in numbers)

    def wake(self) -> None:
        os.write(self._writer, b"\0")


def _borrow(undo: ExitStack, number: int, handler: Callable[[], None]) -> None:
    def handle(*_: object) -> None:
        for noted in _notebooks:
            noted.add(number)
        handler()

    # Python does not know of a handler that a C library has set, as some MPI libraries do.
    sigaction = ctypes.CDLL(None).sigaction
    action = ctypes.create_string_buffer(_SIGACTION_BYTES)
    if sigaction(number, None, action) == 0:
        undo.callback(sigaction, number, action, None)
    undo.callback(signal.signal, number, signal.signal(number, handle) or signal.SIG_DFL)
