"""Writing for people: lines that wrap between words, and tables that never break a cell.

Only a terminal has a width. What goes to a file or a pipe is neither wrapped nor shortened.
"""

import os
import sys
import textwrap
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console

from ..crawler.spelling import printable
from ..presentation.ranking import Column

_GAP = "  "
_USUAL_WIDTH = 80  # for a terminal that does not tell its own


def width(*, stderr: bool = False) -> int | None:
    """The columns of the terminal, or None if the stream is no terminal."""
    stream = sys.stderr if stderr else sys.stdout
    if not stream.isatty():
        return None
    try:
        return os.get_terminal_size(stream.fileno()).columns or _USUAL_WIDTH
    except OSError:
        return _USUAL_WIDTH


def console(*, stderr: bool = False) -> Console:
    """A console that takes text as it is."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def wrapped(message: str, room: int | None, hang: int = 0) -> str:
    """A printable paragraph, with its later lines indented by `hang`. No word is broken."""
    if room is None:
        return printable(message)
    return textwrap.fill(
        printable(message),
        room,
        subsequent_indent=" " * hang,
        break_long_words=False,
        break_on_hyphens=False,
    )


def say(message: str, *, stderr: bool = False, style: str | None = None, hang: int = 0) -> None:
    """Print a paragraph that may hold names from outside."""
    paragraph = wrapped(message, width(stderr=stderr), hang)
    console(stderr=stderr).print(paragraph, style=style, soft_wrap=True)


def note(message: str) -> None:
    """Print a warning on stderr."""
    say(f"Note: {message}", stderr=True, style="yellow", hang=2)


def _size(column: Column) -> int:
    return max(cell_len(printable(cell)) for cell in (column.title, *column.cells))


def fitting(columns: Sequence[Column], room: int | None) -> list[Column]:
    """The columns that there is room for. Those that cannot be spared stay even if there is not."""
    kept = [not column.spare or room is None for column in columns]
    sizes = [_size(column) + len(_GAP) for column in columns]
    left = (room or 0) + len(_GAP) - sum(size for size, on in zip(sizes, kept, strict=True) if on)
    for at in sorted(range(len(columns)), key=lambda at: columns[at].spare):
        if not kept[at] and sizes[at] <= left:
            kept[at], left = True, left - sizes[at]
    return [column for column, on in zip(columns, kept, strict=True) if on]


def table_lines(columns: Sequence[Column]) -> list[str]:
    """The titles, and then one line for each row."""

    def padded(column: Column) -> list[str]:
        size, cells = _size(column), map(printable, (column.title, *column.cells))
        pairs = ((cell, " " * (size - cell_len(cell))) for cell in cells)
        return [space + cell if column.numeric else cell + space for cell, space in pairs]

    return [_GAP.join(row).rstrip() for row in zip(*map(padded, columns), strict=True)]


def show_table(columns: Sequence[Column]) -> None:
    """Print a table on stdout, with its legend, and name the columns that did not fit."""
    shown = fitting(columns, width())
    titles, *rows = table_lines(shown)
    console().print(titles, style="bold", soft_wrap=True)
    print(*rows, sep="\n", end="\n\n", flush=True)
    legend = [column.legend for column in shown if column.legend]
    if left_out := [column.title for column in columns if column not in shown]:
        legend.append(f"A wider window also shows: {', '.join(left_out)}.")
    if legend:
        say(" ".join(legend), style="dim")
