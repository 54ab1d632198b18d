"""Files in a legacy code page, which they do not name.

Only names and remarks hold other letters than ASCII's, so a wrong guess mostly changes no number.
But the later bytes of an East Asian letter may look like syntax: 表 ends in a backslash in
Shift-JIS, which would begin an escape in JSON, or a remark in an LP file. Such a file is refused.
"""

import re
import warnings
from pathlib import Path

from ...model.errors import InputError

_MULTI_BYTE = {
    "cp932": "Shift-JIS",
    "gb18030": "GBK",
    "cp950": "Big5",
    "big5hkscs": "Big5",
    "cp949": "Windows-949",
    "johab": "Johab",
}
_IN_STRING = rb'[^#*"]*+".*[\x81-\xfe]\\'
_IN_WORD = rb"(?![ \t]*[*#]).*[\x81-\xfe]\xa0"  # Windows-1252 has a space at A0.
_LIKE_SYNTAX = {
    ".json": _IN_STRING,
    ".toml": _IN_STRING,
    ".lp": rb"[^\\]*[\x81-\xfe][\\\[\]^\xa0]",
}
"""By the file's kind: a line where, outside remarks, the second byte of a pair has a meaning."""
_SUBSCRIPT = re.compile(rb"\[[^\s\[\]\\\xa0]*\]")
"""Brackets that pair up, as in café[1], stay within a name however they were meant."""
_SHIFT = "\x1b$"
"""ISO-2022 writes its letters as pairs of ASCII's, after this escape."""
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
"""The five bytes that Windows-1252 leaves out stay distinct, or two names could become one."""


def decode_legacy(data: bytes, path: Path, suffix: str, first_line: int) -> str:
    """Read what is not UTF-8, from `first_line` on, as Windows-1252, with a warning.

    Raises:
        InputError: if a multi-byte code page fits the file too, and would give it another syntax.
    """
    like_syntax = re.compile(_LIKE_SYNTAX.get(suffix, _IN_STRING + b"|" + _IN_WORD))
    lines = enumerate(_SUBSCRIPT.sub(b"_", data).splitlines(), 1)
    doubtful = next((number for number, line in lines if like_syntax.match(line)), None)
    if doubtful and (pages := _fitting_pages(data)):
        raise _refusal(doubtful, " or ".join(pages))
    advice = "save it as UTF-8 if names look wrong"
    warnings.warn(
        f"{path}: line {first_line} is not UTF-8; read as Windows-1252 ({advice})", stacklevel=2
    )
    return data.decode(errors="surrogateescape").translate(_WESTERN)


def refuse_shifts(text: str, suffix: str) -> None:
    """Raises InputError for names in ISO-2022, which pass for UTF-8."""
    if _SHIFT not in text:
        return
    remarks = () if suffix == ".toml" else ("*", "#", "\\")  # TOML allows no escape even there.
    for number, line in enumerate(text.split("\n"), 1):
        if _SHIFT in line and not line.lstrip().startswith(remarks):
            raise _refusal(number, "ISO-2022")


def _fitting_pages(data: bytes) -> list[str]:
    names = []
    for codec, name in _MULTI_BYTE.items():
        try:
            data.decode(codec)
        except UnicodeDecodeError:
            continue
        names.append(name)
    return list(dict.fromkeys(names))


def _refusal(line: int, pages: str) -> InputError:
    cause = f"the encoding is not UTF-8; it may be {pages}, whose letters can look like syntax"
    return InputError(f"line {line}: {cause}; save the file as UTF-8")
