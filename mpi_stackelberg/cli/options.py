"""Flags for the parameters, made from their declarations."""

import argparse
import os
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.parameters import SWITCH, rules

_TITLES = {
    "": "run",
    "upper": "upper GA",
    "lower": "lower GA",
    "storage": "storage",
    "work": "work limits, in units of about 20 ns",
    "search": "the default search",
}


def add_parameters(parser: argparse.ArgumentParser, only: Container[str] | None = None) -> None:
    """A flag for each parameter. With `only`, for those alone, and their defaults go unsaid."""
    groups = {name: parser.add_argument_group(title) for name, title in _TITLES.items()}
    for name, group, rule, default in rules():
        if only is not None and name not in only:
            continue
        choices = tuple(SWITCH) if rule.is_switch else rule.choices
        shown = "on" if rule.is_switch else default
        groups[group].add_argument(
            _flag(name),
            type=str if choices else rule.kind,
            metavar="|".join(choices) or ("N" if rule.kind is int else "X"),
            help=rule.help + ("" if default is None or only else f" (default: {shown})"),
        )
        if rule.released_as:
            parser.add_argument(_flag(rule.released_as), type=rule.kind, help=argparse.SUPPRESS)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    names = [each for name, _, rule, _ in rules() for each in (name, rule.released_as)]
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and no more")


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite the output if it exists")


def add_aux(parser: argparse.ArgumentParser) -> None:
    about = "the aux file of an MPS or LP instance; default: the one beside it"
    parser.add_argument("--aux", type=Path, metavar="FILE", help=about)


def refuse_as_output(output: Path, inputs: Iterable[Path | None]) -> None:
    """Not even --force may overwrite what a command reads."""
    if any(path and os.path.realpath(path) == os.path.realpath(output) for path in inputs):
        raise InputError(f"{output}: is an input of this command; choose another output")
