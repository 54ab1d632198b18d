"""One method of proof, driven to its end without a search."""

import os

import numpy as np
import pytest
from parts import explored, user_value

from mpi_stackelberg.proof.ledger import ROOT

SEEDS = int(os.environ.get("MODELS", 60))


def check(method, optimum, seed, incumbent=-np.inf):
    """Work in small steps, so that nodes are left and taken up again. The bound always holds.

    A quarter of the optima must also be found from an incumbent one step below.
    """
    oracle, nodes, memory, again = method.oracle, [ROOT], {}, incumbent == -np.inf
    for step in range(5000):
        oracle.reset(())
        method.begin(memory, incumbent, [])
        nodes += explored(method, nodes.pop(step % len(nodes)), 30 if step < 20 else 10**6)
        memory, incumbent = method.end(), method.incumbent
        bound = max([incumbent, *(node.bound for node in nodes)])
        assert optimum is None or user_value(oracle, bound) >= optimum - 1e-5, seed
        if not nodes:
            break
    found = None if incumbent == -np.inf else user_value(oracle, incumbent)
    assert not nodes and found == (
        None if optimum is None else pytest.approx(optimum, rel=1e-9, abs=1e-5)
    ), seed
    if again and found is not None and oracle.model.integral[0] and seed % 4 == 0:
        check(method, optimum, seed, incumbent - 1)
