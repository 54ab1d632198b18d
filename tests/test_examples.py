"""The models in examples/, against enumerations that start from their data."""

from itertools import product
from runpy import run_path

import pytest
from brute import Brute
from helpers import ROOT


def example(name, run_name=None):
    return run_path(str(ROOT / "examples" / f"{name}.py"), run_name=run_name)


def subsets(items):
    for picks in product([0, 1], repeat=len(items)):
        yield [item for item, pick in zip(items, picks, strict=True) if pick]


def network_interdiction(data):
    """The largest flow is the smallest cut."""
    roads = data["ROADS"]
    return min(
        sum(roads[u, v][0] for u, v in roads if u in near and v not in near and (u, v) not in shut)
        for shut in subsets(roads)
        if sum(roads[road][1] for road in shut) <= data["BUDGET"]
        for near in (["port", *towns] for towns in subsets("ab"))
    )


def facility_location(data):
    def takings(town, shops):
        return data["SPENDS"][town] * any(data["MINUTES_SAVED"][town][shop] >= 0 for shop in shops)

    return max(
        sum(takings(town, shops) for town in data["SPENDS"]) - sum(map(data["RENT"].get, shops))
        for shops in subsets(data["RENT"])
    )


def division_budgets(data):
    def gain(projects, grant):
        plans = (
            [sum(p[at] for p in plan) for at in range(3)] for plan in subsets(projects.values())
        )
        return max((own, firm) for cost, own, firm in plans if cost <= grant)[1]

    return max(
        sum(map(gain, data["PROJECTS"].values(), grants))
        for grants in product(range(7), repeat=3)
        if sum(grants) <= data["BUDGET"]
    )


@pytest.mark.parametrize("optimum", [network_interdiction, facility_location])
def test_the_problem_says_what_the_story_does(optimum):
    data = example(optimum.__name__)
    assert Brute(data["problem"]).optimum() == optimum(data)


@pytest.mark.parametrize("optimum", [network_interdiction, facility_location, division_budgets])
def test_running_it_finds_the_optimum(optimum, capsys):
    data = example(optimum.__name__, "__main__")
    assert data["result"].leader_objective == optimum(data)
    assert f"objective {optimum(data)}," in capsys.readouterr().out
