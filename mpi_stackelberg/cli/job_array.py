"""Which part of an experiment is this job's."""

import os
from contextlib import suppress
from pathlib import Path

from ..model.errors import InputError


def own_part(text: str | None, folder: Path) -> slice:
    """The trials of `--part`, or else those of this task of a job array, or else all."""
    if text is None and os.environ.get("SLURM_ARRAY_TASK_COUNT"):
        task, first, last, count = (
            int(os.environ.get(f"SLURM_ARRAY_TASK_{name}", 1))
            for name in ("ID", "MIN", "MAX", "COUNT")
        )
        if last - first + 1 == count:
            return slice(task - first, None, count)
        array = f".array-{os.environ.get('SLURM_ARRAY_JOB_ID')}-{first}-{last}-{count}"
        return slice(_claim(folder / array, task, count), None, count)
    part, _, parts = (text or "1/1").partition("/")
    if not (part.isdecimal() and parts.isdecimal() and 1 <= int(part) <= int(parts)):
        raise InputError(f"--part must be like 2/5, counting from 1, not {text!r}")
    return slice(int(part) - 1, None, int(parts))


def _claim(claims: Path, task: int, count: int) -> int:
    """SLURM tells no task the indices of the others, so each takes the first part that is free.

    Making a symbolic link is atomic, also on NFS. It names its task, which may be requeued.
    """
    try:
        claims.mkdir(parents=True, exist_ok=True)
        for part in range(count):
            with suppress(FileExistsError):
                (claims / str(part)).symlink_to(str(task))
            if os.readlink(claims / str(part)) == str(task):
                return part
    except OSError as error:
        raise InputError(f"{claims}: cannot claim a part: {error.strerror}; pass --part") from None
    raise InputError(f"{claims}: an earlier array with this job's number left it; delete it")
