"""A process on a shared file system at its worst. Run as a module, it is the command line."""

import errno
import fcntl
import json
import os
import sys
from collections import Counter
from pathlib import Path

from mpi_stackelberg.runtime import compiler_processes


def mount():
    """Locks fail, and a kernel's file once found missing stays so until this process writes it.

    Each request to a compiler is noted in the working folder.
    """
    missing = set()
    ask = compiler_processes._Compiler.ask

    def lockf(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    def hide(event, details):
        if event == "os.rename":
            missing.discard(str(details[1]))
        path = str(details[0]) if event == "open" else ""
        if path.endswith(".o") and (path in missing or not os.path.exists(path)):
            missing.add(path)
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)

    def noted(compiler, request):
        with open(f"compiled-{os.getpid()}", "a") as notes:
            print(request, file=notes)
        ask(compiler, request)

    fcntl.lockf = lockf
    compiler_processes._Compiler.ask = noted
    sys.addaudithook(hide)


def compilations():
    """For each kernel and kind of arguments: its name, and how often it was compiled."""
    lines = [line for path in Path().glob("compiled-*") for line in path.read_text().splitlines()]
    return sorted((json.loads(request)[1], count) for request, count in Counter(lines).items())


if __name__ == "__main__":
    from mpi_stackelberg.cli.main import main

    mount()
    sys.exit(main())
