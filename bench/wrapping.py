"""Text that fits the terminal. For a pipe or a file, lines stay whole."""

import os
import shutil
import textwrap
from typing import TextIO

_NARROWEST = 30


def fitted(line: str, stream: TextIO, indent: int = 2) -> str:
    """The line, broken between words, with all but its first part indented so far."""
    if not stream.isatty():
        return line
    try:
        columns = int(os.environ.get("COLUMNS") or os.get_terminal_size(stream.fileno()).columns)
    except (OSError, ValueError):
        columns = 0
    width = max(columns or shutil.get_terminal_size().columns, _NARROWEST)
    # A path is left whole, so that it can be copied or clicked.
    return textwrap.fill(
        line,
        width,
        subsequent_indent=" " * min(indent, width // 2),
        break_long_words=False,
        break_on_hyphens=False,
    )


def show(line: str, stream: TextIO, indent: int = 2) -> None:
    print(fitted(line, stream, indent), file=stream, flush=True)
