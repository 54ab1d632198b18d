"""Writing text files so that nothing is lost: no overwriting unasked, and no half file."""

import os
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...model.errors import InputError


def save_files(contents: Mapping[Path, str | bytes], force: bool) -> None:
    """Write all the files, or none.

    Raises:
        InputError: if one exists and `force` is false, or if one cannot be written.
    """
    for path in contents:
        if os.path.lexists(path) and not force:
            raise InputError(f"{path}: exists; choose another output, or pass --force")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot write the file: it is not a plain file")
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}") for path in contents}
    try:
        for path, content in contents.items():
            if not path.parent.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_bytes(content.encode() if isinstance(content, str) else content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
