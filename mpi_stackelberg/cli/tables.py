"""A result as text and tables."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from ..model.problem import Problem
from ..model.result import Result
from ..report.summary import STATUS_MEANINGS, choices, counted, shown

_MOST_NAMES = 60
_STOPS = {
    None: "not finished",
    "generations": "stopped at the generation limit",
    "time_limit": "stopped at the time limit",
    "target": "stopped at the target",
    "proof": "stopped by the proof",
    "signal": "stopped by a signal",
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


def show_answer(console: Console, problem: Problem, result: Result) -> None:
    lines = [f"\n{result.status}: {STATUS_MEANINGS[result.status]}"]
    if result.leader_objective is not None:
        bound = f"bound {shown(result.leader_bound)}, gap {result.leader_gap or 0:.2%}"
        lines.append(f"leader's objective {shown(result.leader_objective)} ({bound})")
    if result.status == "unverified":
        lines.append(f"followers' gap {result.followers_gap or 0:.3g} in their least satisfaction")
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
    found = "" if result.seconds_to_best is None else f" (best at {result.seconds_to_best:.2f} s)"
    effort = f"{counted(result.generations, 'generation')} in {result.seconds:.2f} s{found}"
    console.print(f"\n{effort}, {_STOPS[result.stopped_by]}\nlog: {result.output}", soft_wrap=True)


def _parties(problem: Problem, result: Result) -> Iterable[Sequence[str]]:
    objectives = [result.leader_objective, *(result.follower_objectives or [])]
    assert result.goals and result.goals_proved and result.memberships
    for party, values in enumerate(choices(problem, result)):
        pairs = zip(result.goals[party], result.goals_proved[party], strict=True)
        names = [name if v == 1 else f"{name}={v}" for name, v in values.items() if v]
        if len(names) > _MOST_NAMES:
            names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES} more (see --json)"]
        yield (
            f"{problem.party_names[party]} ({problem.senses[party]})",
            shown(objectives[party]),
            " to ".join(shown(goal) + ("" if proved else "*") for goal, proved in pairs),
            f"{result.memberships[party]:.3f}",
            ", ".join(names) or "nothing",
        )
