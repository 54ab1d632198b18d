"""Writing the run log. Rank 0 alone does it."""

import os
import platform
import re
import secrets
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import highspy
import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError
from ..model.history import ENGINES, HISTORY, MIGRATIONS, PROOF, RANKS, TIME, Columns, row_type
from ..model.parameters import rules
from ..model.result import Result
from ..model.root import Root
from ..version import __version__
from .atomic import remove_drafts, replacing
from .contents import FORMAT, FORMAT_VERSION, Checkpoint, Header, Saved, Start
from .reader import is_log
from .schema import add_group, column, put, put_problem, put_result

_LIBRARIES = ("numpy", "llvmlite", "h5py", "mpi4py")
_COPY_ITEMS = 1 << 17
_LOG_EXISTS = (
    "use resume to go on with its run, or choose another output. "
    "--force would destroy its checkpoint, its history and its result"
)

Tables = tuple[Array, Array, Array, Array]
"""This segment's rows of the ranks, the engines, the proof and the time."""
Islands = Iterable[tuple[int, dict[str, Any]]]


def new_log_path(name: str) -> Path:
    """A name under runs/ that no other run has."""
    stem = re.sub(r"[^\w.-]+", "_", name).strip("._")[:50] or "run"
    return Path("runs", f"{stem}-{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.h5")


class LogWriter:
    """Writes each checkpoint as a whole new file. The history stays on disk, not in memory."""

    def __init__(self, path: Path, header: Header, force: bool) -> None:
        self._shown = path
        self._path = Path(os.path.realpath(path))
        self._header = header
        self._overwrite = force or header.segment > 0
        self._segment = _describe_segment(header)
        self._previous: Any = None
        self._has_written = False

    def write(
        self, result: Result, saved: Saved, news: Checkpoint, tables: Tables, islands: Islands
    ) -> None:
        """Add `news` to the log, and replace its result, its state and this segment's tables.

        Raises:
            InputError: if the log cannot be written. The last checkpoint is then unharmed.
        """
        try:
            if self._previous is None:
                self._prepare()
            with replacing(self._path, self._overwrite) as file, ExitStack() as stack:
                stack.callback(self.close)  # NFS cannot safely replace a file that is open.
                old = self._previous and stack.enter_context(h5py.File(self._previous, "r"))
                self._write_header(file, old)
                put_result(file, result)
                self._write_tables(file, old, news, tables)
                _write_state(file, saved, islands)
                if saved.start is not None:
                    _write_start(file, saved.start)
            self._overwrite = self._has_written = True
            self._hold()
        except OSError as error:
            kept = "; the last checkpoint is unharmed" if self._previous else ""
            cause = error.strerror or error
            raise InputError(f"{self._shown}: cannot write the run log: {cause}{kept}") from None

    def close(self) -> None:
        if self._previous is not None:
            self._previous.close()

    def _hold(self) -> None:
        """Keep the file open, so that the history survives even if the user moves it."""
        self.close()
        self._previous = open(self._path, "rb")  # noqa: SIM115

    def _prepare(self) -> None:
        if self._path.exists() and not self._path.is_file():
            raise InputError(f"{self._shown}: cannot write the run log: it is not a plain file")
        if self._path.exists() and not self._overwrite:
            advice = _LOG_EXISTS if is_log(self._path) else "choose another output, or pass --force"
            raise InputError(f"{self._shown}: exists; {advice}")
        if not self._path.parent.exists():
            self._path.parent.mkdir(parents=True, exist_ok=True)
        if self._overwrite:
            remove_drafts(self._path)
        if self._header.segment:
            self._hold()

    def _write_header(self, file: h5py.File, old: h5py.File | None) -> None:
        header = self._header
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
        file.attrs["description"] = "one run of mpi_stackelberg; every object has a description"
        if old and self._has_written:  # Copying is several times as quick.
            for name in ("instance", "parameters", "segments"):
                file.copy(old[name], file)
            return
        put_problem(file, header.problem)
        group = add_group(file, "parameters", "all parameters; one that is absent is not set")
        values = header.parameters.flat()
        for present, _, rule, _ in rules():
            name = rule.released_as or present
            put(group, name, values[name], rule.help)
        group = add_group(file, "segments", "the first start (0) and each resume, with versions")
        if old:
            for earlier in range(header.segment):
                file.copy(old[f"segments/{earlier}"], group)
        add_group(group, str(header.segment), "one start of the run").attrs.update(self._segment)

    def _write_tables(
        self, file: h5py.File, old: h5py.File | None, news: Checkpoint, tables: Tables
    ) -> None:
        ranks, engines, proof, spent = tables
        empty = np.zeros((0, self._header.parameters.islands or 1), row_type(HISTORY))
        history = np.hstack([block for _, block in sorted(news.history.items())] or [empty])
        migrations = np.sort(news.migrations, order=["generation", "source"])
        for name, meaning, columns, rows in (
            ("history", "each column is indexed [generation - 1, island]", HISTORY, history),
            ("migrations", "one row for each island and migration", MIGRATIONS, migrations),
            ("ranks", "one row for each rank and segment", RANKS, np.sort(ranks, order="rank")),
            ("engines", "one row for each engine and segment", ENGINES, engines),
            ("proof", "one row for each method, kind of row and segment", PROOF, proof),
            ("time", "one row for each part and segment", TIME, spent),
        ):
            before = old.get(name) if old else None
            kept = len(before[next(iter(columns))]) if before else 0
            if before and "segment" in columns:
                kept = int((before["segment"][()] < self._header.segment).sum())
            _extend(add_group(file, name, meaning), columns, before, kept, rows)


