"""oxidd ends the whole process where it gets no memory, so what it will need is asked for first, and given back."""

import functools
import mmap
import sys
import time
from contextlib import suppress

from rbd.model.limits import LimitError

STACK_BYTES = 64 << 20
"""Of each thread that runs oxidd's recursion."""

_SMALL_NEEDS = 8 << 20
_M_ARENA_MAX = -8


def require_memory(size: int) -> None:
    """Refuse unless there is room for so many bytes and one more thread."""
    _share_one_heap()
    size += STACK_BYTES + _SMALL_NEEDS
    for pause in (0.02, 0.2, 0):
        with suppress(OSError, OverflowError):
            (mmap.mmap(-1, size) if sys.platform == "win32" else mmap.mmap(-1, size, mmap.MAP_PRIVATE)).close()
            return
        time.sleep(pause)  # An earlier manager's threads may be about to give theirs back.
    raise LimitError(
        f"a decision diagram needs {size >> 20:,} MB of memory, more than is left to this process",
        mend="raise the limit on its memory (`ulimit -v`), or use a machine with more",
    )


@functools.cache
def _share_one_heap() -> None:
    """Under a limit on address space. Otherwise glibc reserves 64 MB for each new thread, after the check."""
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            import ctypes

            with suppress(AttributeError, OSError):
                ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
