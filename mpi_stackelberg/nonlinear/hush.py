"""Keeps SCIP's complaints off the user's screen. No setting of SCIP's does so.

They are about a solve that we then do not believe, and mean nothing to a user.
"""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDERR = 2
_COMPLAINT = re.compile(rb"^(\[\w+\.c(pp)?:\d+\] ERROR: |Cannot set \w+ tolerance ).*\n", re.M)
_lock = threading.Lock()


@contextmanager
def hushed() -> Iterator[None]:
    """Holds back all that is written to standard error, and passes on the rest at the end."""
    with ExitStack() as undo:
        if _lock.acquire(blocking=False):
            undo.callback(_lock.release)
            with suppress(OSError):  # There is no standard error, or no room for the file.
                _divert(undo)
        yield


def _divert(undo: ExitStack) -> None:
    original = os.dup(_STDERR)
    undo.callback(os.close, original)
    held = undo.enter_context(tempfile.TemporaryFile())  # noqa: SIM115

    def restore() -> None:
        os.dup2(original, _STDERR)
        held.seek(0)
        if rest := _COMPLAINT.sub(b"", held.read()):
            with suppress(OSError):
                os.write(_STDERR, rest)

    undo.callback(restore)
    os.dup2(held.fileno(), _STDERR)
