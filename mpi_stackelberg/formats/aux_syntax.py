"""The syntax of an aux file, in all its dialects. They may be mixed."""

import json
import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from ..model.errors import InputError, brief, located, unknown
from ..model.problem import MOST_FOLLOWERS
from . import shapes

_SPELLINGS = {
    "@NUMVARS": "N",
    "@NUMCONSTR": "M",
    "@NUMCONSTRS": "M",
    "@OBJSENSE": "OS",
    "@CONSTRBEGIN": "@CONSTRSBEGIN",
    "@CONSTSBEGIN": "@CONSTRSBEGIN",
    "@CONSTREND": "@CONSTRSEND",
    "@CONSTSEND": "@CONSTRSEND",
    "@LP": "@MPS",
}
_PLAIN = ("N", "M", "LC", "LR", "LO", "OS", "IC", "IB")
_BLOCKS = ("@VARSBEGIN", "@CONSTRSBEGIN", "@OBJBEGIN")
_ENDS = ("@VARSEND", "@CONSTRSEND", "@OBJEND")
_TEXTS = ("@NAME", "@MPS", "@COMMENT", "@LEADER", "@FOLLOWER", "@DESCRIPTION")
_KEYWORDS = (
    *_PLAIN,
    *_BLOCKS,
    *_ENDS,
    *_TEXTS,
    *_SPELLINGS,
    "@GOAL",
    "@CONSTANT",
    "@ALIAS",
    "@ROWLOWER",
)
_SENSES = {"1": "min", "+1": "min", "MIN": "min", "MINIMIZE": "min", "MINIMISE": "min"}
_SENSES |= {"-1": "max", "MAX": "max", "MAXIMIZE": "max", "MAXIMISE": "max"}


class Word(NamedTuple):
    text: str
    line: int
    may_be_index: bool = False

    def error(self, cause: object) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    @property
    def number(self) -> float:
        try:
            value = float(self.text)
        except ValueError:
            raise self.error(f"{brief(self.text)} is not a number") from None
        with located(f"line {self.line}"):
            return shapes.number(value, brief(self.text))


@dataclass
class Party:
    columns: list[Word] = field(default_factory=list)
    costs: list[Word] = field(default_factory=list)
    others: list[tuple[Word, float]] = field(default_factory=list)
    """What variables of other parties add to this one's objective."""
    values: dict[str, Word] = field(default_factory=dict)
    """By keyword: OS, @CONSTANT, and the name under @LEADER or @FOLLOWER."""
    goal: tuple[float, float] | None = None

    @property
    def sense(self) -> str:
        word = self.values.get("OS", Word("MIN", 0))
        sense = _SENSES.get(word.text.upper().removesuffix(".0"))
        if sense is None:
            raise word.error(f"the sense must be 1, MIN, -1 or MAX, not {brief(word.text)}")
        return sense


