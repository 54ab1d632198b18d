"""The one branch and cut: its masters, its separators and its pool, against enumeration."""

import re
from itertools import product

import adversaries
import models
import numpy as np
import priced
import pytest
from helpers import ROOT
from naive import Naive
from parts import PLENTY, make_oracle, start, user_value
from proving import SEEDS, check

from mpi_stackelberg import load_log, solve
from mpi_stackelberg.followers.staged.blocks import Blocks
from mpi_stackelberg.followers.staged.conflicts import Conflicts
from mpi_stackelberg.followers.staged.knapsacks import Knapsacks
from mpi_stackelberg.followers.staged.listing import Listing
from mpi_stackelberg.linear.branching import Branching
from mpi_stackelberg.linear.cut_pool import CutPool, slots_over
from mpi_stackelberg.linear.milp import Milp
from mpi_stackelberg.linear.tree import make_tree, relax, reset_tree, slotted
from mpi_stackelberg.proof.choice import built
from mpi_stackelberg.proof.cuts import choice
from mpi_stackelberg.proof.cuts.driver import BranchAndCut
from mpi_stackelberg.proof.cuts.separator import Cut, Separator
from mpi_stackelberg.proof.rows.cover import clipped
from mpi_stackelberg.runtime.halt import Halt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.long
@pytest.mark.parametrize("make", adversaries.LINEAR)
def test_an_adversary_is_solved_over_x_and_the_values_alone(make):
    projected = groups = 0
    for seed in range(2 * SEEDS):
        problem, ties = models.sample(make, seed)
        if oracle := make_oracle(problem, ties):
            method = built(oracle, BranchAndCut)
            check(method, Naive(problem, ties).optimum(), seed)
            projected += not method.master.has_y
            groups += method.master.values.height > 1
    assert projected > SEEDS / 2 and groups > SEEDS / 6


@pytest.mark.parametrize(
    ("make", "has_y"), [(adversaries.regret, False), (adversaries.probing, True)]
)
def test_products_of_integers_reach_the_same_driver(make, has_y):
    taken = 0
    for seed in range(SEEDS):
        problem = make(np.random.default_rng(seed))
        ties = ("optimistic", "pessimistic")[seed % 2]
        method = built(make_oracle(problem, ties, followers="independent"), BranchAndCut)
        check(method, float(priced.optimum(problem, ties)[1]), seed)
        taken += method.master.has_y == has_y
    assert taken > 0.8 * SEEDS


