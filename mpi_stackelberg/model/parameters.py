"""Every parameter of a run, each declared once with its range and its help."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import Field, dataclass, field, fields, is_dataclass, replace
from numbers import Integral, Real
from typing import Any

from .errors import InputError, brief, unknown

DEFAULT_GENERATIONS = 100
SWITCH = {"on": 6, "off": 0}
"""What a log holds for a switch that was released as a count, with the default 6."""


@dataclass(frozen=True)
class Rule:
    """What a parameter may be: one of `choices`, or a number from `least` to `most`."""

    kind: type
    help: str
    least: float = -math.inf
    most: float = math.inf
    choices: tuple[str, ...] = ()
    released_as: str = ""
    """An earlier name. It is still taken, and logs keep it."""
    is_switch: bool = False
    """On or off under its present name, though it was released as a count."""

    def check(self, name: str, value: Any) -> Any:
        """Return the value as a plain Python one, or raise InputError."""
        if self.choices:
            if isinstance(value, str) and value in self.choices:
                return value
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {brief(value)}")
        if isinstance(value, bool) or not isinstance(value, Integral if self.kind is int else Real):
            wanted = "a whole number" if self.kind is int else "a number"
            raise InputError(f"{name} must be {wanted}, not {brief(value)}")
        number: Any = value
        if not abs(number) < 1e300:
            raise InputError(f"{name} must be finite, not {brief(value)}")
        if number < self.least:
            raise InputError(f"{name} must be at least {self.least}, not {brief(value)}")
        if number > self.most:
            raise InputError(f"{name} must be at most {self.most}, not {brief(value)}")
        return self.kind(value)


def _whole(default: int | None, least: int, most: int, text: str, released_as: str = "") -> Any:
    rule = Rule(int, text, least, most, released_as=released_as)
    return field(default=default, metadata={"rule": rule})


def _switch(text: str, released_as: str) -> Any:
    rule = Rule(int, text, 0, 10**5, released_as=released_as, is_switch=True)
    return field(default=SWITCH["on"], metadata={"rule": rule})


def _real(default: float | None, least: float, most: float, text: str) -> Any:
    return field(default=default, metadata={"rule": Rule(float, text, least, most)})


def _choice(default: str | None, choices: tuple[str, ...], text: str) -> Any:
    return field(default=default, metadata={"rule": Rule(str, text, choices=choices)})


@dataclass(frozen=True)
class Genetics:
    """What the GAs of both levels have in common."""

    population: int = _whole(40, 2, 10**5, "individuals (N_u, N_l)")
    crossover: float = _real(0.8, 0, 1, "chance that a pair is crossed (p_c)")
    mutation: float = _real(0.5, 0, 1, "chance that an individual mutates (p_m)")
    inversion: float = _real(0.3, 0, 1, "chance of inversion, rather than bit-reverse (M_Pum)")
    scaling: float = _real(1.8, 1, 100, "the best fitness as a multiple of the mean")


@dataclass(frozen=True)
class Upper(Genetics):
    """The GA of one island."""

    cluster_radius: float = _real(0.1, 0, 1, "Hamming radius per bit of a cluster; 0: no clusters")


@dataclass(frozen=True)
class Lower(Genetics):
    """The GA that looks for the reaction to one x."""

    population: int = _whole(50, 2, 10**5, "individuals (N_l)")
    generations: int = _whole(100, 0, 10**7, "generations of one run (M_l)")


@dataclass(frozen=True)
class Storage:
    """The paper's store of past reactions."""

    size: int = _whole(500, 0, 10**7, "entries on an island (x_max); 0: no storage")
    repeats: int = _whole(3, 1, 10**6, "lower GA runs for one x (y_max)")


@dataclass(frozen=True)
class Work:
    """Limits in work units of about 20 ns. Work is counted, not timed, so runs repeat exactly."""

    reaction: int = _whole(500_000, 0, 10**15, "for the exact search on one x", "nodes_reaction")
    proof: int = _whole(
        5 * 10**8, 0, 10**15, "for the proof of one reaction in the final check", "nodes_proof"
    )
    goal: int = _whole(10**8, 0, 10**15, "for one objective's minimum or maximum", "nodes_goal")


@dataclass(frozen=True)
class Additions:
    """What the default search adds to the paper's. A value of 0 turns a part off."""

    work: int = _whole(
        2_000_000, 1000, 10**15, "work of one island in one generation", "search_nodes"
    )
    local: float = _real(1.0, 0, 1, "share of the work beside the proof's for the moves")
    tree: float = _real(0.85, 0, 1, "share of the work for the proof, if it may finish")
    relaxation: int = _switch(
        "start from the high-point relaxation and its slopes, not from random strings alone",
        "search_starts",
    )
    patience: int = _whole(30, 0, 10**12, "generations without a better member before a restart")


