"""The models in examples/, against enumerations that start from their data."""

from itertools import combinations_with_replacement, product
from pathlib import Path
from runpy import run_path

import games
import numpy as np
import pytest
from brute import Brute
from helpers import ROOT

from mpi_stackelberg import Result, write_back
from mpi_stackelberg.formats.solutions.reader import from_result
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.verification import verify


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


def routes(data, start, end):
    if start == end:
        return [[]]
    return [
        [(u, v), *rest] for u, v in data["ROADS"] if u == start for rest in routes(data, v, end)
    ]


def best_tolls(data):
    """(revenue, tolls, each trip's route). With two motorways in a row, whole tolls suffice."""

    def outcome(tolls):
        def paid(route):
            return sum(tolls.get(road, 0) for road in route)

        def burden(route):
            return sum(map(data["ROADS"].get, route)) + paid(route), -paid(route)

        trips = data["TRIPS"]
        taken = {trip: min(routes(data, *trips[trip][:2]), key=burden) for trip in trips}
        return sum(trips[trip][2] * paid(taken[trip]) for trip in trips), tolls, taken

    choices = product(range(max(data["ROADS"].values())), repeat=len(data["MOTORWAYS"]))
    outcomes = (outcome(dict(zip(data["MOTORWAYS"], each, strict=True))) for each in choices)
    return max(outcomes, key=lambda each: each[0])


def tolls(data):
    return best_tolls(data)[0]


def worst_equilibrium(data, cap, permits):
    """The region's welfare. A firm's plan is its (water, profit, worth)."""
    plans = []
    for firm, permit in zip(data["FIRMS"], permits, strict=True):
        goods = [numbers for (maker, _), numbers in data["GOODS"].items() if maker == firm]
        batches = combinations_with_replacement([(0, 0, 0), *goods], data["BATCHES"])
        totals = (tuple(map(sum, zip(*each, strict=True))) for each in batches)
        plans.append([plan for plan in totals if plan[0] <= permit])
    return min(
        sum(plan[2] for plan in choice) + data["WORTH_OF_WATER"] * (data["RIVER"] - used)
        for choice in product(*plans)
        if (used := sum(plan[0] for plan in choice)) <= cap
        and not any(
            other[1] > plan[1] and used - plan[0] + other[0] <= cap
            for plan, others in zip(choice, plans, strict=True)
            for other in others
        )
    )


def competing_firms(data):
    return max(
        worst_equilibrium(data, cap, permits)
        for cap in range(data["RIVER"] + 1)
        for permits in product(range(data["LEAST_PERMIT"], 7), repeat=len(data["FIRMS"]))
    )


def test_the_firms_problem_says_what_the_story_does():
    data = example("competing_firms")
    for cap, *permits in product([3, 8, 12], [2, 4], [2, 6], [2, 3]):
        value = games.at(data["problem"], "pessimistic", (cap, *permits))
        assert value == worst_equilibrium(data, cap, permits)


def test_the_best_tolls_verify_and_are_drawn():
    data = example("tolls")
    problem, model = data["problem"], data["model"]
    revenue, prices, taken = best_tolls(data)
    values = {model.toll[road].name: toll for road, toll in prices.items()}
    values |= {use.name: int(key[1:] in taken[key[0]]) for key, use in model.use.items()}
    x, *y = problem.listed([values[name] for name in problem.variable_names])
    solution = from_result({"x": x, "y": y, "leader_objective": revenue}, problem)
    verdict = verify(problem, solution, "optimistic", Allowance(60), "independent")
    assert not verdict.faults and not verdict.undecided

    write_back(model, Result(values=values))
    axes = data["draw"]("tolls.png").axes[0]
    assert Path("tolls.png").read_bytes().startswith(b"\x89PNG")
    assert axes.get_title().endswith(f"earn {revenue}")
    assert "cost 2 + toll 5\n50 cars" in [text.get_text() for text in axes.texts]


@pytest.mark.parametrize("optimum", [network_interdiction, facility_location])
def test_the_problem_says_what_the_story_does(optimum):
    data = example(optimum.__name__)
    assert Brute(data["problem"]).optimum() == optimum(data)


@pytest.mark.parametrize(
    "optimum", [network_interdiction, facility_location, division_budgets, competing_firms]
)
def test_running_it_finds_the_optimum(optimum, capsys):
    data = example(optimum.__name__, "__main__")
    assert data["result"].leader_objective == optimum(data)
    assert f"objective {optimum(data)}," in capsys.readouterr().out


def test_running_the_tolls_finds_the_optimum_and_saves_the_picture():
    data = example("tolls", "__main__")
    assert data["result"].leader_objective == pytest.approx(tolls(data))
    assert Path("tolls.png").exists()


def test_the_producer_bids_just_up_to_the_rival_that_pays_best():
    data = example("bidding_producer", "__main__")
    rivals, capacity = data["RIVALS"].values(), data["CAPACITY"]

    def profit(demand, price):
        """At this price it is called before the rivals who bid it, or sells all below them."""
        left = demand - sum(size for size, bid in rivals if bid < price)
        reach = capacity + sum(size for size, bid in rivals if bid <= price)
        return (price - data["COST"]) * min(left, capacity) * (left > 0 and reach >= demand)

    prices = [bid for _, bid in rivals]
    best = sum(max(profit(demand, price) for price in prices) for demand in data["DEMAND"].values())
    result = data["result"]
    assert (result.status, result.confirmed) == ("optimal", True)
    assert result.leader_objective == pytest.approx(best)


def test_no_tax_on_a_grid_does_better_among_the_cournot_firms():
    data = example("cournot_firms", "__main__")
    cost, dirt, capacity = np.array(list(data["FIRMS"].values())).T
    taxes, output = np.linspace(0, 60, 6001), np.zeros((3, 6001))
    for _, firm in product(range(100), range(3)):
        room = data["TOP_PRICE"] - cost[firm] - dirt[firm] * taxes - output.sum(axis=0)
        output[firm] = np.clip((room + output[firm]) / 2, 0, capacity[firm])
    total = output.sum(axis=0)
    welfare = data["TOP_PRICE"] * total - total**2 / 2 - (cost + data["HARM"] * dirt) @ output
    result = data["result"]
    assert (result.status, result.confirmed) == ("optimal", True)
    assert result.leader_objective == pytest.approx(welfare.max(), rel=1e-5)
