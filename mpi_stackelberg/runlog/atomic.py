"""Replacing an HDF5 file in one step, so that the one on disk is whole at every moment."""

import glob
import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py


class _Draft(io.FileIO):
    """Keeps the first write error to itself, since HDF5 cannot close a file after one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and self.error is None:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


@contextmanager
def replacing(path: Path, overwrite: bool) -> Iterator[h5py.File]:
    """A new HDF5 file that takes the place of `path` once it is complete and on disk.

    Raises:
        OSError: if it could not be written, or if `path` exists and may not be overwritten.
            `path` is then as it was.
    """
    draft_path = path.with_name(f".{path.name}.{secrets.token_hex(4)}.draft")
    try:
        with _Draft(draft_path, "x+") as draft:
            try:
                with h5py.File(draft, "w") as file:
                    yield file
            finally:
                if draft.error is not None:
                    raise draft.error
            os.fsync(draft.fileno())
        if not overwrite:
            try:
                os.link(draft_path, path)
                return
            except OSError:  # Either it exists, or this file system has no links.
                if path.exists() and path.samefile(draft_path):
                    return  # NFS reports a link as failed if it had to send the request twice.
                if os.path.lexists(path):
                    raise
        os.replace(draft_path, path)
    finally:
        with suppress(OSError):
            draft_path.unlink()


def remove_drafts(path: Path) -> None:
    """Delete what killed runs left of their checkpoints of `path`."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.????????.draft"):
        with suppress(OSError):
            draft.unlink()
