"""Reading the single-level program in an MPS or LP file, through HiGHS."""

import re
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.errors import InputError, located
from ..model.problem import LARGEST_NUMBER
from .mps_lines import TidyMps
from .text import read_text, suffix_of

SUFFIXES = (".mps", ".lp")
_HARMLESS = r"LI/UI/SI column|ignored 0 duplicate values|\+?Infinity"
"""Warnings of HiGHS about such usual things as an integer bound of 1e30."""
_NUMBER = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
_LP_ROWS = re.compile(
    r"^ *(?:subject +to|such +that|s\.?t\.?)(\s.*?)"
    r"^ *(?:bounds?|bin|binary|binaries|gen|generals?|end)"
    r"\b(?! *[-+:<>=])",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True, eq=False)
class Linear:
    """A mixed-integer program in its file's order, without the objective's row."""

    column_names: tuple[str, ...]
    row_names: tuple[str, ...]
    cost: Floats
    sense: str
    constant: float
    lower: Floats
    upper: Floats
    integer: Array
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats


def read_linear(path: Path) -> Linear:
    """Raises InputError, naming the file and the cause."""
    with located(path):
        text = read_text(path)
        if suffix_of(path) == ".lp":
            model = _through_highs(_checked_lp(text), path, ".lp", {})
            columns, rows = model.col_names_, model.row_names_
        else:
            tidy = TidyMps(text)
            names = {
                ours: theirs for each in (tidy.rows, tidy.columns) for theirs, ours in each.items()
            }
            model = _through_highs(tidy.text, path, ".mps", names)
            columns, rows = (
                [names[name] for name in each] for each in (model.col_names_, model.row_names_)
            )
        return _linear(model, tuple(columns), tuple(rows))


def _checked_lp(text: str) -> str:
    """HiGHS takes any text for a model, also one cut short, and drops a row's left constants."""
    text = re.sub(r"\\.*", "", text).replace("\t", " ")
    if not re.match(r"\s*(min|max)", text, re.IGNORECASE):
        raise InputError("an LP file must begin with Minimize or Maximize")
    if text.split()[-1].lower() != "end":
        raise InputError("the last word is not End, so the file is cut short or is not an LP file")
    if rows := _LP_ROWS.search(text):
        left_sides = re.sub(rf"[<>=]+ *[-+]? *{_NUMBER}", "=;", rows[1])
        for constant in re.finditer(rf"(?<![^\s:+-])({_NUMBER})\s*[-+=]", left_sides):
            if float(constant[1]):
                line = text.count("\n", 0, rows.start(1)) + left_sides.count(
                    "\n", 0, constant.start()
                )
                raise InputError(f"line {line + 1}: a constant must stand on the right of its row")
    return text + "\n"


def _through_highs(text: str, path: Path, suffix: str, names: dict[str, str]) -> Any:
    highs, notes = highspy.Highs(), list[str]()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("large_matrix_value", 10 * LARGEST_NUMBER)
    highs.cbLogging.subscribe(lambda event: notes.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model" + suffix)
        copy.write_text(text, "utf-8")
        try:
            failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
        except (ValueError, RuntimeError, IndexError):
            failed = True
    notes = [
        re.sub(
            r'"(\w+)"', lambda name: repr(names.get(name[1], name[1])), " ".join(note.split()[1:])
        )
        for note in notes
        if note.startswith(("WARNING", "ERROR"))
        and not re.search(f"{re.escape(folder)}|{_HARMLESS}", note)
    ]
    if failed:
        raise InputError(f"HiGHS cannot read it: {notes[0] if notes else 'the syntax is wrong'}")
    if highs.getModel().hessian_.dim_:
        raise InputError("the objective is quadratic, but must be linear")
    for note in notes[:3]:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    highs.ensureColwise()
    return highs.getLp()


def _linear(model: Any, columns: tuple[str, ...], rows: tuple[str, ...]) -> Linear:
    kinds, entries = model.integrality_, model.a_matrix_
    for name, kind in zip(columns, kinds, strict=False):
        if kind not in (highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous):
            raise InputError(f"the variable {name!r} is semi-continuous, but must be an integer")
    owners = np.repeat(np.arange(len(columns)), np.diff(entries.start_))
    matrix = Matrix.from_entries(entries.index_, owners, entries.value_, (len(rows), len(columns)))
    linear = Linear(
        column_names=columns,
        row_names=rows,
        cost=np.array(model.col_cost_, float),
        sense="max" if model.sense_ == highspy.ObjSense.kMaximize else "min",
        constant=model.offset_ + 0.0,
        lower=np.array(model.col_lower_, float),
        upper=np.array(model.col_upper_, float),
        integer=np.array(
            [kind == highspy.HighsVarType.kInteger for kind in kinds] or [False] * len(columns),
            bool,
        ),
        matrix=matrix,
        row_lower=np.array(model.row_lower_, float),
        row_upper=np.array(model.row_upper_, float),
    )
    for names, values, what in (
        (columns, linear.cost, "the objective coefficient of"),
        ([columns[column] for column in matrix.columns], matrix.values, "a coefficient of"),
        (["the objective"], [linear.constant], "the constant of"),
        (rows, np.where(linear.row_lower == -np.inf, 0, linear.row_lower), "the lower limit of"),
        (rows, np.where(linear.row_upper == np.inf, 0, linear.row_upper), "the upper limit of"),
    ):
        for at in np.flatnonzero(~(np.abs(values) <= LARGEST_NUMBER)):
            raise InputError(f"{what} {names[at]!r} is not a number within {LARGEST_NUMBER:g}")
    return linear
