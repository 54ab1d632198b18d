"""Small seeded models with products, and Nash games, against the tests' enumeration."""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from harness import ROOT, Table, make_parser

sys.path[:0] = [str(ROOT), str(ROOT / "tests")]


def judge(case: tuple[str, int]) -> Counter[str]:
    import games
    import priced
    from test_prices_and_games import judged

    warnings.simplefilter("ignore")
    kind, seed = case
    reference = games if kind == "games" else priced
    makers = games.MAKERS if kind == "games" else priced.MAKERS + priced.MARKETS
    problem = makers[seed // 2 % len(makers)](np.random.default_rng(seed))
    ties = ("optimistic", "pessimistic")[seed % 2]
    faults, settled = judged(reference, problem, ties, "nash" if kind == "games" else "independent")
    if faults:
        print(kind, seed, *faults, flush=True)
    status = reference.optimum(problem, ties)[0]
    return Counter({status: 1, "false": bool(faults), "open": not settled})


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--first", type=int, default=2_000_000, help="the first seed")
    parser.add_argument("--models", type=int, default=5000, help="of each kind")
    arguments = parser.parse_args()
    columns = "infeasible", "unbounded", "false", "open"
    table = Table("small", "kind", "models", *columns)
    seeds = range(arguments.first, arguments.first + arguments.models)
    with ProcessPoolExecutor(2, get_context("spawn")) as cores:
        for kind in ("products", "games"):
            cases = [(kind, seed) for seed in seeds]
            counts = sum(cores.map(judge, cases, chunksize=20), Counter())
            table.add(kind, len(seeds), *(counts[column] for column in columns))
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
