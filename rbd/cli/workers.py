"""`--jobs`: processes for a command's work."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from rbd.model.errors import ModelError

_MOST_ON_WINDOWS = 61
"""A process pool there refuses more."""


@contextmanager
def workers(jobs: int) -> Iterator[Executor | None]:
    """None for one job. There are never more processes than processors."""
    if jobs == 1:
        yield None
        return
    # Ctrl-C reaches the workers too; they leave it to this process, so that it ends with no traceback.
    # They start afresh, since a fork could inherit a lock that the progress bar's thread holds.
    pool = ProcessPoolExecutor(
        min(jobs, os.cpu_count() or 1, _MOST_ON_WINDOWS if sys.platform == "win32" else jobs),
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield pool
    except BrokenExecutor:
        raise ModelError("a worker process was stopped, perhaps for lack of memory", mend="lower `--jobs`") from None
    except KeyboardInterrupt:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
