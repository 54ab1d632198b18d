"""The proofs without one kind of row, on the models whose proofs use it. One core a run."""

import math
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple
from unittest import mock

import numpy as np
from field import listed, options
from harness import Table, make_parser

from mpi_stackelberg import load_log, read_problem, solve

SECONDS = 5
SHORTEST = 0.05
"""Seconds. A ratio of shorter times is mostly noise."""
PROOF = "mpi_stackelberg.proof."
KINDS = {
    "value-function clauses": (
        "clauses",
        {"rows.disjunctions.Disjunctions.from_value": lambda *_: iter(())},
    ),
    "improving-direction clauses": (
        "clauses",
        {"rows.disjunctions.Disjunctions.from_step": lambda *_: iter(())},
    ),
    "penalty rows, and the covers made of them": (
        "penalty rows",
        {
            "decomposition.has_penalty_rows": lambda _: False,
            "interdiction.has_penalty_rows": lambda _: False,
        },
    ),
    "cover rows": (
        "cover rows",
        {
            "decomposition.covers": lambda rows, limits, _: (np.zeros_like(rows), 0 * limits),
            "decomposition.Decomposition._jump": lambda *_: None,
        },
    ),
}
"""Each kind's name in the log, and what takes it out."""


class Proof(NamedTuple):
    optimum: float | None
    seconds: float
    used: set[str]


def prove(path: Path, followers: str, without: str = "") -> Proof:
    warnings.simplefilter("ignore")
    with ExitStack() as stack:
        log = Path(stack.enter_context(tempfile.TemporaryDirectory()), "run.h5")
        for name, stand_in in KINDS[without][1].items() if without else ():
            stack.enter_context(mock.patch(PROOF + name, stand_in))
        result = solve(read_problem(path), time_limit=SECONDS, followers=followers, output=log)
        counts = load_log(log).proof
    used = set(np.asarray(counts["part"], str)[counts["count"] > 0])
    optimum = result.leader_objective if result.status == "optimal" else None
    return Proof(optimum, max(result.seconds, SHORTEST), used)


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    cases = [
        (path, options(part, name)["followers"])
        for part in ("field", "library", "studies")
        for name, path, _ in listed(arguments.instances / part)
    ]
    table = Table("rows", "without", "proofs that use it", "still proved", "time, at least")
    with ProcessPoolExecutor(2) as cores:
        whole = dict(zip(cases, cores.map(prove, *zip(*cases, strict=True)), strict=True))
        for kind, (logged, _) in KINDS.items():
            own = [case for case in cases if whole[case].optimum is not None]
            own = [case for case in own if logged in whole[case].used]
            runs = cores.map(prove, *zip(*own, strict=True), [kind] * len(own))
            pairs = [(whole[case], run) for case, run in zip(own, runs, strict=True)]
            kept = [(old.optimum, new.optimum) for old, new in pairs if new.optimum is not None]
            if not all(math.isclose(*pair, rel_tol=1e-6, abs_tol=1e-6) for pair in kept):
                raise RuntimeError(f"without {kind}, an optimum differs")
            ratio = geometric_mean(new.seconds / old.seconds for old, new in pairs)
            table.add(kind, len(own), len(kept), f"{ratio:.1f} times")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
