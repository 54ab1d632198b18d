"""A problem as the texts of an MPS file and its aux file.

HiGHS's own writer rounds numbers to fifteen digits, which would lose some.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, groupby

import numpy as np

from ...model.problem import Problem
from ...model.result import plain
from ..arrays.problem import default_party_names
from ..auxiliary.syntax import PLAIN_KEYWORDS
from ..single_level.idioms import CONSTANT_COLUMN, SLACK_PREFIX

_SAFE = re.compile(r"[^\s@#*$'\"\\][^\s\\]{0,99}")
_RESERVED = ("NAME", "NAME:", "OBJSENSE", "MARKER", *PLAIN_KEYWORDS)


class MpsWriter:
    """A name that these formats cannot hold gets a stand-in, and an @ALIAS in the aux file.

    MibS minimises whatever the file says, so a leader's objective to maximise is written negated.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._aliases = dict[str, str]()
        self._taken = {*problem.variable_names, *problem.row_names}
        self._mistakable = {SLACK_PREFIX + row for row in problem.row_names}
        self._mistakable.add(f"c_e_{CONSTANT_COLUMN}")
        self._columns = [self._token(name) for name in problem.variable_names]
        self._rows = [self._token(name) for name in problem.row_names]
        self._objective = self._unused("objective")
        self._products = defaultdict[int, list[tuple[str, str, float]]](list)
        for party, x, y, value in problem.products.terms():
            self._products[party].append((self._columns[x], self._columns[y], value))

    def mps(self) -> str:
        problem = self._problem
        # Without FREE, the reader of MibS takes a line with short names for fixed format.
        lines = ["NAME " + (re.sub(r"\W+", "_", problem.name)[:50] or "_") + " FREE"]
        kinds = []
        sides = []
        ranges = []
        if problem.constants[0]:
            sides.append(
                f"    RHS {self._objective} {plain(problem.signs[0] * problem.constants[0])}"
            )
        for row, lower, upper in zip(self._rows, problem.row_lower, problem.row_upper, strict=True):
            kind = "E" if lower == upper else "G" if lower > -np.inf and upper == np.inf else "L"
            kinds.append(f" {kind} {row}")
            sides.append(f"    RHS {row} {plain(lower if kind == 'G' else min(upper, 1e30))}")
            if -np.inf < lower < upper < np.inf:
                ranges.append(f"    RANGE {row} {plain(upper - lower)}")
        lines += ["ROWS", f" N {self._objective}", *kinds, "COLUMNS"]
        lines += [*self._coefficients(), "RHS", *sides]
        lines += ["RANGES", *ranges, "BOUNDS"] if ranges else ["BOUNDS"]
        lines += self._bounds()
        if products := self._products[0]:
            sign = -problem.signs[0]
            lines += ["QUADOBJ", *(f"    {x} {y} {plain(sign * v)}" for x, y, v in products)]
        return "\n".join([*lines, "ENDATA\n"])

    def _bounds(self) -> Iterator[str]:
        problem = self._problem
        for column, lower, upper in zip(self._columns, problem.lower, problem.upper, strict=True):
            if lower == -np.inf:
                yield f" MI BOUND {column}"
            elif lower:
                yield f" LO BOUND {column} {plain(lower)}"
            yield f" UP BOUND {column} {plain(upper)}" if upper < np.inf else f" PL BOUND {column}"

    def _coefficients(self) -> Iterator[str]:
        problem = self._problem
        by_column = self._problem.matrix.transposed()
        costs = -problem.signs[0] * problem.objective_of(0)
        for integer, run in groupby(range(len(costs)), problem.integer.__getitem__):
            yield from ["    M1 'MARKER' 'INTORG'"] if integer else []
            for index in run:
                column = self._columns[index]
                yield f"    {column} {self._objective} {plain(costs[index])}"
                for row, value in zip(*by_column.row(index), strict=True):
                    yield f"    {column} {self._rows[row]} {plain(value)}"
            yield from ["    M2 'MARKER' 'INTEND'"] if integer else []

    def aux(self, mps_name: str) -> str:
        """Keywords beyond the usual ones appear only where the problem needs them."""
        problem = self._problem
        rows = [row for row, own in zip(self._rows, problem.leader_rows, strict=True) if not own]
        lines = ["@NUMVARS", str(sum(problem.sizes[1:])), "@NUMCONSTRS", str(len(rows))]
        for party in range(len(problem.sizes)):
            lines += self._party(party)
        lines += ["@CONSTRSBEGIN", *rows, "@CONSTRSEND"]
        lines += ["@NEGATED"] if problem.senses[0] == "max" else []
        for row, lower, upper in zip(self._rows, problem.row_lower, problem.row_upper, strict=True):
            if np.isfinite([lower, upper]).all() and upper - abs(upper - lower) != lower:
                lines.append(f"@ROWLOWER {row} {plain(lower)}")
        lines += [f"@ALIAS {token} {_text(name)}" for token, name in self._aliases.items()]
        lines += [f"@DESCRIPTION {_text(problem.description)}"] if problem.description else []
        return "\n".join([*lines, "@NAME", _text(problem.name), "@MPS", _text(mps_name), ""])

    def _party(self, party: int) -> Iterator[str]:
        problem = self._problem
        block = self._problem.blocks[party]
        named = problem.party_names[party] != default_party_names(len(problem.sizes))[party]
        if (
            problem.followers > 1
            or problem.goals is not None
            or problem.party_names != default_party_names(2)
        ):
            title = f" {_text(problem.party_names[party])}" if named else ""
            yield ("@FOLLOWER" if party else "@LEADER") + title
        if problem.goals is not None:
            yield "@GOAL {} {}".format(*map(plain, problem.goals[party]))
        if not party:
            return
        costs = problem.objective_of(party)
        own = range(block.start, block.stop)
        others = [column for column in np.flatnonzero(costs).tolist() if column not in own]
        yield f"@OBJSENSE\n{problem.senses[party].upper()}"
        for mark, columns in (("@VARS", own), ("@OBJ", others)):
            if columns:
                entries = (f"{self._columns[column]} {plain(costs[column])}" for column in columns)
                yield from (mark + "BEGIN", *entries, mark + "END")
        if products := self._products[party]:
            entries = (f"{y} {x} {plain(value)}" for x, y, value in products)
            yield from ("@PRODUCTSBEGIN", *entries, "@PRODUCTSEND")
        if problem.constants[party]:
            yield f"@CONSTANT {plain(problem.constants[party])}"

    def _token(self, name: str) -> str:
        special = name.upper() in _RESERVED or name in self._mistakable
        if _SAFE.fullmatch(name) and name.isprintable() and not special:
            return name
        token = self._unused("_" + re.sub(r"\W+", "_", name)[:50])
        self._aliases[token] = name
        return token

    def _unused(self, stem: str) -> str:
        numbered = (f"{stem}{number}" for number in count(len(self._taken)))
        name = next(name for name in chain([stem], numbered) if name not in self._taken)
        self._taken.add(name)
        return name


def _text(text: str) -> str:
    if any(word in PLAIN_KEYWORDS or word[0] == "@" for word in text.split()):
        return json.dumps(text).replace(" ", r"\u0020")  # MibS looks for keywords in any text.
    bare = text and text.isprintable() and text == text.strip() and text[0] not in '"#'
    return text if bare else json.dumps(text)
