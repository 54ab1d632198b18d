"""A small call with a known answer, which passes through each part of the cached back end."""

from typing import NamedTuple, cast

import numpy as np

from ..model.arrays import Array
from .jit import Kernel, kernel, large, pack_arguments
from .lanes import WIDTH, load, total


class _Sample(NamedTuple):
    rows: Array
    offset: int


@large
def _row_sum(sample: _Sample, row: int) -> int:
    return total(load(sample.rows, row)) + sample.offset


@kernel
def _probe(sample: _Sample, scale: float) -> tuple[float, int]:
    return scale * _row_sum(sample, 1), sample.rows[1, 2]


def run() -> None:
    """Raises RuntimeError on a wrong answer."""
    probe = cast(Kernel, _probe)
    rows = np.arange(2 * WIDTH, dtype=np.int32).reshape(2, WIDTH)
    arguments = _Sample(rows, -7), 0.5
    shapes, packed = pack_arguments(arguments, probe.floats)
    answer = list(probe.cached_entry(shapes)(packed, arguments))
    if answer != [0.5 * (rows[1].sum() - 7), rows[1, 2]]:
        raise RuntimeError(f"its self-check gave the wrong answer {answer}")
