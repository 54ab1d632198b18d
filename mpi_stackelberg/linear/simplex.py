"""The dual simplex method with bound flipping.

Its bound and its "infeasible" are both checked against the rows themselves, so rounding errors
can cost time but never a point.
"""

import numpy as np

from ..model.tolerances import ACCUMULATION, FEASIBLE, MOST_INFEASIBLE, NOISE, PERTURBATION, PIVOT
from ..runtime.heap import heapify, pop
from ..runtime.jit import copy, fill, inline, inner
from .basis import (
    PIVOTS,
    SIZE,
    WORK,
    Lp,
    clear_basis,
    eliminate,
    exchange,
    highest,
    refresh_activities,
    restore,
)
from .sparse import add_line

_LIFE = 3000
"""Pivots after which the basis is built anew; that takes a few hundred at most."""
_STALL = 25
"""After so many pivots, reduced costs of 0 are perturbed. A warm start mostly needs fewer."""
_SOLVED, _CUT_OFF, _EMPTY, _TROUBLE = range(4)


@inner
def solve(lp: Lp, cutoff: float, last_work: int) -> tuple[float, bool]:
    """A true bound, and whether `values` reach it. It may stop once below the cutoff.

    Afterwards `duals` holds the reduced costs that the bound rests on.
    """
    bound = np.inf
    for attempt in range(3):
        if attempt == 2 or lp.counters[PIVOTS] > _LIFE:
            clear_basis(lp)
        if attempt:
            refresh_activities(lp)
        status = _iterate(lp, cutoff if attempt == 0 else -np.inf, last_work)
        if status == _EMPTY:
            return -np.inf, False
        reprice(lp)
        bound = highest(lp, lp.duals)
        if bound < cutoff or lp.counters[WORK] > last_work:
            break
        if status == _SOLVED and bound - objective(lp) <= FEASIBLE * (1 + abs(bound)):
            return bound, True
        if status == _TROUBLE:
            lp.counters[PIVOTS] = _LIFE + 1
    return bound, status == _SOLVED


@inner
def reprice(lp: Lp) -> None:
    copy(lp.cost, lp.duals)
    eliminate(lp, lp.duals)


@inner
def objective(lp: Lp) -> float:
    total = 0.0
    for column in range(len(lp.cost)):
        total += lp.cost[column] * lp.values[column]
    return total


@inline
def _nonbasic(lp: Lp, index: int) -> int:
    """Runs over all columns and the active rows; -1 for a basic column."""
    if index >= len(lp.cost):
        return lp.active[index - len(lp.cost)]
    return index if lp.places[index] < 0 else -1


@inner
def _iterate(lp: Lp, cutoff: float, last_work: int) -> int:
    width = len(lp.cost)
    tolerance = FEASIBLE
    for index in range(width + lp.counters[SIZE]):
        variable = _nonbasic(lp, index)
        if variable >= 0 and abs(lp.duals[variable]) * lp.scales[variable] > NOISE:
            lp.high[variable] = lp.duals[variable] > 0
    for iteration in range(100 + 3 * len(lp.values)):
        restore(lp)
        leaving, excess = _most_infeasible(lp, tolerance)
        if leaving < 0:
            return _SOLVED
        if iteration & 1 and objective(lp) < cutoff - FEASIBLE * abs(cutoff):
            return _CUT_OFF
        if lp.counters[SIZE] + 2 > len(lp.basic) or lp.counters[WORK] > last_work:
            break
        if iteration % _STALL == _STALL - 1:
            _perturb(lp, iteration)
        sign = -1.0 if excess > 0 else 1.0  # The way that the leaving variable must go.
        fill(lp.alphas[:width], 0.0)
        if leaving < width:
            lp.alphas[leaving] = sign
        else:
            add_line(lp.rows, leaving - width, sign, lp.alphas)
        eliminate(lp, lp.alphas)
        entering = _ratio_test(lp, abs(excess), lp.scales[leaving], iteration)
        if entering < 0:
            needed = -lp.limits[2 * leaving + (sign > 0)]
            if highest(lp, lp.alphas) < needed - FEASIBLE * lp.scales[leaving]:
                return _EMPTY
            tolerance *= 10  # The excess was rounding noise, or the inverse has decayed.
            if tolerance > MOST_INFEASIBLE:
                break
            continue
        ratio = lp.duals[entering] / lp.alphas[entering]
        for index in range(width + lp.counters[SIZE]):
            variable = index if index < width else lp.active[index - width]
            lp.duals[variable] -= ratio * lp.alphas[variable]
            lp.alphas[variable] *= sign
        lp.duals[leaving] = ratio * sign
        lp.high[leaving] = excess > 0
        lp.counters[WORK] += 60 + 4 * width + len(lp.values)
        if not exchange(lp, entering, leaving):
            break
    return _TROUBLE


