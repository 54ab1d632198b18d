"""Checking and tidying the lines of an MPS file before HiGHS reads it.

HiGHS reads a word that is no number as 0, skips an unknown name, and takes a set of right-hand
sides or bounds for a row or column of the same name. It also gives no line numbers.
"""

import re

from ..model.errors import InputError, brief, located

_NUMBER = re.compile(
    r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII
)
_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_BARE_BOUNDS = {
    "FR": {"L": "-1e30", "U": "1e30"},
    "MI": {"L": "-1e30"},
    "PL": {"U": "1e30"},
    "BV": {"L": "0", "U": "1"},
}
_VALUED_BOUNDS = {"LO": "L", "LI": "L", "UP": "U", "UI": "U", "FX": "LU"}
"""The sides, lower and upper, that each kind of bound sets."""


class TidyMps:
    """The file in free format, with every row and column named by its position.

    Raises:
        InputError: naming the line and the cause.
    """

    def __init__(self, text: str) -> None:
        self.rows: dict[str, str] = {}
        self.columns: dict[str, str] = {}
        self._lines: dict[str, list[str]] = {section: [] for section in _SECTIONS}
        self._section, self._column = "", ""
        self._seen: set[tuple[str, str]] = set()
        self._bounds: dict[tuple[str, str], str] = {}
        self._integers: set[str] = set()
        self._sets: dict[str, str] = {}
        for number, line in enumerate(text.split("\n"), 1):
            if line.strip().lower() == "*sense:maximize":  # PuLP states the sense only so.
                self._lines["OBJSENSE"].insert(0, " MAX")
            elif line.strip() and not line.startswith("*"):
                with located(f"line {number}"):
                    self._read(line)
                if self._section == "ENDATA":
                    return
        raise InputError("ENDATA is missing, so the file is cut short or is not an MPS file")

    @property
    def text(self) -> str:
        parts = self._lines | {"OBJSENSE": self._lines["OBJSENSE"][-1:] or [" MIN"]}
        kinds = {"L": ("LO", "LI"), "U": ("UP", "UI")}
        parts["BOUNDS"] = [
            f" {kinds[side][column in self._integers]} set {column} {value}"
            for (column, side), value in self._bounds.items()
        ]
        return "".join(f"{line}\n" for name in _SECTIONS for line in (name, *parts[name]))

    def _read(self, line: str) -> None:
        words = line.split()
        head, indented = words[0].upper(), line[0].isspace()
        has_argument = head in ("NAME", "OBJSENSE") and not (indented and self.rows)
        if head in _SECTIONS and (len(words) == 1 or (has_argument and self._section != "COLUMNS")):
            self._section, words = head, words[1:]
            if head != "OBJSENSE" or not words:
                return
        if self._section == "OBJSENSE":
            if words[0].upper()[:3] not in ("MAX", "MIN"):
                raise InputError(f"the sense must be MAX or MIN, not {brief(words[0])}")
            self._lines["OBJSENSE"].append(" " + words[0].upper()[:3])
        elif self._section in ("", "NAME") or (not indented and len(words) == 1):
            raise InputError(f"unknown or unsupported section {brief(words[0])}")
        else:
            try:
                tidy = self._entry(words)
            except InputError as error:
                fields = [line[start:end].strip().replace(" ", "_") for start, end in _FIXED_FIELDS]
                gaps = line[:1] + line[3:4] + line[12:14] + line[22:24] + line[36:39] + line[47:49]
                if gaps.strip() or not any(fields) or list(filter(None, fields)) == words:
                    raise error from None
                tidy = self._entry(
                    list(filter(None, fields))
                )  # Fixed format, with spaces in names.
            self._lines[self._section].append(" " + " ".join(tidy))

    def _entry(self, words: list[str]) -> list[str]:
        if self._section == "ROWS":
            return self._row(words)
        if self._section == "BOUNDS":
            return self._bound(words)
        if self._section == "COLUMNS":
            return self._coefficients(words)
        pairs = self._pairs(words[len(words) % 2 :], self._section)
        self._check_set(words[0] if len(words) % 2 else "")
        return ["set", *pairs]

    def _row(self, words: list[str]) -> list[str]:
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise InputError("a row needs its kind (N, L, G or E) and its name")
        if words[1] in self.rows:
            raise InputError(f"the row {brief(words[1])} is listed twice")
        return [words[0].upper(), self.rows.setdefault(words[1], f"r{len(self.rows)}")]

    def _coefficients(self, words: list[str]) -> list[str]:
        plain = [word.strip("'\"").upper() for word in words[-2:]]
        if plain in (["MARKER", "INTORG"], ["MARKER", "INTEND"]):
            return ["marker", "'MARKER'", f"'{plain[1]}'"]
        if words[0] != self._column and words[0] in self.columns:
            raise InputError(f"the entries of the column {brief(words[0])} do not stand together")
        pairs = self._pairs(words[1:], " " + words[0])
        self._column = words[0]
        return [self.columns.setdefault(words[0], f"c{len(self.columns)}"), *pairs]

    def _pairs(self, words: list[str], owner: str) -> list[str]:
        if len(words) not in (2, 4):
            raise InputError("expected one or two pairs of a row's name and a number")
        tidy, rows = list[str](), words[::2]
        for row, value in zip(rows, words[1::2], strict=True):
            if row not in self.rows:
                raise InputError(f"unknown row {brief(row)}")
            if (owner, row) in self._seen or rows.count(row) > 1:
                raise InputError(f"the row {brief(row)} is given twice for {owner.strip()}")
            tidy += self.rows[row], _number(value)
        self._seen.update((owner, row) for row in rows)
        return tidy

    def _bound(self, words: list[str]) -> list[str]:
        """Bounds are collected, so that a later one wins. HiGHS would keep the first."""
        kind, rest = words[0].upper(), words[1:]
        if kind in ("SC", "SI"):
            raise InputError(f"{brief(' '.join(rest))} is semi-continuous, but must be an integer")
        if kind not in _BARE_BOUNDS and kind not in _VALUED_BOUNDS:
            raise InputError(f"unknown kind of bound {brief(words[0])}")
        valued = kind in _VALUED_BOUNDS or len(rest) == 3
        valued = valued or (
            len(rest) == 2 and rest[1] not in self.columns and rest[0] in self.columns
        )
        if len(rest) - valued not in (1, 2):
            raise InputError("a bound needs its kind, its set's name, a column and a number")
        *named, column = rest[: len(rest) - valued]
        if column not in self.columns:
            raise InputError(f"unknown column {brief(column)}")
        sides = _BARE_BOUNDS.get(kind) or dict.fromkeys(_VALUED_BOUNDS[kind], _number(rest[-1]))
        self._check_set("".join(named))
        self._bounds.update(((self.columns[column], side), value) for side, value in sides.items())
        self._integers.update([self.columns[column]] if kind in ("BV", "LI", "UI") else [])
        return []

    def _check_set(self, name: str) -> None:
        if name and self._sets.setdefault(self._section, name) != name:
            raise InputError(f"{self._section} holds a second set, {brief(name)}; keep one")


def _number(word: str) -> str:
    if not _NUMBER.fullmatch(word):
        raise InputError(f"{brief(word)} is not a number")
    return repr(min(max(float(word.lower().replace("d", "e")), -1e30), 1e30))
