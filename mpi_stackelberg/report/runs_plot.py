"""Several runs in one picture: the value and the bound of each, against time."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.arrays import Floats
from ..runlog.contents import RunLog
from .figures import literal, new_figure
from .summary import best_of_islands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 20
"""As many as there are colours."""


def plot_runs(logs: Sequence[RunLog]) -> "Figure":
    from matplotlib import colormaps

    figure = new_figure(10, 5.5)
    axes = figure.subplots()
    colours = colormaps["tab10" if len(logs) <= 10 else "tab20"]
    keys = []
    for at, (log, name) in enumerate(zip(logs, _names(logs), strict=True)):
        seconds, values, bounds = course(log)
        style: dict[str, Any] = {"color": colours(at % colours.N), "drawstyle": "steps-post"}
        label = f"{literal(name, 32, f'log {at + 1}')}: {log.result.status}"
        keys += axes.plot(seconds, values, marker="o", markevery=[-1], label=label, **style)
        axes.plot(seconds, bounds, "--", marker="x", markevery=[-1], linewidth=1, **style)
    keys = keys[:_MOST_LABELS]
    for line, label in (("-", "best value"), ("--", "bound")):
        keys += axes.plot([], [], line, color="black", label=label)
    labels = [str(each.get_label()) for each in keys]
    figure.legend(keys, labels, loc="outside right upper", frameon=False)
    senses = {log.problem.senses[0] for log in logs}
    names = {log.problem.name for log in logs}
    axes.set(
        title=literal(names.pop()) if len(names) == 1 else f"{len(names)} models",
        xlabel="seconds",
        ylabel="leader's objective" + (f" ({senses.pop()})" if len(senses) == 1 else ""),
        xlim=(0, None),
    )
    return figure


def course(log: RunLog) -> tuple[Floats, Floats, Floats]:
    """The times at which the best value or the bound changed, with both. The result comes last.

    The value is the best guarantee so far, or until there is one, the best claim.
    """
    history = log.history
    sign = log.problem.signs[0]
    best, sure, bounds = (
        sign * best_of_islands(log, name) for name in ("best", "guarantee", "bound")
    )
    sure = np.fmax.accumulate(sure)
    values = np.where(np.isnan(sure), best, sure)
    seconds = history["seconds_elapsed"].max(axis=1, initial=0)
    points = np.column_stack([seconds, sign * values, sign * bounds])
    steps = np.diff(np.nan_to_num(points[:, 1:]), axis=0, prepend=np.inf)
    result = log.result
    value = result.leader_objective if result.leader_guarantee is None else result.leader_guarantee
    last = np.array([result.seconds, value, result.leader_bound], float)
    seconds, values, bounds = np.vstack([points[steps.any(axis=1)], last]).T
    return seconds, values, bounds


def _names(logs: Sequence[RunLog]) -> list[str]:
    """Their paths, without the folder that all share."""
    paths = [log.path.absolute().with_suffix("") for log in logs]
    shared = os.path.commonpath([path.parent for path in paths])
    return [str(path.relative_to(shared)) for path in paths]
