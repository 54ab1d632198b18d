"""SCIP as a solver of a Program. Its points are only proposals, which the caller must check.

A pair is an SOS1 set. On request it gets a binary instead, if both its columns have bounds. Work
is counted from SCIP's nodes and pivots, so a solve stops at the same place on any machine.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.products import Term
from ..model.tolerances import FAR, MOST_BIG_M, NOISE, SCIP_PRIMAL
from ..runtime.halt import Halt
from .hush import hushed
from .program import OBJECTIVE, Program
from .subtrees import Subtree, subtrees

# The work units that take about as long as SCIP does for each of these.
_START = 600_000
_ENTRY = 2_500
_LP = 11_000
_NODE_ROW = 22
_PIVOT_ROW = 1.3
_TRIAL_PIVOT = 6_500

_MOST_POINTS = 3
_MOST_PIVOTS = 20
"""For each row and column, in one LP. One that cycles is not seen by any event."""
_NO_LIMIT = 1e19
_QUIET = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    "constraints/linear/detectcutoffbound": False,
    "constraints/linear/detectlowerbound": False,
    "misc/scaleobj": False,
    "constraints/components/maxprerounds": 0,
    "propagating/obbt/freq": -1,
    "limits/memory": 600,
}
"""No signal is taken, and nothing runs whose work is not counted."""
_LEAN = {
    "constraints/SOS1/autocutsfromsos1": False,  # After presolve, these can cut off every point.
    "nlhdlr/quadratic/enabled": False,  # So can its propagation, where products' rows are tight.
    "branching/relpscost/maxreliable": 1,
    "presolving/maxrestarts": 0,
}


class Tactics(NamedTuple):
    binaries: bool = False
    cuts: bool = False
    """With cutting planes. Idle rows then leave the LP as those do, and return if broken."""
    presolve: bool = True
    keeps_all: bool = False
    """Whether points are kept that are no better than others, in case those are cut off later."""
    tolerance: float = SCIP_PRIMAL[0]


class Solved(NamedTuple):
    points: list[Floats]
    """The best first."""
    bound: float
    """No point is worth more."""
    finished: bool
    """Whether the bound is SCIP's last word. It is not if the work ran out."""
    work: int
    is_unbounded: bool = False
    """It may also have no point at all."""
    parts: Sequence[Subtree] = ()
    """If the work ran out: what is still open, if that was asked for and SCIP had branched."""

    value: float = -math.inf
    """That of its best point."""

    @property
    def is_verdict(self) -> bool:
        """Whether SCIP came to an end, and not by an error."""
        return self.finished and (self.bound < math.inf or self.is_unbounded)


def setup_work(program: Program) -> int:
    """What a solve costs before SCIP's first branching, at least."""
    return _START + _ENTRY * (len(program.matrix.values) + len(program.products))


