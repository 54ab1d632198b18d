"""Making and saving Matplotlib figures, with no screen."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#e69f00", "#009e73", "#777777"


def new_figure(width: float, height: float) -> "Figure":
    """Raises InputError if Matplotlib is not installed."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("plots need Matplotlib; install the extra 'plot'") from None
    return Figure((width, height), dpi=110, layout="constrained")


def literal(name: str, most: int = 40) -> str:
    """A user's name as a label: short, and never taken for mathematics."""
    return (name if len(name) <= most else name[: most - 3] + "...").replace("$", r"\$")


def rendered(figure: "Figure", path: Path) -> bytes:
    """The figure in the format that the name asks for."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name must end in {', '.join(FORMATS)}")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(stream, format=path.suffix[1:].lower())
    return stream.getvalue()
