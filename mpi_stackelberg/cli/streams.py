"""Standard output and error, through which no name can steer the terminal."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from ..report.escaping import visible

_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun", "srun")


class _Guarded:
    def __init__(self, stream: Any) -> None:
        self.unguarded = stream
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")

    def write(self, text: str) -> int:
        self.unguarded.write(visible(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unguarded, name)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Within this, whatever is printed has its control characters spelt out. JSON holds none."""
    out, err = (stream and _Guarded(stream) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):  # type: ignore[type-var]
        yield


def unguarded(stream: Any) -> Any:
    """For a writer that needs escape codes of its own, and so must guard its texts itself."""
    return getattr(stream, "unguarded", stream)


def is_terminal(descriptor: int) -> bool:
    """A launcher puts a pipe or a false terminal in between, so look at where its output goes."""
    with suppress(OSError, ValueError, IndexError):
        process = os.getppid()
        for _ in range(2):
            folder = Path("/proc", str(process))
            if (folder / "comm").read_text().startswith(_LAUNCHERS):
                return os.readlink(folder / "fd" / str(descriptor)).startswith(
                    ("/dev/pts", "/dev/tty")
                )
            process = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
    return (sys.stderr if descriptor == 2 else sys.stdout).isatty()
