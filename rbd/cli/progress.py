"""A progress bar on a terminal, for work that turns out to take over a second."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


class _Bar(threading.Thread):
    """On a thread of its own, so that it shows even while one long step is under way."""

    def __init__(self, description: str) -> None:
        super().__init__(daemon=True)
        self._description = description
        self._counts: tuple[int, int | None] = (0, None)
        self.finished = threading.Event()

    def report(self, done: int, total: int) -> None:
        self._counts = done, total

    def run(self) -> None:
        if self.finished.wait(_PATIENCE_SECONDS):
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        console = Console(stderr=True)
        with Progress(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as bar:
            task = bar.add_task(escape(self._description), total=None)
            while not self.finished.wait(_REFRESH_SECONDS):
                done, total = self._counts
                bar.update(task, completed=done, total=total, refresh=True)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields the `progress(done, total)` callback that long Python functions take. Until that is called, it pulses."""
    bar = _Bar(description)
    if not sys.stderr.isatty():
        yield bar.report
        return
    bar.start()
    try:
        yield bar.report
    finally:
        bar.finished.set()
        bar.join()
