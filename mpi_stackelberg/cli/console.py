"""Rich's console, for tables and the progress bar. Plain lines need none, and start sooner."""

import sys
from typing import Any

from rich.console import Console
from rich.text import Text

from ..report.escaping import visible
from .streams import is_terminal, unguarded


class _Console(Console):
    def render_str(self, text: str, **options: Any) -> Text:
        """Every string that is printed or measured comes through here, also a table's cells."""
        return super().render_str(visible(text), **options)


def make_console(stderr: bool = False) -> Console:
    terminal = is_terminal(2 if stderr else 1)
    width = None if terminal else 120
    return _Console(
        file=unguarded(sys.stderr if stderr else sys.stdout),
        force_terminal=terminal,
        width=width,
        markup=False,
        highlight=False,
        emoji=False,
    )
