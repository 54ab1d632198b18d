"""Histories as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..model.history import HISTORY
from ..model.result import plain
from ..runlog.contents import RunLog


def as_text(name: str) -> str:
    """A cell that a spreadsheet will not take for a formula, a number or a date."""
    first = name.lstrip()[:1]
    looks_like_value = re.fullmatch(r"true|false|[a-z]{3,9}[-/ .]?\d+", name, re.IGNORECASE)
    return (
        f"'{name}"
        if name and (not first.isalpha() or first != name[0] or looks_like_value)
        else name
    )


def csv_bytes(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """With a byte-order mark, by which spreadsheets know UTF-8. A missing number is empty."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(headers)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return stream.getvalue().encode("utf-8-sig", "replace")


def history_csv(logs: Sequence[RunLog]) -> bytes:
    """One row for each log, generation and island."""
    rows = (
        [str(log.path), log.problem.name, generation + 1, island]
        + [log.history[name][generation, island].item() for name in HISTORY]
        for log in logs
        for generation, island in np.ndindex(log.history["best"].shape)
    )
    return csv_bytes(["log", "instance", "generation", "island", *HISTORY], rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else plain(value)
    return as_text(value) if isinstance(value, str) else value
