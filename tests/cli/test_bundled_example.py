"""What a newcomer runs first gives no warning."""

import re

import pytest
from helpers import ROOT, cli

README_INSTANCES = re.findall(r"solve (instances/\S+)", (ROOT / "README.md").read_text("utf-8"))


@pytest.mark.parametrize("islands", [1, 8])
def test_the_example_and_the_readmes_instance_give_no_warning(islands):
    assert README_INSTANCES
    for words in ([], *(["solve", ROOT / name] for name in README_INSTANCES)):
        done = cli(*words, "--islands", islands)
        assert (done.returncode, done.stderr) == (0, "")
