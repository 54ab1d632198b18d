"""What is recorded of each island in each generation, and of each migration and rank."""

import numpy as np

# Each table is {column: (type, meaning)}. Columns named seconds_* hold clock times.
Columns = dict[str, tuple[str, str]]

HISTORY: Columns = {
    "best": ("f8", "the best leader's objective that the island holds; NaN while it has none"),
    "best_proved": ("f8", "the same among proved reactions"),
    "guarantee": ("f8", "the best that one of its x is proved to earn"),
    "bound": ("f8", "the leader's bound, as the islands last agreed on it"),
    "mean": ("f8", "mean leader's objective of the feasible members"),
    "diversity": (
        "f8",
        "the share of the leader's variables in which two members differ, on average",
    ),
    "proof_nodes": ("i8", "the work that it has put into the bound so far"),
    "lower_runs": ("i8", "lower-level problems worked on in this generation"),
    "storage_hits": ("i8", "lower-level problems that were skipped as already known"),
    "seconds_computing": ("f8", "time of the island's own rank at work"),
    "seconds_waiting": ("f8", "time of that rank waiting for its pool or at the barrier"),
    "seconds_elapsed": ("f8", "the run's clock when the generation ended"),
}

MIGRATIONS: Columns = {
    "generation": ("i8", "the generation after which the migrants moved"),
    "source": ("i8", "the island that sent them"),
    "destination": ("i8", "the island that received them"),
    "migrants": ("i8", "how many were sent"),
    "best": ("f8", "the best leader's objective among them; NaN if none was feasible"),
}

RANKS: Columns = {
    "segment": ("i8", "0 for the first start, 1 for the first resume, and so on"),
    "rank": ("i8", "the MPI rank"),
    "pool": ("i8", "the pool that it belonged to"),
    "host": ("S255", "the machine that it ran on"),
    "seconds_computing": ("f8", "time at work"),
    "seconds_waiting": ("f8", "time waiting for other ranks"),
    "seconds_messaging": ("f8", "time packing, sending and unpacking messages"),
    "messages": ("i8", "messages sent"),
}

ENGINES: Columns = {
    "segment": ("i8", "0 for the first start, 1 for the first resume, and so on"),
    "engine": ("S32", "a way of finding reactions"),
    "calls": ("i8", "how often it was called, on all ranks"),
    "seconds": ("f8", "the time that it took, on all ranks"),
}

PROOF: Columns = {
    "segment": ("i8", "0 for the first start, 1 for the first resume, and so on"),
    "part": ("S32", "a method of proof, or a kind of row"),
    "count": ("i8", "the method's jobs, or the rows that went into an LP, on all ranks"),
    "seconds": ("f8", "the time of those jobs, with their reactions, on all ranks"),
}

TIME: Columns = {
    "segment": ("i8", "0 for the first start, 1 for the first resume, and so on"),
    "kind": ("S32", "reactions, search, proof or run"),
    "part": ("S32", "an engine, a move, a method of proof, a kind of row, or a phase of the run"),
    "seconds": ("f8", "its time at work on all ranks, without that of other parts that it calls"),
    "work": ("i8", "its work in that time, in the units of --search-work; 0 if none is counted"),
}


def row_type(columns: Columns) -> np.dtype:
    """The NumPy type of one row of a table."""
    return np.dtype([(name, kind) for name, (kind, _) in columns.items()])