def test_an_unproved_answer_refutes_an_adversarys_x_and_loses_no_optimum(monkeypatch):
    """The tree of these followers never proves its y, as on a hard problem."""
    maximise = Branching.maximise

    def unproved(*arguments):
        return maximise(*arguments)._replace(proved=False)

    monkeypatch.setattr(Knapsacks.solver, "applies", lambda _: False)
    monkeypatch.setattr(Conflicts.solver, "applies", lambda _: False)
    monkeypatch.setattr(Blocks.solver, "applies", lambda _: False)
    monkeypatch.setattr(Branching, "maximise", unproved)
    spared = 0
    for seed in range(SEEDS // 2):
        problem = adversaries.regret(np.random.default_rng(seed), 6)
        oracle = make_oracle(problem, "optimistic", followers="independent")
        best = float(priced.optimum(problem, "optimistic")[1])
        check(built(oracle, BranchAndCut), best, seed)
        for x in np.random.default_rng(seed).integers(0, 2, (4, 6)):
            point = np.append(x, np.zeros(6))
            true = oracle.checked(point)[0].leader_value
            assert oracle.react(point, true - 1)[0].proved, seed
            rough = oracle.react(point, true + 1)[0]
            assert true <= rough.leader_value <= true + 1, seed
            spared += not rough.proved
    assert spared > SEEDS


@pytest.mark.parametrize("move", ["dual substitution", "known answers"])
def test_the_search_alone_finds_the_optimum_by_its_guide(move, monkeypatch):
    """Without its walk, all that a lone member leads to comes from the guide."""
    monkeypatch.setattr(
        "mpi_stackelberg.leader.moves.walk.Walk.applies", lambda _, starting: starting
    )
    for seed in range(3):
        rng = np.random.default_rng(seed)
        is_regret = move == "dual substitution"
        problem = adversaries.regret(rng, 18) if is_regret else adversaries.probing(rng, 12, 4)
        options = {"followers": "independent", "generations": 6, "search_work": 50_000}
        found = solve(problem, search_tree=0, output=f"{seed}.h5", **options)
        proved = solve(problem, followers="independent")
        assert (proved.status, proved.leader_objective) == ("optimal", found.leader_objective)
        assert move in load_log(f"{seed}.h5").time["part"]


def test_a_clipped_row_keeps_the_same_points():
    points = np.array(list(product((0, 1), repeat=5)))
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        row, least = rng.integers(-9, 10, (1, 5)) * 1.0, rng.integers(-12, 12, 1) * 1.0
        rows, limits = clipped(row, least)
        assert ((points @ rows.T >= limits).all(axis=1) == (points @ row[0] >= least)).all(), seed


def test_the_pool_feeds_a_few_slots_until_all_its_rows_hold():
    """Tangents of a ball, of which the LP has room for six."""
    rng = np.random.default_rng(0)
    milp = Milp(slots_over(np.arange(3), 6, 3), -np.ones(3) * 2, np.ones(3) * 2, np.zeros(3, bool))
    tree = make_tree(milp, Halt().flag)
    limits = slotted(np.append(milp.lower, [-np.inf] * 6), np.append(milp.upper, [np.inf] * 6))
    pool = CutPool(tree, limits, np.arange(3), 6, 1)
    pool.load({})
    normals = rng.normal(size=(500, 3))
    lines = np.column_stack([normals / np.linalg.norm(normals, axis=1)[:, None], -np.ones(500)])
    assert all(pool.add(line, 0) for line in lines) and not pool.add(lines[7], 0)
    pool.load(pool.saved())
    tree.lp.limits[:] = limits
    tree.lp.cost[:] = 1, 2, 2
    reset_tree(tree, True, False)
    while relax(tree, PLENTY) and pool.bring_in(1e-7):
        pass
    point = tree.lp.values[:3]
    assert (lines[:, :3] @ point >= -1 - 1e-6).all() and 3 <= tree.lp.cost @ point < 3.2
    assert pool.brought[0] > 6


def test_the_list_of_choices_gives_the_true_reaction(monkeypatch):
    monkeypatch.setattr("mpi_stackelberg.followers.staged.listing._LEAST_CONTINUOUS", 1)
    decided = 0
    for seed in range(SEEDS // 2):
        problem = adversaries.sites(np.random.default_rng(seed))
        ties = ("optimistic", "pessimistic")[seed % 2]
        oracle, naive = make_oracle(problem, ties), Naive(problem, ties)
        for x in naive.decisions[:: 1 + seed % 2] if oracle else ():
            point, model = start(oracle, x), oracle.model
            if (
                Listing.applies(oracle.bilevel)
                and (point == point.clip(model.lower, model.upper)).all()
            ):
                reaction = oracle.concluded(
                    "listing", oracle.call("listing", point, -np.inf, PLENTY)
                )
                found = user_value(oracle, reaction.leader_value) if reaction.feasible else None
                assert reaction.proved and found == pytest.approx(naive.at(x), abs=1e-5), seed
                decided += 1
    assert decided > SEEDS


def test_the_manuals_cut_is_one_file_and_one_line(monkeypatch):
    text = (ROOT / "docs" / "proofs.md").read_text("utf-8")
    names = {}
    exec(re.search(r"## Adding a cut.*?```python\n(.*?)```", text, re.DOTALL)[1], names)
    monkeypatch.setattr(choice, "SEPARATORS", (*choice.SEPARATORS, names["Singles"]))
    used = 0
    for seed in range(SEEDS // 3):
        problem, ties = models.sample(models.packing, seed)
        if oracle := make_oracle(problem, ties):
            check(built(oracle, BranchAndCut), Naive(problem, ties).optimum(), seed)
            used += oracle.calls["single rows"] > 0
    assert used > SEEDS / 12


def test_a_cut_on_columns_that_were_not_declared_is_named(monkeypatch):
    class Stray(Separator):
        name = "stray rows"

        def at_start(self):
            yield Cut([len(self.master.cost) - 1], [1.0], 0.0)

        @property
        def columns(self):
            return np.zeros(1, np.int64)

    monkeypatch.setattr(choice, "SEPARATORS", (Stray,))
    method = built(make_oracle(models.general(np.random.default_rng(0))), BranchAndCut)
    with pytest.raises(IndexError, match="stray rows"):
        method.begin({}, -np.inf, [])
