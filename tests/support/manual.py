"""Running a page of the manual as its reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

from helpers import ROOT

PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md")}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
SHELL = "bash", "-euc"


def follow(page, on_slurm=False, project=ROOT):
    """Writes the blocks that have a title, and runs the others. Returns all that they printed."""
    for folder in ("instances", "examples", "jobs"):
        Path(folder).symlink_to(project / folder)
    Path("bin").mkdir()
    for name, words in (("python", ""), ("mpi-stackelberg", "-m mpi_stackelberg")):
        Path("bin", name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {words} "$@"\n')
        Path("bin", name).chmod(0o755)
    env = os.environ | {"PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}"}
    interpreters = {"sh": SHELL, "python": (sys.executable, "-c")} | {"slurm": SHELL * on_slurm}
    printed = []
    for language, name, text in BLOCK.findall(page):
        if name:
            Path(name).write_text(text)
        elif language == "output":
            assert [line for line in text.splitlines() if line not in printed[-1]] == [], printed[
                -1
            ]
        elif words := interpreters.get(language):
            printed.append(subprocess.check_output([*words, text], text=True, env=env, timeout=600))
    return "".join(printed)
