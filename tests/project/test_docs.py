"""The manual's examples run, and its tables list what the code declares."""

import re

import pytest
from helpers import ROOT
from manual import PAGES, follow

from mpi_stackelberg import Result
from mpi_stackelberg.model.history import ENGINES, HISTORY, MIGRATIONS, PROOF, RANKS
from mpi_stackelberg.model.parameters import rules


@pytest.mark.long
@pytest.mark.parametrize(
    "page", sorted(name for name in PAGES if re.search("```(sh|python)", PAGES[name]))
)
def test_examples_run(page):
    follow(PAGES[page])


def test_every_parameter_is_listed_with_its_default():
    for name, _, rule, default in rules():
        shown = "on" if rule.is_switch else "" if default is None else default
        row = f"| `--{name.replace('_', '-')}` | {shown} | {rule.help}"
        assert row in PAGES["parameters.md"]
        assert f"--{rule.released_as.replace('_', '-')}" in PAGES["parameters.md"]


def test_every_column_of_the_log_is_listed():
    names = [*HISTORY, *MIGRATIONS, *RANKS, *ENGINES, *PROOF, *Result().as_dict()]
    assert [name for name in names if f"| `{name}` |" not in PAGES["log.md"]] == []


def headings(text):
    found = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in found}


def test_links_lead_somewhere():
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for name, place in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", path.read_text("utf-8")):
            target = path.parent / name if name else path
            assert target.exists(), f"{path.name}: {name}"
            assert not place or place in headings(target.read_text("utf-8")), (
                f"{path.name}: {place}"
            )


def test_files_that_the_manual_names_exist():
    homes = [ROOT, *(ROOT / "mpi_stackelberg" / each for each in ("", "proof", "proof/rows"))]
    for page, text in PAGES.items():
        for name in re.findall(r"`([\w/-]+\.py)`", text):
            assert any((home / name).exists() for home in homes), f"{page}: {name}"
