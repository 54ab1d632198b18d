"""A name cannot steer the terminal, or be markup in a report."""

import gzip
import io
import json
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import DATA, cli

from mpi_stackelberg import load_log
from mpi_stackelberg.cli.console import make_console
from mpi_stackelberg.cli.main import main
from mpi_stackelberg.cli.progress import make_display
from mpi_stackelberg.cli.tables import show_log
from mpi_stackelberg.report.comparison import Score, markdown

NAME = "a\x1b]0;x\x07\x9b2J\r\u202e[red]é"
SHOWN = r"a\x1b]0;x\x07\x9b2J\r\u202e[red]é"
CONTROLS = re.compile("[\x07\x9b\r\u202e]|\x1b]")


def instance():
    data = {"c": [[1], [0]], "d": [[[1]], [[1]]], "A": [[1]], "B": [[[1]]], "b": [2]}
    names = {"party_names": ["one", NAME], "variable_names": [["x"], [NAME]], "name": NAME}
    Path("a.json").write_text(json.dumps(data | names))
    Path("a.sol").write_text("x 1\n")


def test_plain_prints_and_errors_show_controls_as_escapes():
    instance()
    for done in (
        cli("verify", "a.json", "a.sol"),
        cli("convert", "a.json", f"{NAME}.json"),
        cli("inspect", f"{NAME}.h5"),
    ):
        printed = done.stdout + done.stderr
        assert SHOWN in printed and not CONTROLS.search(printed)
    assert json.loads(Path(f"{NAME}.json").read_bytes())["name"] == NAME


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("kind", [io.StringIO, Terminal])
def test_tables_progress_and_warnings(kind, monkeypatch):
    Path("run.h5").write_bytes(gzip.decompress((DATA / "format-1-integers.h5.gz").read_bytes()))
    log = load_log("run.h5")
    problem = log.problem.changed(
        name=NAME,
        description=NAME,
        party_names=(NAME, *log.problem.party_names[1:]),
        row_names=(NAME, *log.problem.row_names[1:]),
    )

    def run(_):
        console = make_console()
        with make_display() as display:
            display.note(NAME)
            warnings.warn(NAME, stacklevel=1)
        show_log(console, replace(log, problem=problem, result=replace(log.result, cause=NAME)))
        print(json.dumps(NAME))

    stream = kind()
    monkeypatch.setattr("mpi_stackelberg.cli.inspect.run", run)
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "300")
    for name in ("OMP", "OPENBLAS", "MKL"):  # `main` sets these, and this has them restored.
        monkeypatch.setenv(f"{name}_NUM_THREADS", "1")
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    with warnings.catch_warnings(action="always"):
        main(["inspect", "run.h5"])
    printed = stream.getvalue()
    assert printed.count(SHOWN) >= 7 and not CONTROLS.search(printed.replace("\r", ""))
    assert ("\x1b[" in printed) == (kind is Terminal) and r"\x1b[" not in printed
    assert json.loads(printed.splitlines()[-1]) == NAME


def test_a_report_holds_no_markup():
    name = "<b>![a](u) *c* _d_ `e` f_g \\|&lt;\x1b\n# h"
    text = markdown([Score(name, name, *[1] * 12, ())])
    shown = r"&lt;b&gt;!\[a\](u) \*c\* \_d\_ \`e\` f_g \\\|&amp;lt;\\x1b # h"
    assert text.count(shown) == 3