class Aux:
    """What an aux file says, with the line of each word.

    Raises:
        InputError: naming the line and the cause.
    """

    def __init__(self, text: str) -> None:
        self.leader, self.followers = Party(), [Party()]
        self.rows: list[Word] = []
        self.interdiction_costs: list[Word] = []
        self.values: dict[str, Word] = {}
        """By keyword: N, M, IB, @NAME, @MPS and @DESCRIPTION."""
        self.aliases: list[tuple[Word, str]] = []
        self.row_lower: list[tuple[Word, float]] = []
        self._party, self._lines = self.followers[0], text.split("\n")
        self._words = deque(
            Word(word, number)
            for number, line in enumerate(self._lines, 1)
            if not line.lstrip().startswith("# ") and line.strip() != "#"
            for word in line.split()
        )
        while self._words:
            self._statement(self._words.popleft())
        self._check_counts()

    def _statement(self, word: Word) -> None:
        keyword = _SPELLINGS.get(word.text.upper(), word.text.upper())
        if keyword not in _KEYWORDS:
            raise word.error(unknown("keyword", word.text, _KEYWORDS))
        party = self._party
        if party is self.leader and keyword in (
            "LC",
            "LO",
            "OS",
            "@VARSBEGIN",
            "@OBJBEGIN",
            "@CONSTANT",
        ):
            raise word.error(f"{word.text} belongs to a follower, so put @FOLLOWER before it")
        lists = {
            "LC": party.columns,
            "LR": self.rows,
            "LO": party.costs,
            "IC": self.interdiction_costs,
        }
        if keyword in lists:
            lists[keyword].append(self._next(word)._replace(may_be_index=True))
        elif keyword in ("N", "M", "IB", "OS", "@CONSTANT"):
            values = party.values if keyword in ("OS", "@CONSTANT") else self.values
            _set_once(values, keyword, word, self._next(word))
        elif keyword in _BLOCKS:
            self._block(keyword)
        elif keyword in _TEXTS:
            self._text(keyword, word)
        elif keyword == "@GOAL":
            if party.goal is not None:
                raise word.error("this party's @GOAL is given twice")
            party.goal = self._next(word).number, self._next(word).number
        elif keyword == "@ALIAS":
            self.aliases.append((self._next(word), self._rest_of_line(word).text))
        elif keyword == "@ROWLOWER":
            self.row_lower.append((self._next(word), self._next(word).number))

    def _next(self, after: Word) -> Word:
        if not self._words or self._words[0].text.startswith("@"):
            raise after.error(f"a value is missing after {brief(after.text)}")
        return self._words.popleft()

    def _block(self, keyword: str) -> None:
        while self._words and not self._ends_block(keyword):
            name = self._words.popleft()
            if keyword == "@CONSTRSBEGIN":
                self.rows.append(name)
            elif keyword == "@OBJBEGIN":
                self._party.others.append((name, self._next(name).number))
            else:
                self._party.columns.append(name)
                self._party.costs.append(self._next(name))

    def _ends_block(self, keyword: str) -> bool:
        """A name may look like a plain keyword, so without an end mark the count decides."""
        text = self._words[0].text
        if text.startswith("@") or text not in _PLAIN:
            return text.startswith("@")
        rows = keyword == "@CONSTRSBEGIN"
        count = self.values.get("M" if rows else "N")
        listed = len(self.rows) if rows else sum(len(party.columns) for party in self.followers)
        return keyword != "@OBJBEGIN" and count is not None and listed >= count.number

    def _rest_of_line(self, keyword: Word, optional: bool = False) -> Word:
        """Free text, on the keyword's line or else on the next. In quotes, it is JSON."""
        if optional and (not self._words or self._words[0].line != keyword.line):
            return Word("", keyword.line)
        words = [self._next(keyword)]
        while self._words and self._words[0].line == words[0].line:
            words.append(self._words.popleft())
        line = self._lines[words[0].line - 1]
        text = line.split(None, len(line.split()) - len(words))[-1].strip()
        if not text.startswith('"'):
            return Word(text, words[0].line)
        try:
            return Word(shapes.text(json.loads(text), "the text"), words[0].line)
        except ValueError as error:
            raise words[0].error(f"not a valid text in quotes: {error}") from None

    def _text(self, keyword: str, word: Word) -> None:
        text = self._rest_of_line(word, optional=keyword in ("@LEADER", "@FOLLOWER"))
        if keyword == "@LEADER":
            self._party = self.leader
        elif keyword == "@FOLLOWER":
            self.followers = [party for party in self.followers if party != Party()]
            self.followers.append(Party())
            self._party = self.followers[-1]
            if len(self.followers) > MOST_FOLLOWERS:
                raise word.error(f"there are more followers than the limit of {MOST_FOLLOWERS}")
        if keyword in ("@LEADER", "@FOLLOWER"):
            _set_once(self._party.values, "name", word, text)
        elif keyword != "@COMMENT":
            _set_once(self.values, keyword, word, text)

    def _check_counts(self) -> None:
        columns = sum(len(party.columns) for party in self.followers)
        for keyword, listed, what in (("N", columns, "variables"), ("M", len(self.rows), "rows")):
            stated = self.values.get(keyword)
            if stated is not None and not math.isclose(stated.number, listed):
                raise stated.error(f"{stated.text} {what} are announced, but {listed} are listed")
        for party in self.followers:
            if len(party.costs) != len(party.columns):
                last = max(party.costs + party.columns, key=lambda word: word.line)
                raise last.error(
                    f"{len(party.columns)} variables (LC) have {len(party.costs)} coefficients (LO)"
                )


def _set_once(values: dict[str, Word], key: str, keyword: Word, value: Word) -> None:
    if key in values:
        raise keyword.error(f"{keyword.text} is given twice; see line {values[key].line}")
    values[key] = value
