"""A result as text and tables."""

import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from ..model.arrays import Array
from ..model.parameters import rules
from ..model.problem import Problem
from ..model.result import Result, shown
from ..report.summary import (
    STATUS_MEANINGS,
    choices,
    counted,
    describe_problem,
    row_uses,
    time_by_rank,
)
from ..report.time_use import about_the_bound, time_by_part
from ..runlog.contents import RunLog

_MOST_NAMES = 60
_MOST_ROWS = 25
"""Names and rows that are listed: about a screen of each."""
_LEAST_SHOWN = 0.005
"""Of the time. A smaller part would show as 0%."""
_MOST_HOURS = 1e6
"""Core-hours: ten days on 4096 ranks."""
_STOPS = {
    None: "not finished",
    "generations": "stopped at the generation limit",
    "time_limit": "stopped at the time limit",
    "unresolved": "stopped since nothing more can be decided",
    "target": "stopped at the target",
    "gap": "stopped at the gap",
    "proof": "stopped by the proof",
    "signal": "stopped by a signal",
    "progress": "stopped by the caller's function",
}
_REFEREE = {
    True: "the referee confirms this pair",
    None: "the referee has not finished with this pair; `verify` can take longer",
}


def show_table(
    console: Console,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    text: Sequence[int] = (0,),
) -> None:
    """Columns are numbers, set to the right, but for those listed in `text`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index in text else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print()
    console.print(table)


def forecast(seconds: float) -> str:
    """What a proof would cost, and how that could be had."""
    hours = seconds / 3600
    if hours > _MOST_HOURS:
        return f"a proof seems out of reach: {hours:.1g} core-hours more"
    if hours < 1:
        return f"a proof may need {max(seconds, 1):.0f} core-seconds more"
    ranks = min(2 ** math.ceil(math.log2(hours)), 4096)
    cost = f"{hours / ranks:.1f} hours on {counted(ranks, 'rank')}"
    return f"a proof may need {hours:.1f} core-hours more: {cost}, with as many islands"


def resume_command(log: Path, seconds: float | None, ranks: int) -> str | None:
    """With twice the time that the forecast gives, if within reach; without one, a minute."""
    if seconds and seconds / 3600 > _MOST_HOURS:
        return None
    limit = max(math.ceil(2 * seconds / ranks), 10) if seconds else 60
    program = f"mpiexec -n {ranks} python -m mpi_stackelberg"
    return f"{program} resume {shlex.quote(str(log))} --time-limit {limit}"


def show_answer(console: Console, problem: Problem, result: Result) -> None:
    lines = [f"\n{result.status}: {STATUS_MEANINGS[result.status]}"]
    if result.leader_objective is not None:
        bound = f"bound {shown(result.leader_bound)}, gap {result.leader_gap or 0:.2%}"
        bound = "no bound" if result.leader_bound is None else bound
        lines.append(f"leader's objective {shown(result.leader_objective)} ({bound})")
    if result.bound_by:
        lines.append(f"the bound comes from {result.bound_by}")
    if result.x is not None and result.stopped_by and result.confirmed is not False:
        lines.append(_REFEREE[result.confirmed])
    lines += [result.cause] if result.cause else []
    lines += [forecast(result.proof_seconds_left)] if result.proof_seconds_left else []
    if result.status == "unverified" and result.leader_guarantee is not None:
        lines.append(
            f"whatever the true reaction, x earns {shown(result.leader_guarantee)} or better"
        )
    if result.status == "unverified" and result.followers_gap is not None:
        lines.append(f"followers' gap {result.followers_gap:.3g} in their least satisfaction")
    if result.claimed_objective not in (None, result.leader_objective):
        lines.append(
            f"before the final check, the search had claimed {shown(result.claimed_objective)}"
        )
    console.print("\n".join(lines), soft_wrap=True)
    if result.x is not None:
        headers = "party", "objective", "goals", "satisfaction", "chooses"
        show_table(console, headers, _parties(problem, result), text=(0, 4))
        if not all(map(all, result.goals_proved or [])):
            console.print("* a dual bound: this extreme was not solved within its work limit")
    if len(pairs := result.solutions or []) > 1:
        binaries = _binaries(problem)
        rows = [
            (str(place), shown(pair.leader_objective), _chosen(choices(problem, pair)[0], binaries))
            for place, pair in enumerate(pairs[:_MOST_ROWS], 1)
        ]
        show_table(console, ("solution", "objective", "the leader chooses"), rows, text=(2,))
        if len(pairs) > _MOST_ROWS:
            console.print(f"and {len(pairs) - _MOST_ROWS} more (see --json)")
    found = "" if result.seconds_to_best is None else f" (best at {result.seconds_to_best:.2f} s)"
    effort = f"{counted(result.generations, 'generation')} in {result.seconds:.2f} s{found}"
    console.print(f"\n{effort}, {_STOPS[result.stopped_by]}\nlog: {result.output}", soft_wrap=True)


def _parties(problem: Problem, result: Result) -> Iterable[Sequence[str]]:
    objectives = [result.leader_objective, *(result.follower_objectives or [])]
    binaries = _binaries(problem)
    for party, values in enumerate(choices(problem, result)):
        goals = satisfaction = "-"
        if result.goals and result.goals_proved and result.memberships:
            pairs = zip(result.goals[party], result.goals_proved[party], strict=True)
            goals = " to ".join(shown(goal) + ("" if proved else "*") for goal, proved in pairs)
            satisfaction = f"{result.memberships[party]:.3f}"
        yield (
            f"{problem.party_names[party]} ({problem.senses[party]})",
            shown(objectives[party]),
            goals,
            satisfaction,
            _chosen(values, binaries),
        )


def _binaries(problem: Problem) -> set[str]:
    is_binary = problem.integer & (problem.lower >= 0) & (problem.upper <= 1)
    return set(compress(problem.variable_names, is_binary))


def _chosen(values: Mapping[str, float], binaries: set[str]) -> str:
    """The variables that are not 0."""
    names = [name if name in binaries else f"{name}={v:.9g}" for name, v in values.items() if v]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES} more (see --json)"]
    return ", ".join(names) or "nothing"


def show_log(console: Console, log: RunLog) -> None:
    problem = log.problem
    parameters = log.parameters
    last = log.segments[-1]
    resumes = f", {counted(len(log.segments) - 1, 'resume')}" if len(log.segments) > 1 else ""
    lines = [describe_problem(problem), *filter(None, [problem.description, log.structure])]
    rule = f"followers {parameters.get('followers', 'together')}, " * (problem.followers > 1)
    lines.append(
        f"{counted(parameters['islands'], 'island')} on {counted(last['ranks'], 'rank')}, preset "
        f"{parameters['preset']}, {rule}{parameters['ties']} ties, seed {parameters['seed']}, "
        f"started {log.segments[0]['started']}{resumes}"
    )
    console.print("\n".join(lines), soft_wrap=True)
    show_answer(console, problem, log.result)
    if uses := row_uses(problem, log.result):
        rows: list[Sequence[str]] = [
            (
                use.name,
                shown(use.activity),
                f"{use.relation} {shown(use.limit)}",
                shown(use.slack),
                "yes" if use.binding else "",
            )
            for use in uses
        ]
        show_table(
            console, ("row", "value", "limit", "slack", "binding"), rows[:_MOST_ROWS], (0, 4)
        )
        if len(uses) > _MOST_ROWS:
            binding = sum(use.binding for use in uses[_MOST_ROWS:])
            console.print(f"and {len(uses) - _MOST_ROWS} more rows, {binding} of them binding")
    times = time_by_rank(log)
    total = sum(seconds.sum() for seconds in times.values()) or 1.0
    shares = [
        (
            kind,
            *(f"{value:.2f}" for value in (each.mean(), each.max())),
            f"{each.sum() / total:.0%}",
        )
        for kind, each in times.items()
    ]
    show_table(console, ("seconds of a rank", "mean", "most", "share"), shares)
    spent = [each for each in time_by_part(log) if each.share >= _LEAST_SHOWN]
    if spent:
        parts = [(e.part, e.kind, f"{e.seconds:.2f}", f"{e.share:.0%}") for e in spent]
        show_table(console, ("where the time went", "kind", "seconds", "share"), parts, (0, 1))
    _show_sums(console, log.engines, ("engine", "calls", "seconds"))
    _show_sums(console, log.proof, ("part", "count", "seconds"))
    runs, hits = (log.history[name].sum() for name in ("lower_runs", "storage_hits"))
    console.print(f"\n{runs:,} lower-level problems worked on, {hits:,} skipped as already known")
    if lines := about_the_bound(log):
        console.print("\n" + "\n".join(lines), soft_wrap=True)


def show_comparison(console: Console, logs: Sequence[RunLog]) -> None:
    """One row a log. Of the parameters, only those that differ are shown."""
    logged = [rule.released_as or name for name, _, rule, _ in rules()]
    names = [name for name in logged if len({log.parameters.get(name) for log in logs}) > 1]
    headers = [
        "log",
        "instance",
        "status",
        *("--" + name.replace("_", "-") for name in names),
        "leader",
        "bound",
        "generations",
        "seconds",
        "best at",
    ]
    rows = []
    for log in logs:
        result = log.result
        times = (log.result.seconds, log.result.seconds_to_best)
        row = [
            str(log.path),
            log.problem.name,
            result.status + ("" if result.stopped_by else " (unfinished)"),
        ]
        row += [str(log.parameters.get(name, "-")) for name in names]
        row += map(shown, (result.leader_objective, result.leader_bound, result.generations))
        rows.append(row + ["-" if seconds is None else f"{seconds:.2f}" for seconds in times])
    widest = sum(max(map(len, column)) + 3 for column in zip(headers, *rows, strict=True))
    console.width = console.width if console.is_terminal else max(console.width, widest)
    show_table(console, headers, rows, text=(0, 1, 2))


def _show_sums(console: Console, table: dict[str, Array], columns: tuple[str, str, str]) -> None:
    """Over all segments."""
    names, counts, seconds = (table[column] for column in columns)
    rows = [
        (name, f"{counts[names == name].sum():,}", f"{seconds[names == name].sum():.2f}")
        for name in dict.fromkeys(names)
    ]
    if rows:
        show_table(console, columns, rows)
