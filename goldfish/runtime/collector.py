"""Keeps Python's garbage collector from searching while a library is loaded or code is compiled."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Put off the search for cycles, in work that makes many objects and frees few.

    Each search passes over all of them, which adds a sixth to the time. If calls overlap, the one
    that has paused the collector resumes it.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
