"""The aux file of a problem. Keywords beyond the usual ones appear only where it needs them."""

import json
from collections.abc import Iterable, Iterator

import numpy as np

from ...model.problem import Problem
from ...model.result import plain
from ..arrays.problem import default_party_names
from ..single_level.labels import Labels
from .syntax import PLAIN_KEYWORDS


def aux_text(problem: Problem, labels: Labels, model_name: str, for_mps: bool) -> str:
    """An MPS file holds a maximisation negated, and a lower limit as a range."""
    rows = [row for row, own in zip(labels.rows, problem.leader_rows, strict=True) if not own]
    lines = ["@NUMVARS", str(sum(problem.sizes[1:])), "@NUMCONSTRS", str(len(rows))]
    lines += _parties(problem, labels)
    lines += ["@CONSTRSBEGIN", *rows, "@CONSTRSEND"]
    if for_mps:
        lines += ["@NEGATED"] if problem.senses[0] == "max" else []
        for row, lower, upper in zip(
            labels.rows, problem.row_lower, problem.row_upper, strict=True
        ):
            if np.isfinite([lower, upper]).all() and upper - abs(upper - lower) != lower:
                lines.append(f"@ROWLOWER {row} {plain(lower)}")
    lines += [f"@ALIAS {label} {_text(name)}" for label, name in labels.aliases.items()]
    lines += [f"@DESCRIPTION {_text(problem.description)}"] if problem.description else []
    lines += ["@NAME", _text(problem.name), "@MPS" if for_mps else "@LP", _text(model_name), ""]
    return "\n".join(lines)


def _parties(problem: Problem, labels: Labels) -> Iterator[str]:
    names = labels.columns
    defaults = default_party_names(len(problem.sizes))
    headed = problem.goals is not None or problem.party_names != default_party_names(2)
    objectives = problem.sparse_objectives
    products = problem.products.grouped()
    for party, block in enumerate(problem.blocks):
        if headed:
            name = problem.party_names[party]
            title = f" {_text(name)}" if name != defaults[party] else ""
            yield ("@FOLLOWER" if party else "@LEADER") + title
        if problem.goals is not None:
            yield "@GOAL {} {}".format(*map(plain, problem.goals[party]))
        if not party:
            continue
        costs = dict(zip(*(part.tolist() for part in objectives.row(party)), strict=True))
        own = range(block.start, block.stop)
        yield f"@OBJSENSE\n{problem.senses[party].upper()}"
        yield from _block("@VARS", (f"{names[at]} {plain(costs.pop(at, 0))}" for at in own))
        yield from _block("@OBJ", (f"{names[at]} {plain(cost)}" for at, cost in costs.items()))
        terms = products.get(party, [])
        yield from _block("@PRODUCTS", (f"{names[y]} {names[x]} {plain(v)}" for x, y, v in terms))
        duals = (each for each in problem.duals if each.party == party)
        yield from _block("@DUALS", (f"{names[at]} {labels.rows[row]}" for _, at, row, _ in duals))
        if problem.constants[party]:
            yield f"@CONSTANT {plain(problem.constants[party])}"


def _block(mark: str, entries: Iterable[str]) -> list[str]:
    lines = list(entries)
    return [mark + "BEGIN", *lines, mark + "END"] if lines else []


def _text(text: str) -> str:
    if any(word in PLAIN_KEYWORDS or word[0] == "@" for word in text.split()):
        return json.dumps(text).replace(" ", r"\u0020")  # MibS looks for keywords in any text.
    bare = text and text.isprintable() and text == text.strip() and text[0] not in '"#'
    return text if bare else json.dumps(text)
