"""One run in four panels."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Array
from ..model.errors import counted
from ..model.result import shown
from ..runlog.contents import RunLog
from .figures import BLUE, GREEN, GREY, ORANGE, literal, literals, new_figure
from .summary import best_of_islands, time_by_rank

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 8
"""With more islands than this, a band stands for them."""
_MOST_POINTS = 2000
_MOST_LABELS = 12


def plot_run(log: RunLog) -> "Figure":
    figure = new_figure(11, 7)
    result = log.result
    value = shown(result.leader_objective)
    islands = counted(log.parameters["islands"], "island")
    facts = f"{result.status}, leader's objective {value}, {islands}"
    figure.suptitle(f"{literal(log.problem.name)}: {facts}")
    (convergence, diversity), (satisfaction, times) = figure.subplots(2, 2)
    _convergence(convergence, log)
    _per_island(diversity, log.history["diversity"])
    diversity.set(
        title="Diversity", ylabel="share of x in which two members differ", ylim=(0, None)
    )
    _satisfaction(satisfaction, log)
    _times(times, log)
    return figure


def _per_island(axes: "Axes", values: Array) -> None:
    axes.set_xlabel("generation")
    axes.locator_params(axis="x", integer=True)
    if np.isnan(values).all():
        _say(axes, "no values")
        return
    rows = np.unique(np.linspace(0, len(values) - 1, _MOST_POINTS).astype(int))
    generations = rows + 1
    values = values[rows]
    marker = "o" if len(rows) == 1 else ""
    if values.shape[1] <= _MOST_LINES:
        for island, line in enumerate(values.T):
            axes.plot(
                generations, line, marker=marker, linewidth=1.3, alpha=0.8, label=f"island {island}"
            )
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A generation may have no value at all.
        least, low, middle, high, most = np.nanpercentile(values, [0, 25, 50, 75, 100], axis=1)
    axes.fill_between(
        generations, least, most, color=BLUE, alpha=0.15, linewidth=0, label="all islands"
    )
    axes.fill_between(
        generations, low, high, color=BLUE, alpha=0.35, linewidth=0, label="middle half"
    )
    axes.plot(generations, middle, color=BLUE, marker=marker, label="median")


def _convergence(axes: "Axes", log: RunLog) -> None:
    _per_island(axes, log.history["best"])
    axes.set(title="Best of each island", ylabel=f"leader's objective ({log.problem.senses[0]})")
    if log.result.leader_objective is not None:
        axes.axhline(
            log.result.leader_objective, color="black", linestyle=":", linewidth=1, label="answer"
        )
    _bound_and_guarantee(axes, log)
    migrations = np.unique(log.migrations["generation"])
    if len(migrations):
        every = -(-len(migrations) // 100)
        marked = migrations[::every]
        label = "migration" if every == 1 else f"1 in {every} migrations"
        along = axes.get_xaxis_transform()
        axes.plot(marked, np.full(len(marked), 0.02), "|", color=GREY, transform=along, label=label)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small", ncols=2, frameon=False)


def _bound_and_guarantee(axes: "Axes", log: RunLog) -> None:
    """The guarantee is drawn only where it falls short of the best claim."""
    history = log.history
    sign = log.problem.signs[0]
    generations = np.arange(len(history["best"])) + 1
    marker = "o" if len(generations) == 1 else ""
    bound, best, sure = (best_of_islands(log, name) for name in ("bound", "best", "guarantee"))
    if not np.isnan(bound).all():
        axes.plot(generations, bound, color="black", linestyle="--", marker=marker, label="bound")
    if (sign * sure < sign * best).any():
        axes.plot(generations, sure, color=GREY, linewidth=2.5, marker=marker, label="guarantee")


def _satisfaction(axes: "Axes", log: RunLog) -> None:
    axes.set(title="Satisfaction", xlim=(0, 1.12), xticks=np.linspace(0, 1, 6), xlabel="membership")
    if (shares := log.result.memberships) is None:
        _say(axes, "no answer" if log.result.x is None else "no goals")
        return
    bars = axes.barh(range(len(shares)), shares, color=[ORANGE] + [BLUE] * (len(shares) - 1))
    axes.invert_yaxis()
    if len(shares) <= _MOST_LABELS:
        axes.set_yticks(range(len(shares)), literals(log.problem.party_names, "party", 0))
        axes.bar_label(bars, fmt="%.3f", padding=3)
    else:
        axes.set_ylabel("party (0 is the leader)")


def _times(axes: "Axes", log: RunLog) -> None:
    times = time_by_rank(log)
    below = np.zeros(len(times["computing"]))
    for (kind, seconds), colour in zip(times.items(), (BLUE, ORANGE, GREEN), strict=True):
        width = 0.8 if len(below) <= 40 else 1.0
        axes.bar(range(len(below)), seconds, width, below, color=colour, label=kind)
        below = below + seconds
    axes.set(
        title="Where the time went",
        xlabel="rank",
        ylabel="seconds",
        ylim=(0, 1.2 * below.max() or 1),
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(fontsize="small", ncols=3, frameon=False, loc="upper center")


def _say(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, color=GREY, ha="center", transform=axes.transAxes)
