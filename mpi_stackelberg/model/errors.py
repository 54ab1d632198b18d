"""Errors that are the user's to mend, and the one that ends a run for another rank's sake."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A file, parameter or environment that cannot be used. The message names the cause."""


class RankError(RuntimeError):
    """Another rank raised an exception, which the message describes."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def brief(value: object) -> str:
    """A repr short enough for a one-line message."""
    try:
        text = repr(value)
    except ValueError:  # Python prints no integer with thousands of digits.
        return "a value too long to show"
    return text if len(text) <= 60 else text[:57] + "..."


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def unknown(kind: str, word: str, known: Iterable[str]) -> InputError:
    """The error for a word that is not among `known`, with the nearest one that is."""
    close = get_close_matches(word[:100], list(known), n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {kind} {brief(word)}{hint}")


def listed(names: Iterable[str], most: int = 12) -> str:
    """So many of them, which should fit a line or two."""
    names = list(names)
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