def maximise(
    program: Program,
    halt: Halt,
    work_limit: float,
    tactics: Tactics = Tactics(),  # noqa: B008
    cutoff: float = -math.inf,
    gap: float = 0.0,
    parts: int = 0,
) -> Solved:
    """The best point that is worth more than the cutoff, to within the gap."""
    import pyscipopt  # It takes a tenth of a second, which integer models must not pay.

    program = program.folded()
    offset = program.constants[OBJECTIVE]
    setup = setup_work(program)
    if halt or (program.lower > program.upper).any():
        return Solved([], math.inf if halt else -math.inf, not halt, 0)
    model = pyscipopt.Model()
    model.hideOutput()
    writer = _Writer(pyscipopt, model, program)
    ceiling = max(_ceiling(program), 4 * (cutoff - offset))
    columns = writer.written(tactics, ceiling)
    _set_up(pyscipopt, model, tactics)
    model.setParam("limits/absgap", gap)
    model.setParam("lp/iterlim", _MOST_PIVOTS * (program.matrix.height + len(columns) + 100))
    model.setParam("limits/time", min(max(halt.remaining, 0.001), _NO_LIMIT))
    if cutoff > -math.inf:
        model.setObjlimit(cutoff - offset)
    work = setup
    stated = int(program.binding.sum())

    def tally(scip: Any, _: Any) -> None:
        nonlocal work
        rows = max(stated, scip.getNLPRows())
        work = setup + _LP * scip.getNLPs() + _TRIAL_PIVOT * scip.getNStrongbranchLPIterations()
        work += int(
            rows * (_NODE_ROW * scip.getNTotalNodes() + _PIVOT_ROW * scip.getNLPIterations())
        )
        work += _LP * max(scip.getNTotalNodes() - scip.getNLPs(), 0)
        if work > work_limit or halt:
            scip.interruptSolve()

    events = pyscipopt.SCIP_EVENTTYPE
    model.attachEventHandlerCallback(tally, [events.NODESOLVED, events.LPEVENT])
    try:
        with hushed():
            model.optimizeNogil()
        status = model.getStatus()
        found = model.getSols()[:_MOST_POINTS]
        points = [np.array([model.getSolVal(each, at) for at in columns]) for each in found]
        bound = model.getDualbound()
        value = model.getSolObjVal(found[0]) + offset if found else -math.inf
        is_cut_short = status == "userinterrupt" and model.getStageName() == "SOLVING"
        left = subtrees(model, writer.meanings(), parts) if parts and is_cut_short else []
    except Exception:  # PySCIPOpt has no class for SCIP's errors.
        return Solved([], math.inf, True, work)
    finally:
        model.free()
        halt.refresh()
    is_unbounded = status in ("unbounded", "inforunbd")
    if is_unbounded or bound >= ceiling / 2:
        is_unbounded |= status in ("optimal", "gaplimit")
        bound = math.inf
        left = []
    elif status == "infeasible" or abs(bound) >= _NO_LIMIT:
        bound = math.inf if bound > 0 and status != "infeasible" else -math.inf
    points = [np.clip(each, program.lower, program.upper) for each in points]
    finished = status in ("optimal", "gaplimit", "infeasible", "unbounded", "inforunbd")
    if abs(bound) < math.inf:
        bound += NOISE * (1 + abs(bound))
    return Solved(points, max(bound + offset, cutoff), finished, work, is_unbounded, left, value)


def _set_up(scip: Any, model: Any, tactics: Tactics) -> None:
    setting = scip.SCIP_PARAMSETTING
    model.setHeuristics(setting.OFF)
    model.setPresolve(setting.FAST if tactics.presolve else setting.OFF)
    for kind in ("strong", "weak"):
        model.setParam(f"misc/allow{kind}dualreds", not tactics.keeps_all)
    if tactics.cuts:
        model.setParams({f"constraints/{kind}/sepafreq": 1 for kind in ("linear", "varbound")})
    else:
        model.setParams(dict.fromkeys(_separators(scip), -1))
    model.setParams(_QUIET | _LEAN | {"numerics/feastol": tactics.tolerance})


@cache
def _separators(scip: Any) -> list[str]:
    """The names of their frequencies. SCIP's own switch would also stop the cuts of products."""
    names = scip.Model().getParams()
    return [name for name in names if name.startswith("separating/") and name.endswith("/freq")]


