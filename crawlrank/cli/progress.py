"""A run while it lasts: a live panel on a terminal, and elsewhere a line now and then."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from ..presentation.amounts import has_estimate
from ..presentation.progress import Settling, progress_line
from ..presentation.ranking import ranking
from ..presentation.text import describe
from ..results import Progress
from ..runs.stopping import OnProgress
from . import screen

_ROWS = 8
_BAR_WIDTH = 50
_FIRST_LINE_SECONDS, _LINE_SECONDS = 5.0, 15.0  # where stderr is no terminal
_NOTABLE_WAIT = 2.0  # seconds


@contextmanager
def live_progress(*, quiet: bool) -> Iterator[OnProgress | None]:
    """Something to give a run as `on_progress`."""
    if quiet:
        yield None
    elif screen.width(stderr=True) is None or screen.console(stderr=True).is_dumb_terminal:
        yield _Log()
    else:
        stderr = screen.console(stderr=True)
        with Live(
            console=stderr, transient=True, auto_refresh=False, redirect_stdout=False
        ) as live:
            yield _Panel(live)


class _News:
    """What is said only once: what the budget will buy, and that the estimate has settled."""

    def __init__(self) -> None:
        self._settling, self._told = Settling("Ctrl-C"), set[str]()

    def __call__(self, progress: Progress) -> Iterator[str]:
        topics = {"aim": progress.aim, "settled": self._settling.notice(progress)}
        for topic, words in topics.items():
            if words and topic not in self._told:
                self._told.add(topic)
                yield words


class _Panel:
    def __init__(self, live: Live) -> None:
        self._live, self._news = live, _News()

    def __call__(self, progress: Progress) -> None:
        room = screen.width(stderr=True)
        for news in self._news(progress):
            self._live.console.print(screen.wrapped(news, room), soft_wrap=True)
        total = progress.budget
        if progress.requests_left is not None:
            needed = progress.requests + progress.requests_left
            total = needed if total is None else min(needed, total)
        bar = ProgressBar(total=total, completed=progress.requests, width=_BAR_WIDTH)
        lines = ["", screen.wrapped(progress_line(progress), room), *_so_far(progress, room)]
        words = Text("\n".join(lines), no_wrap=True, overflow="ellipsis")
        self._live.update(Group(bar, words), refresh=True)


def _so_far(progress: Progress, room: int | None) -> list[str]:
    if len(progress.results) == 1:
        return [screen.wrapped(line, room, 2) for line in describe(progress.results[0]).lines]
    if not any(map(has_estimate, progress.results)):
        return []
    return screen.table_lines(screen.fitting(ranking(progress.results, _ROWS).columns, room))


class _Log:
    def __init__(self) -> None:
        self._due, self._announced_until, self._news = _FIRST_LINE_SECONDS, 0.0, _News()

    def __call__(self, progress: Progress) -> None:
        for news in self._news(progress):
            screen.say(news, stderr=True)
        now = progress.elapsed_seconds
        new_wait = progress.wait_seconds >= _NOTABLE_WAIT and now > self._announced_until
        if now >= self._due or new_wait:
            line = progress_line(progress)
            if len(progress.results) == 1 and has_estimate(progress.results[0]):
                line += f". So far: {describe(progress.results[0]).score}"
            screen.say(line, stderr=True)
            self._announced_until = now + progress.wait_seconds
            self._due = self._announced_until + _LINE_SECONDS
