"""Which of the installed fonts can draw a text."""

from contextlib import suppress
from functools import cache

_NO_LETTERS = ("Last Resort", "LastResort", "STIXNonUnicode", "cm")
"""These claim characters for which they draw boxes or mathematical signs."""


def families_for(text: str) -> list[str] | None:
    """The default font's family, then those that fill its gaps. None if a gap remains."""
    missing = set(map(ord, text))
    chosen = list[str]()
    for family, path in _fonts().items():
        if not chosen or missing & _characters(path):
            chosen.append(family)
            missing -= _characters(path)
        if not missing:
            return chosen
    return None


@cache
def _fonts() -> dict[str, str]:
    """Each family's plainest file, the default family first."""
    from matplotlib import font_manager

    default = font_manager.findfont(font_manager.FontProperties())
    fonts = {font_manager.get_font(default).family_name: str(default)}
    for font in sorted(
        font_manager.fontManager.ttflist,
        key=lambda font: (font.style != "normal", font.weight not in (400, "normal"), font.name),
    ):
        if not font.name.startswith(_NO_LETTERS):
            fonts.setdefault(font.name, font.fname)
    return fonts


@cache
def _characters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):  # Matplotlib's list may hold fonts that are gone.
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()
