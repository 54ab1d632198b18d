"""The manual's examples run, and its tables list what the code declares."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import INSTANCES, ROOT

from mpi_stackelberg import Result
from mpi_stackelberg.model.history import ENGINES, HISTORY, MIGRATIONS, PROOF, RANKS
from mpi_stackelberg.model.parameters import rules

PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md")}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", sorted(name for name in PAGES if re.search("```(sh|python)", PAGES[name]))
)
def test_examples_run(page):
    Path("instances").symlink_to(INSTANCES)
    launcher = Path("mpi-stackelberg").absolute()
    launcher.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m mpi_stackelberg "$@"\n')
    launcher.chmod(0o755)
    env = os.environ | {"PATH": f"{launcher.parent}:{os.environ['PATH']}"}
    interpreters = {"sh": ["bash", "-euc"], "python": [sys.executable, "-c"]}
    for language, name, text in BLOCK.findall(PAGES[page]):
        if name:
            Path(name).write_text(text)
        elif language in interpreters:
            subprocess.run([*interpreters[language], text], check=True, env=env, timeout=600)


def test_every_parameter_is_listed_with_its_default():
    for name, _, rule, default in rules():
        shown = "on" if rule.is_switch else "" if default is None else default
        row = f"| `--{name.replace('_', '-')}` | {shown} | {rule.help}"
        assert row in PAGES["parameters.md"]
        assert f"--{rule.released_as.replace('_', '-')}" in PAGES["parameters.md"]


def test_every_column_of_the_log_is_listed():
    names = [*HISTORY, *MIGRATIONS, *RANKS, *ENGINES, *PROOF, *Result().as_dict()]
    assert [name for name in names if f"| `{name}` |" not in PAGES["log.md"]] == []


def test_links_lead_somewhere():
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", path.read_text("utf-8")):
            assert (path.parent / target).exists(), f"{path.name}: {target}"