class _Writer:
    """Puts a program into a SCIP model."""

    def __init__(self, scip: Any, model: Any, program: Program) -> None:
        self._scip = scip
        self._model = model
        self._program = program
        self._switches: list[tuple[Any, list[int]]] = []
        kinds = np.where(program.integer, "I", "C").tolist()
        ends = (map(_finite, side.tolist()) for side in (program.lower, program.upper))
        self._columns = [model.addVar("", *each) for each in zip(kinds, *ends, strict=True)]

    def written(self, tactics: Tactics, ceiling: float) -> list[Any]:
        """Returns the program's columns. Values above the ceiling count as that."""
        program = self._program
        products = program.products.grouped()
        total = self._linear(OBJECTIVE)
        if terms := products.get(OBJECTIVE):
            gain = self._model.addVar(lb=None)
            self._add(self._sum(terms, 1) - gain, 0.0, math.inf)
            total += gain
        if ceiling < math.inf:
            capped = self._model.addVar(lb=None, ub=ceiling)
            self._add(total - capped, 0.0, math.inf)
            total = capped
        self._model.setObjective(total, "maximize")
        least, most = (side.tolist() for side in program.limits)
        for row in np.flatnonzero(program.binding).tolist():
            total = self._linear(row)
            if row in products:
                total += self._sum(
                    products[row], (most[row] == math.inf) - (least[row] == -math.inf)
                )
            self._add(total, least[row], most[row], tactics.cuts and least[row] < most[row])
        for pair in program.open_pairs.tolist():
            self._add_pair(pair, tactics.binaries)
        return self._columns

    def meanings(self) -> dict[int, int | list[int]]:
        """What the variables stand for that SCIP branches on."""
        named: list[tuple[Any, Any]] = [*zip(self._columns, count(), strict=False), *self._switches]
        return {self._model.getTransformedVar(variable).ptr(): what for variable, what in named}

    def _linear(self, row: int) -> Any:
        terms = zip(*(part.tolist() for part in self._program.matrix.row(row)), strict=True)
        return self._scip.quicksum(value * self._columns[at] for at, value in terms)

    def _add(self, total: Any, least: float, most: float, ages: bool = False) -> None:
        row = self._scip.ExprCons(total, _finite(least), _finite(most))
        self._model.addCons(row, removable=ages)

    def _sum(self, terms: Sequence[Term], way: int) -> Any:
        """For a sum that should be large (1), small (-1), or neither.

        A square that keeps it convex gets a variable of its own, and so cuts of its own.
        """
        counts = Counter(at for term in terms for at in set(term[:2]))
        parts = []
        for x, y, value in terms:
            product = self._columns[x] * self._columns[y]
            if x == y and way * value < 0 and counts[x] == 1:
                square = self._model.addVar()
                self._add(abs(value) * product - square, -math.inf, 0.0)
                parts.append(-way * square)
            else:
                parts.append(value * product)
        return self._scip.quicksum(parts)

    def _add_pair(self, pair: list[int], binaries: bool) -> None:
        program = self._program
        model = self._model
        one, other = (self._columns[at] for at in pair)
        reach = program.upper[pair].tolist()
        is_switch = program.integer[pair[0]] and reach[0] == 1
        if is_switch and reach[1] <= MOST_BIG_M:
            model.addCons(other + reach[1] * one <= reach[1])
        elif binaries and max(reach) <= MOST_BIG_M:
            switch = model.addVar(vtype="B")
            self._switches.append((switch, pair))
            model.addCons(one - reach[0] * switch <= 0)
            model.addCons(other + reach[1] * switch <= reach[1])
        else:
            model.addConsSOS1([one, other])


def _ceiling(program: Program) -> float:
    """A limit for an objective that its variables' bounds leave without one.

    SCIP may drop a node whose LP is unbounded. A bound near the ceiling means that there is none.
    """
    objective = program.taking(np.array([OBJECTIVE]))
    terms = objective.products
    hard = terms.where((terms.x != terms.y) | (terms.values > 0))
    is_open = np.isinf(program.upper - program.lower)
    linear = objective.matrix
    if (
        linear.extremes(program.lower, program.upper)[1][0] < np.inf
        and not (is_open[hard.x] | is_open[hard.y]).any()
    ):
        return math.inf
    sizes = np.nan_to_num(np.maximum(-program.lower, program.upper), posinf=FAR)
    most = np.abs(linear.values) @ sizes[linear.columns]
    return float(
        2 * most + 2 * np.abs(terms.values) @ np.sqrt(sizes[terms.x] * sizes[terms.y] * FAR)
    )


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