@inline
def _perturb(lp: Lp, iteration: int) -> None:
    """With many reduced costs of 0, pivots make no progress. `reprice` takes this back."""
    for index in range(len(lp.cost) + lp.counters[SIZE]):
        variable = _nonbasic(lp, index)
        if variable >= 0 and abs(lp.duals[variable]) * lp.scales[variable] < PERTURBATION / 100:
            size = PERTURBATION * (1 + (variable + 1) * (iteration + 7919) % 1009 / 1009)
            lp.duals[variable] = (2.0 * lp.high[variable] - 1) * size / lp.scales[variable]


@inline
def _most_infeasible(lp: Lp, tolerance: float) -> tuple[int, float]:
    """The basic variable that is furthest out, and its excess, negative below its bounds."""
    width = len(lp.cost)
    chosen = -1
    worst = tolerance
    signed = 0.0
    for index in range(-lp.counters[SIZE], len(lp.values) - width):
        variable = np.uint64(lp.basic[~index] if index < 0 else width + index)
        value = lp.values[variable]
        slot = variable + variable
        above = value - lp.limits[slot]
        below = -lp.limits[slot + np.uint64(1)] - value
        if max(above, below) > worst * lp.scales[variable] and (
            index < 0 or lp.places[variable] < 0
        ):
            chosen = int(np.int64(variable))
            worst = max(above, below) / lp.scales[variable]
            signed = above if above > below else -below
    return chosen, signed


@inline
def _ratio_test(lp: Lp, excess: float, scale: float, iteration: int) -> int:
    """Flip the cheapest variables while an excess is left. Returns the one to enter, or -1."""
    count = 0
    for index in range(len(lp.cost) + lp.counters[SIZE]):
        variable = _nonbasic(lp, index)
        if variable < 0 or lp.alphas[variable] == 0:
            continue
        way = 1.0 - 2.0 * lp.high[variable]
        unit = lp.scales[variable]
        rate = way * lp.alphas[variable]
        room = lp.limits[2 * variable] + lp.limits[2 * variable + 1]
        if rate * unit > PIVOT * scale and room > 0:
            # The small term favours large pivots among ties, and varies so that no cycle lasts.
            nudge = (
                ACCUMULATION * (1 + ((variable + 1) * (iteration // 20 + 7919) % 64) / 128) / unit
            )
            lp.keys[count] = (max(-way * lp.duals[variable], 0.0) + nudge) / rate
            lp.items[count] = variable
            count += 1
    heapify(lp.keys, lp.items, count)
    lp.counters[WORK] += 8 * count
    for size in range(count, 0, -1):
        entering = pop(lp.keys, lp.items, size)[1]
        room = lp.limits[2 * entering] + lp.limits[2 * entering + 1]
        excess -= abs(lp.alphas[entering]) * room
        if excess <= FEASIBLE * scale:
            for place in range(size, count):
                lp.high[lp.items[place]] ^= 1
            return entering
        lp.items[size - 1] = entering
    return -1
