"""A progress bar on a terminal, for work that turns out to take over a second."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE_SECONDS = 1.0


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields the `progress(done, total)` callback that long Python functions take."""
    started = time.monotonic()
    show: Callable[[int, int], None] | None = None

    with ExitStack() as stack:

        def report(done: int, total: int) -> None:
            nonlocal show
            if show is None and sys.stderr.isatty() and time.monotonic() - started > _PATIENCE_SECONDS:
                show = _open_bar(description, stack)
            if show:
                show(done, total)

        yield report


def _open_bar(description: str, stack: ExitStack) -> Callable[[int, int], None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
    task = bar.add_task(escape(description))
    return lambda done, total: bar.update(task, completed=done, total=total)
