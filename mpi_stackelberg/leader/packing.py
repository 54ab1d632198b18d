"""An island as named plain arrays, so that a checkpoint holds no pickles."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.program import Program
from ..model.reaction import Reaction
from .island import State

_NUMBERS = [(spec.name, spec.type) for spec in fields(Reaction)[2:]]


def pack_reactions(reactions: Sequence[Reaction], program: Program) -> Array:
    """One record a reaction, with eight bits of x and y to the byte."""
    kind = np.dtype([("point", np.uint8, ((program.bits + 7) // 8,)), *_NUMBERS])
    records = np.zeros(len(reactions), kind)
    joined = np.frombuffer(b"".join(reaction.x + reaction.y for reaction in reactions), np.uint8)
    records["point"] = np.packbits(joined.reshape(len(reactions), program.bits), axis=1)
    for name, _ in _NUMBERS:
        records[name] = [getattr(reaction, name) for reaction in reactions]
    return records


def unpack_reactions(records: Array, program: Program) -> tuple[Reaction, ...]:
    points, split = np.unpackbits(records["point"], axis=1, count=program.bits), program.leader_bits
    numbers = records[[name for name, _ in _NUMBERS]].tolist()
    return tuple(
        Reaction(point[:split].tobytes(), point[split:].tobytes(), *rest)
        for point, rest in zip(points, numbers, strict=True)
    )


def pack(island: State, program: Program) -> dict[str, Any]:
    values = {spec.name: getattr(island, spec.name) for spec in fields(island)}
    return {
        name: pack_reactions(value, program) if isinstance(value, tuple) else value
        for name, value in values.items()
    }


def unpack(packed: Mapping[str, Any], blank: State, program: Program) -> State:
    """The island that `pack` was given. `blank` is a new island of the same kind."""
    values: dict[str, Any] = {
        name: unpack_reactions(value, program) if isinstance(getattr(blank, name), tuple) else value
        for name, value in packed.items()
    }
    return replace(blank, **values)
