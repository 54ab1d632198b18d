"""How the islands divide their work, and what a meeting forgives."""

from dataclasses import replace
from fractions import Fraction

import pytest
from helpers import INSTANCES

from mpi_stackelberg import read_problem, solve
from mpi_stackelberg.model.parameters import Parameters
from mpi_stackelberg.proof.choice import METHODS
from mpi_stackelberg.run import archipelago
from mpi_stackelberg.run.effort import YOUNG, proof_share, turns
from mpi_stackelberg.run.status import Progress, Status
from mpi_stackelberg.structure.presolve import presolve

FIRM = read_problem(INSTANCES / "divisions.json")
TREE, OTHER = "branch and cut", "rounding"


def status(bound, open_share, work):
    """The root's bound is 100, the best pair earns 0, and only the tree has had work."""

    class Best:
        leader_value = 0.0

    proofs = {
        TREE: Progress(bound, 9, Fraction(open_share), work),
        OTHER: Progress(100, 1, Fraction(1), 0),
    }
    return Status(10, Best, None, None, None, proofs, 100, presolve(FIRM).cutoff)


@pytest.mark.parametrize(
    ("open_share", "work", "first"),
    [(0.3, YOUNG // 2, TREE), (0.9, YOUNG // 2, OTHER), (0.3, 2 * YOUNG, OTHER)],
)
def test_a_short_proof_that_seems_half_done_keeps_its_turn(open_share, work, first):
    assert turns(status(100, open_share, work))[0] == first


@pytest.mark.parametrize(
    ("bound", "work", "share"), [(100, YOUNG, 1), (100, 3 * YOUNG, 0.5), (50, 3 * YOUNG, 1)]
)
def test_a_tree_that_leaves_the_bound_alone_gives_way_to_the_search(bound, work, share):
    parameters = Parameters()
    found = proof_share(parameters, status(bound, 0.5, work), TREE, last_best=0)
    assert found == share * parameters.search.tree


@pytest.mark.parametrize(
    ("open_share", "work", "last_best", "share"),
    [
        (0.99, 2 * YOUNG, -1, 0.25),
        (0.99, 2 * YOUNG, 0, 1),
        (0.99, YOUNG, -1, 1),
        (0.5, 2 * YOUNG, -1, 1),
    ],
)
def test_a_long_proof_gives_way_while_the_search_gains(open_share, work, last_best, share):
    parameters = Parameters()
    found = proof_share(parameters, status(50, open_share, work), TREE, last_best)
    assert found == share * parameters.search.tree


@pytest.mark.parametrize(("overruns", "owed"), [(False, 2000), (True, 4000)])
def test_what_the_others_have_waited_for_is_forgiven_unless_the_method_always_overruns(
    monkeypatch, overruns, owed
):
    for method in METHODS.values():
        monkeypatch.setattr(method, "overruns", overruns)
    begun = {}
    step = archipelago.step

    def overrunning(search, site):
        begun[site.island.number, site.island.generation] = site.island.debt, site.owed
        site, tally = step(search, site)
        debt = 1000 * (1 + site.island.number)
        return replace(site, island=replace(site.island, debt=debt), owed=2 * debt), tally

    monkeypatch.setattr(archipelago, "step", overrunning)
    solve(read_problem(INSTANCES / "aligned-n90-1.json"), islands=2, generations=6)
    assert [begun[island, 4] for island in (0, 1)] == [(1000, 2000), (2000, 4000)]
    assert [begun[island, 5] for island in (0, 1)] == [(1000, owed)] * 2


def test_an_island_without_a_node_pays_back_as_fast_as_one_with_nodes(monkeypatch):
    left = {}
    step = archipelago.step

    def owing(search, site):
        site, tally = step(search, replace(site, owed=10**12))
        left[site.island.number] = site.owed, any(each.nodes for each in site.frontiers)
        return site, tally

    monkeypatch.setattr(archipelago, "step", owing)
    solve(read_problem(INSTANCES / "aligned-n90-1.json"), islands=2, generations=1)
    assert left[0][0] < 10**12
    assert left == {0: (left[0][0], True), 1: (left[0][0], False)}