def _extend(group: h5py.Group, columns: Columns, before: Any, kept: int, rows: Array) -> None:
    """Write the first `kept` rows of the table `before`, a piece at a time, and then `rows`."""
    step = max(_COPY_ITEMS // int(np.prod(rows.shape[1:])), 1)
    for name, (kind, meaning) in columns.items():
        if not kept:
            put(group, name, rows[name].astype(kind), meaning)
            continue
        dataset = group.create_dataset(name, (kept + len(rows), *rows.shape[1:]), kind)
        dataset.attrs["description"] = meaning
        earlier = column(before, name, (kept, *rows.shape[1:]), kind)
        for start in range(0, kept, step):
            piece = slice(start, min(start + step, kept))
            dataset[piece] = earlier[piece]
        if len(rows):
            dataset[kept:] = rows[name]


def _write_state(file: h5py.File, saved: Saved, states: Islands) -> None:
    group = add_group(file, "checkpoint", "what resume needs, in the solver's own units")
    put(group, "answer", saved.answer, "the answer so far")
    if saved.root is not None:
        file.attrs["structure"] = saved.root.structure
        root = add_group(group, "root", "what was found before the search")
        for spec in fields(Root):
            put(root, spec.name, getattr(saved.root, spec.name), spec.name)
    islands = add_group(group, "islands", "each island's population, storage and open nodes")
    for number, state in states:
        island = islands.create_group(str(number))
        for name, value in state.items():
            (island if isinstance(value, np.ndarray) else island.attrs)[name] = value


def _write_start(file: h5py.File, start: Start) -> None:
    group = add_group(file, "start", "the leader's decisions that the run was asked to begin from")
    put(group, "x", start.x, "as given, in the order of the leader's variables")
    put(group, "source", start.source, "the file, or the kind of Python value")
    put(group, "ignored", start.ignored, "given names that the instance lacks")
    put(group, "outcome", start.outcome, "taken, repaired or set aside; empty until that is known")
    put(file["checkpoint"], "start", start.reactions, "the pair to begin from, once it is settled")


def _describe_segment(header: Header) -> dict[str, Any]:
    mpi = sys.modules.get("mpi4py.MPI")
    library = mpi.Get_library_version().strip("\0").splitlines()[0] if mpi else "none"
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "ranks": header.ranks,
        "host": platform.node(),
        "slurm_job": os.environ.get("SLURM_JOB_ID", ""),
        "mpi_stackelberg": __version__,
        "python": platform.python_version(),
        "mpi": " ".join(library.split()),
        "highspy": highspy.Highs().version(),
        **{name: getattr(sys.modules.get(name), "__version__", "none") for name in _LIBRARIES},
    }
