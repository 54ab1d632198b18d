"""How the islands divide their work between the search and the proof."""

from typing import Any

from ..leader.island import Search
from ..proof.choice import method_for
from .status import Status

_YOUNG = 50_000_000
"""A proof's first second says little about its end."""
_HOPE = 2e10
"""The proof gets its full share while it seems to need less work than this."""
_HOPELESS_SHARE = 0.08
"""Enough to keep the bound moving, and to notice if the proof comes within reach."""
_COARSE_SHARE = 0.7
"""A method with large steps overruns its work, so it is offered less."""


def proof_share(search: Search[Any], status: Status) -> float:
    method = method_for(search.oracle)
    full = search.parameters.search.tree
    if method is None or method.likely:
        return full * (_COARSE_SHARE if method and method.grain else 1)
    if status.proof_nodes < _YOUNG:
        return full / 2
    done = max(1 - float(status.open_share), 1e-12)
    return full if status.proof_nodes * (1 - done) / done < _HOPE else full * _HOPELESS_SHARE
