"""An island as named plain arrays, so that a checkpoint holds no pickles."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.bits import Expansion
from ..model.reaction import Reaction
from ..model.scaled import ScaledModel
from ..proof.choice import METHODS
from ..proof.frontier import Frontier
from .generation import Site

_NUMBERS = [(spec.name, spec.type) for spec in fields(Reaction)[2:]]
_OF_SITE = "proof_share", "bound", "pool", "owed", "last_best"


def pack_reactions(reactions: Sequence[Reaction], model: ScaledModel) -> Array:
    """One record a reaction."""
    width = len(model.lower)
    records = np.zeros(len(reactions), [("values", model.dtype, (width,)), *_NUMBERS])
    joined = b"".join(reaction.x + reaction.y for reaction in reactions)
    records["values"] = np.frombuffer(joined, model.dtype).reshape(-1, width)
    for name, _ in _NUMBERS:
        records[name] = [getattr(reaction, name) for reaction in reactions]
    return records


def unpack_reactions(records: Array, model: ScaledModel) -> tuple[Reaction, ...]:
    names = [name for name, _ in _NUMBERS if name in (records.dtype.names or ())]
    if "point" in (records.dtype.names or ()):
        points, records = _from_format_1(records, model)
    elif "stated" in (records.dtype.names or ()):
        points = np.array([model.point_of(values) for values in records["stated"]])
        points = np.clip(points.reshape(-1, len(model.lower)), model.lower, model.upper)
    else:
        points = records["values"]
    for at in np.flatnonzero(np.isnan(records["leader_value"])):  # A migration left it open.
        records["leader_value"][at] = model.values(points[at].astype(float))[0]
        records["follower_value"][at] = -np.inf
    return tuple(
        Reaction(
            point[: model.leader_count].tobytes(), point[model.leader_count :].tobytes(), *numbers
        )
        for point, numbers in zip(points.astype(model.dtype), records[names].tolist(), strict=True)
    )


def from_bits(rows: Array, model: ScaledModel, packed: bool = False) -> Array:
    """The points of format 1's bits, which counted from the stated bounds however wide."""
    problem = model.problem
    expansion = Expansion(problem.upper - problem.lower, model.leader_count)
    rows = np.unpackbits(rows, axis=1, count=expansion.bits) if packed else rows
    values = np.array([expansion.values(row) for row in rows]).reshape(-1, len(model.lower))
    return values + problem.lower - model.origin


def _from_format_1(records: Array, model: ScaledModel) -> tuple[Array, Array]:
    """It held packed bits, and a lone follower's level as a share of its widest range."""
    points = from_bits(records["point"], model, packed=True)
    inside = ((points >= 0) & (points <= model.stated_ranges)).all(axis=1)
    points = points[inside]
    records = records[inside]
    records["leader_value"] = points @ model.leader_objective
    if model.problem.followers == 1 and model.problem.goals is None:
        records["follower_value"] = (
            points[:, model.leader_count :] @ model.objectives.dense_row(1)[model.leader_count :]
        )
        records["follower_bound"] = np.where(records["proved"], records["follower_value"], np.inf)
    return points, records


def pack(site: Site, model: ScaledModel) -> dict[str, Any]:
    values = {spec.name: getattr(site.island, spec.name) for spec in fields(site.island)}
    values |= {name: getattr(site, name) for name in _OF_SITE}
    for turn, frontier in enumerate(site.frontiers):
        values |= {f"proof_{turn}_{name}": part for name, part in frontier.packed().items()}
    return {
        name: pack_reactions(value, model) if isinstance(value, tuple) else value
        for name, value in values.items()
    }


def unpack(packed: Mapping[str, Any], blank: Site, model: ScaledModel) -> Site:
    """What `pack` was given. `blank` is a new site of the same kind.

    A method that the checkpoint does not hold starts at its root.
    """
    values: dict[str, Any] = {
        name: unpack_reactions(value, model) if name in ("members", "stored", "pool") else value
        for name, value in packed.items()
    }
    fresh = {frontier.method: frontier for frontier in blank.frontiers}
    frontiers = []
    for prefix in (f"proof_{turn}_" for turn in range(len(METHODS))):
        if fresh.pop(packed.get(f"{prefix}method", ""), None):
            own = (name for name in packed if name.startswith(prefix))
            frontiers.append(Frontier.unpacked({name[len(prefix) :]: packed[name] for name in own}))
    known = {spec.name for spec in fields(blank.island)}
    return replace(
        blank,
        island=replace(blank.island, **{name: values[name] for name in known & set(values)}),
        frontiers=(*frontiers, *fresh.values()),
        **{name: values[name] for name in _OF_SITE if name in values},
    )
