"""Reading makes a great many records that all stay, so collecting garbage meanwhile only costs time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 100_000


@contextmanager
def paused_collection() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
            gc.freeze()  # These two move them all to the oldest generation, without a look at any.
            gc.unfreeze()
        if was_enabled:
            gc.enable()
