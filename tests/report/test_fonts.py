"""Names in other scripts, in plots."""

from dataclasses import replace
from pathlib import Path

import pytest
from helpers import INSTANCES
from matplotlib.text import Text

import mpi_stackelberg as ms
from mpi_stackelberg.report.figures import rendered
from mpi_stackelberg.report.run_plot import plot_run

ONLY_IN_ANOTHER_FONT = "\N{HIRAGANA LETTER NO}"  # Matplotlib's own STIX has it.
IN_NO_FONT = "\U000e0fff"


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("last", ["south", IN_NO_FONT])
def test_names_get_another_font_or_a_number_and_a_note(last):
    names = "\N{GREEK SMALL LETTER PI}", ONLY_IN_ANOTHER_FONT, "two\tparts", last
    problem = replace(ms.read_problem(INSTANCES / "divisions.json"), party_names=names)
    ms.solve(replace(problem, name=ONLY_IN_ANOTHER_FONT), generations=1, output="a.h5")
    figure = plot_run(ms.load_log("a.h5"))
    assert rendered(figure, Path("a.png")) and rendered(figure, Path("a.pdf"))
    shown = "|".join(text.get_text() for text in figure.findobj(Text))
    assert ONLY_IN_ANOTHER_FONT in shown and IN_NO_FONT not in shown
    assert ("party 3" in shown) == ("no installed font" in shown) == (last == IN_NO_FONT)
