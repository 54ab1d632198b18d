"""An experiment's values and times, one row of panels an instance."""

from typing import TYPE_CHECKING

import numpy as np

from .comparison import Score
from .figures import BLUE, GREY, ORANGE, literal, literals, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_comparison(found: list[Score]) -> "Figure":
    names = list(dict.fromkeys(score.instance for score in found))
    figure = new_figure(10, min(0.9 * len(names) + 0.3 * len(found) + 0.5, 500))
    panels = figure.subplots(len(names), 2, sharey="row", squeeze=False)
    for number, (name, (left, right)) in enumerate(zip(names, panels, strict=True), 1):
        own = [score for score in found if score.instance == name]
        left.set_yticks(range(len(own)), literals([score.method for score in own], "method"))
        left.set_ylim(len(own) - 0.4, -0.6)
        _values(left, own, literal(name, instead=f"instance {number}"))
        _seconds(right, own)
    figure.legend(
        *figure.axes[1].get_legend_handles_labels(),
        loc="outside lower right",
        ncols=2,
        frameon=False,
    )
    return figure


def _values(axes: "Axes", own: list[Score], instance: str) -> None:
    axes.set_title(f"{instance}: true value of each run (dotted: target)", fontsize="medium")
    axes.locator_params(axis="x", nbins=6)
    axes.axvline(own[0].target, color=GREY, linestyle=":")
    for place, score in enumerate(own):
        heights = place + np.linspace(-0.3, 0.3, len(score.values) + 2)[1:-1]
        axes.plot(score.values, heights, "o", color=BLUE, markersize=4, alpha=0.6)


def _seconds(axes: "Axes", own: list[Score]) -> None:
    axes.set_title("seconds", fontsize="medium")
    places = np.arange(len(own))
    axes.plot([score.seconds for score in own], places, "s", color=BLUE, label="mean time of a run")
    to_target = [score.seconds_to_target for score in own]
    axes.plot(
        to_target,
        places,
        "D",
        color=ORANGE,
        markersize=5,
        label="expected time to the target, if ever reached",
    )
    axes.set_xlim(0, None)
    axes.grid(axis="y", color=GREY, alpha=0.2)
