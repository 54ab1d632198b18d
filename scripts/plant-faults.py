"""Faults planted in bounds and tolerances, one at a time, and whether the tests notice.

Each takes up to five minutes. An argument keeps the faults whose file or text contains it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
TESTS = "run", "proof", "followers", "nonlinear", "rational"
"""The folders that compare with enumeration. The others might catch more."""
FAULTS = [
    ("model/cutoff.py", "(1 - UNIT_GAP if", "(2 - UNIT_GAP if"),
    ("model/scaled.py", "gap.relative + OPTIMALITY / 2", "gap.relative + OPTIMALITY * 1e4"),
    ("model/scaled.py", "np.floor(scaled), scaled", "np.ceil(scaled), scaled"),
    ("model/propagation.py", "way * noise + LOOSE * (way > 0)", "-way * noise"),
    (
        "model/big_m.py",
        "needed = activity - np.floor(most)",
        "needed = activity - np.floor(most) - 1",
    ),
    ("model/tolerances.py", "MOST_SPREAD = 1e6", "MOST_SPREAD = 1e14"),
    ("model/tolerances.py", "REAL = 1e-9", "REAL = 1e-3"),
    ("model/tolerances.py", "CONTINUOUS = 1e-7", "CONTINUOUS = 1e-3"),
    ("model/tolerances.py", "HELD = 1e-11", "HELD = 0.0"),
    ("model/tolerances.py", "BARELY = 3e-7", "BARELY = 2e-6"),
    ("structure/bounds.py", "lower[rise] = free[rise]", "lower[rise] = upper[rise]"),
    ("structure/bounds.py", "bound + LOOSE * (1 + abs(bound))", "bound - 0.01 * abs(bound)"),
    ("structure/decisions.py", "0.0, noise) + REAL", "0.0, noise) - REAL"),
    ("structure/prices.py", "neginf=0) + rises", "neginf=0) + 0.9 * rises"),
    ("structure/objectives.py", "math.floor(n) + 1 if higher", "math.floor(n) + 2 if higher"),
    ("linear/highs.py", "bound + CONTINUOUS * (size", "bound - 0.01 * (size"),
    ("linear/domain.py", "np.floor(room + FEASIBLE)", "np.floor(room - FEASIBLE)"),
    ("linear/tree.py", "gap / abs(dual))", "0.7 * gap / abs(dual))"),
    ("proof/rows/disjunctions.py", "np.floor(thresholds) + 1", "np.floor(thresholds) + 2"),
    ("proof/rows/disjunctions.py", "np.append(-least, limits)", "np.append(-least - 1, limits)"),
    ("proof/rows/penalty.py", "constants - REAL * np.abs(constants)", "constants + 1"),
    ("proof/rows/cover.py", "self._room[0] - cutoff", "self._room[0] - cutoff - 1"),
    ("proof/cuts/master.py", "weights = sizes / sizes.max()", "weights = 1.0 * (sizes > 0)"),
    ("followers/staged/listing.py", "np.argsort(-values, kind", "np.argsort(-values // 2, kind"),
    (
        "proof/duality.py",
        "np.maximum(profits, 0.0), np.inf",
        "np.maximum(profits - 1, 0.0), np.inf",
    ),
    ("proof/knapsack.py", "self._scale + 0.5", "2 * self._scale + 0.5"),
    ("proof/rounding.py", "opposition * self.loss", "opposition * self.loss / 4"),
    ("proof/row_generation.py", "max(closed.bound - outcome.bound, 0.0)", "-0.01"),
    ("proof/exhaustive.py", "self._all_proved &= reaction.proved", "pass"),
    ("proof/rows/value_function.py", "ROUNDING * size - FEASIBLE / 10, 0.0)", "size, 0.0) / -1000"),
    (
        "proof/tolls/paths.py",
        "np.maximum(rivals - costs[:, None], 0)",
        "np.maximum(rivals - costs[:, None] - 1, 0)",
    ),
    ("followers/divisions/knapsack.py", "costs[at] > slack:", "costs[at] > 0.8 * slack:"),
    ("proof/divisions/sieve.py", "(1 if sums.sizes[row] < _ONE", "(2 if sums.sizes[row] < _ONE"),
    ("proof/divisions/sieve.py", "max(level * _ONE - 1, 0.0)", "max(level * _ONE * 1.01, 0.0)"),
    ("structure/value_rows.py", "excess.constant / step) + 1)", "excess.constant / step) + 2)"),
    ("structure/removal.py", "linear = -multiples[1:] *", "linear = -1.01 * multiples[1:] *"),
    ("nonlinear/probing.py", "bounds + LOOSE * (1 +", "bounds - 0.01 * (1 +"),
    ("nonlinear/subtrees.py", "(one if is_upper else other)", "(other if is_upper else other)"),
    (
        "proof/tolls/paths.py",
        "np.min(detours, axis=0) - costs,",
        "np.min(detours, axis=0) - costs - 1,",
    ),
    ("followers/equilibria.py", "np.floor(threshold) + 1", "np.floor(threshold) + 2"),
]


def caught_by(fault: tuple[str, str, str]) -> str:
    """The first test that fails, or nothing."""
    name, right, wrong = fault
    with tempfile.TemporaryDirectory() as folder:
        for part in ("mpi_stackelberg", "tests", "instances"):
            shutil.copytree(ROOT / part, Path(folder, part))
        shutil.copy(ROOT / "pyproject.toml", folder)
        path = Path(folder, "mpi_stackelberg", name)
        text = path.read_text("utf-8")
        if text.count(right) != 1:
            sys.exit(f"{name} holds {right!r} {text.count(right)} times, and not once")
        path.write_text(text.replace(right, wrong), "utf-8")
        files = [f"tests/{each}" for each in TESTS]
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-x", "-q", "-rf", "--tb=no", *files],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": folder},
            capture_output=True,
            text=True,
        )
    failed = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("FAILED")]
    if done.returncode and not failed:
        sys.exit(f"the tests did not run with {wrong!r}:\n{done.stdout}{done.stderr}")
    return failed[0].partition("[")[0] if failed else ""


def main() -> None:
    faults = [fault for fault in FAULTS if " ".join(sys.argv[1:]) in " ".join(fault)]
    caught = 0
    with ThreadPoolExecutor(2) as cores:
        for (name, _, wrong), test in zip(faults, cores.map(caught_by, faults), strict=True):
            print(f"{name}: {wrong}: {test or 'MISSED'}", flush=True)
            caught += bool(test)
    print(f"{caught} of {len(faults)} were caught")


if __name__ == "__main__":
    main()
