"""What a depth-first tree's open nodes will cost, by Knuth's (1975) estimate.

A sample follows one random path down from an open node, and explores a small subtree at its end.
Most of the work lies under the few nodes with a high bound, so paths lean towards those.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import REAL
from ..runtime.streams import stream
from .ledger import Node
from .method import Memory, Method

_STEP_WORK = 400
"""What the Python around one step of a path costs."""
_LEVELS = 11
"""The height of the subtrees. Lower ones overstate the cost, since each begins without the
witnesses that a walk would have at hand."""
_SHARE = 0.06
_MOST_SAMPLES = 8
"""Of the proof's work, and after one job."""
_STEEPNESS = 3
_LEAST_PROMISE = 0.01
"""A subtree grows about as this power of its bound's lead. No open one is ruled out."""
_MOST_PATHS = 1e60
"""A path ends here, before its sums can overflow."""
_FADING = 0.97
_STALE = 0.1
"""Of the earlier samples, at each new one and at each new incumbent."""
_LEARNING = 0.9
"""Later witnesses leave about this share of what samples expect."""
_RECENT = 0.4
_DECAY = 0.6
"""An incumbent that rose after this share of the work so far will rise again. The cost of the
open nodes then falls as this power of the work done."""

Relax = Callable[[Node], tuple[float, int]]
"""A node's bound, which is minus infinity if that closes it; and the work."""


def work_left(memory: Memory, weight: float) -> float:
    """For open nodes of this weight; 0 without samples."""
    costs, count = memory.get("samples", (0, 0))
    if not count:
        return 0.0
    _, done, risen = memory["course"]
    left = sampled = _LEARNING * weight * costs / count
    if risen > _RECENT * done:
        for _ in range(10):  # Each step nearly halves the error.
            left = sampled / (1 + left / done) ** _DECAY
    return float(left)


class Sampler:
    """For one job of a tree with `height` levels, in which a call of `explore` has `overhead`."""

    def __init__(
        self, tree: Method, relax: Relax, height: int, overhead: int, memory: Memory
    ) -> None:
        self._tree = tree
        self._relax = relax
        self._height = height
        self._overhead = overhead
        self._samples = memory.get("samples", np.zeros(2))
        """The faded sums of the costs that samples expect of a whole tree, and of their number."""
        self._allowance = float(memory.get("allowance", [0])[0])
        """Negative while samples have had more than their share of the work."""
        course = memory.get("course", np.array([-np.inf, 0, 0]))
        self._incumbent, self._work, self._risen = map(float, course)
        """The last incumbent, the work of earlier jobs, and that until the incumbent last rose."""

    def saved(self) -> Memory:
        course = self._incumbent, self._work + self._tree.work, self._risen
        return {
            "samples": self._samples,
            "allowance": np.array([self._allowance], float),
            "course": np.array(course, float),
        }

    def sample(self, nodes: Sequence[Node], work_limit: int) -> None:
        tree = self._tree
        random = np.random.default_rng(stream(tree.work, len(nodes)))
        weights = np.array([tree.weight(node) for node in nodes])
        if not weights.sum():
            return
        if tree.incumbent > self._incumbent:
            self._incumbent = tree.incumbent
            self._risen = self._work + tree.work
            self._samples = _STALE * self._samples
        allowed = self._allowance + tree.work * (1 + _SHARE)
        sizes = weights * self._promise(np.array([node.bound for node in nodes]))
        odds = (sizes / sizes.sum() + weights / weights.sum() + 1 / len(nodes)) / 3
        for at in random.choice(len(nodes), _MOST_SAMPLES, p=odds):
            if tree.work > allowed:
                break
            cost = self._cost(nodes[at], random, work_limit) / odds[at]
            self._samples = _FADING * self._samples + (cost / weights.sum(), 1)
        self._allowance = min(allowed - tree.work, 0)

    def _promise(self, bounds: Floats) -> Floats:
        """Numbers in proportion to the sizes that subtrees with these bounds tend to have."""
        incumbent = self._tree.incumbent
        lead = np.maximum(bounds, incumbent) - incumbent if incumbent > -np.inf else bounds * np.nan
        lead = np.nan_to_num(lead, posinf=0) + REAL
        return (lead / lead.max()) ** _STEEPNESS + _LEAST_PROMISE

    def _cost(self, node: Node, random: np.random.Generator, work_limit: int) -> float:
        """The node's work, as one sample shows it."""
        tree = self._tree
        levels = range(len(node.slots), self._height - _LEVELS)
        cost = 0.0
        paths = 1.0
        for level in levels:
            children = [node.narrowed(np.inf, [2 * level + second], [0]) for second in range(2)]
            bounds, works = np.array([self._relax(child) for child in children]).T
            tree.work += int(works.sum()) + 2 * _STEP_WORK
            cost += paths * works.sum()
            if bounds.max() == -np.inf or paths > _MOST_PATHS:
                return cost
            odds = self._promise(bounds) * (bounds > -np.inf)
            second = int(random.random() * odds.sum() >= odds[0])
            node = children[second]._replace(bound=bounds[second])
            paths *= odds.sum() / odds[second]
        if levels:  # Most subtrees find a neighbour's cuts and witnesses in hand.
            tree.explore(children[1 - second], tree.work + work_limit)
        before = tree.work + self._overhead
        tree.explore(node, tree.work + work_limit)
        return cost + paths * max(tree.work - before, 0)