@dataclass(frozen=True)
class Parameters:
    """All parameters. One in a group has the flat name group_parameter."""

    preset: str = _choice("default", ("default", "paper"), "paper: the paper's algorithm alone")
    reaction: str | None = _choice(
        None,
        ("auto", "ga", "exact"),
        "how the search finds a reaction; default: auto, or ga with the paper's preset",
    )
    ties: str = _choice(
        "optimistic",
        ("optimistic", "pessimistic"),
        "which of their equally good reactions the followers take: the leader's best or worst",
    )
    followers: str = _choice(
        "together",
        ("together", "independent", "nash"),
        "together: they maximise their least satisfaction; independent: each its own objective; "
        "nash: the same, over shared rows",
    )
    seed: int = _whole(0, 0, 2**63 - 1, "all randomness follows from it")
    generations: int | None = _whole(
        None,
        1,
        10**12,
        f"stop after this generation (M_u); default: {DEFAULT_GENERATIONS} without a time limit",
    )
    time_limit: float | None = _real(None, 0.001, 10**9, "seconds for goals, search and proof")
    target: float | None = _real(
        None, -math.inf, math.inf, "stop once this leader's value is guaranteed"
    )
    gap: float | None = _real(None, 0, 10**9, "stop once the leader's relative gap is this small")
    solutions: int = _whole(1, 1, 10**4, "report up to so many proved pairs, each with another x")
    islands: int | None = _whole(None, 1, 10**5, "number of islands; default: one a pool")
    ranks_per_island: int = _whole(1, 1, 10**6, "ranks in the pool that serves an island")
    migration_interval: int = _whole(5, 1, 10**12, "generations between migrations (m_i)")
    migrants: int = _whole(2, 0, 10**5, "individuals that an island sends to the next")
    checkpoint_interval: float = _real(60.0, 0, 10**9, "seconds between checkpoints")
    upper: Upper = Upper()
    lower: Lower = Lower()
    storage: Storage = Storage()
    work: Work = Work()
    search: Additions = Additions()

    def __post_init__(self) -> None:
        if self.migrants > self.upper.population:
            raise InputError(
                f"migrants ({self.migrants}) exceeds upper_population ({self.upper.population})"
            )

    @property
    def rules(self) -> dict[str, str]:
        """Those that belong to the model's meaning, and not to the search."""
        return {"ties": self.ties, "followers": self.followers}

    @property
    def generation_limit(self) -> float:
        if self.generations is not None:
            return self.generations
        return DEFAULT_GENERATIONS if self.time_limit is None else math.inf

    def settled(self, islands: int) -> "Parameters":
        """With the defaults filled in that depend on the ranks and on the preset."""
        reaction = self.reaction or ("ga" if self.preset == "paper" else "auto")
        return replace(self, islands=islands, reaction=reaction)

    def flat(self) -> dict[str, Any]:
        """Every value by the name that a log gives it."""
        return {
            _logged(name, spec): getattr(getattr(self, group) if group else self, spec.name)
            for name, group, spec in _declared()
        }

    def updated(self, values: Mapping[str, Any]) -> "Parameters":
        """A copy with these values, given by flat name or as {group: {parameter: value}}.

        Raises:
            InputError: for an unknown name or a value out of range.
        """
        values = checked(values)
        groups: dict[str, dict[str, Any]] = {"": {}}
        for name, group, spec in _declared():
            if (logged := _logged(name, spec)) in values:
                groups.setdefault(group, {})[spec.name] = values[logged]
        top = groups.pop("")
        top |= {group: replace(getattr(self, group), **new) for group, new in groups.items()}
        return replace(self, **top)


def checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Valid values by the names that a log gives them. A dash in a name counts as an underscore.

    Raises:
        InputError: for an unknown name or a value out of range.
    """
    known = {name: (rule, default) for name, _, rule, default in rules()}
    earlier = {each[0].released_as: each for each in known.values() if each[0].released_as}
    flat: dict[str, Any] = {}
    for key, entry in values.items():
        for suffix, value in (entry if isinstance(entry, Mapping) else {"": entry}).items():
            name = (f"{key}_{suffix}" if suffix else key).replace("-", "_")
            if name not in known and name not in earlier:
                raise unknown("parameter", name, known)
            rule, default = (known | earlier)[name]
            logged = rule.released_as or name
            if logged in flat:
                raise InputError(f"the parameter {name} is given twice")
            if rule.is_switch and name in known:
                flat[logged] = _switched(name, value)
            else:
                flat[logged] = (
                    None if value is None and default is None else rule.check(name, value)
                )
    return flat


def _switched(name: str, value: Any) -> int:
    word = ("on" if value else "off") if isinstance(value, bool) else value
    return SWITCH[Rule(str, "", choices=tuple(SWITCH)).check(name, word)]


def _logged(name: str, spec: Field[Any]) -> str:
    return spec.metadata["rule"].released_as or name


def rules() -> Iterator[tuple[str, str, Rule, Any]]:
    """The flat name, group, rule and default of every parameter."""
    for name, group, spec in _declared():
        yield name, group, spec.metadata["rule"], spec.default


def _declared() -> Iterator[tuple[str, str, Field[Any]]]:
    for outer in fields(Parameters):
        if is_dataclass(outer.default):
            for inner in fields(outer.default):
                yield f"{outer.name}_{inner.name}", outer.name, inner
        else:
            yield outer.name, "", outer
