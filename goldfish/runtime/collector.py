"""Keeps Python's garbage collector from searching while a library is loaded or code is compiled."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 20_000
"""So many new objects are those of a library, and will stay. Numba alone has twice as many."""

_is_paused = False


@contextmanager
def collector_paused() -> Iterator[None]:
    """Put off the search for cycles, in work that makes many objects and frees few.

    Each search passes over all of them, which adds a sixth to the time. If calls overlap, the one
    that has paused the collector resumes it.
    """
    global _is_paused
    if not gc.isenabled():
        yield
        return
    _is_paused = True
    gc.disable()
    try:
        yield
    finally:
        _resume()


def _resume() -> None:
    global _is_paused
    if not _is_paused:
        return
    if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
        # This takes them to the oldest generation, without the two searches on the way there.
        gc.freeze()
        gc.unfreeze()
    _is_paused = False
    gc.enable()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resume)  # the thread that would resume it may not be there

# Python searches once before it drops the modules, unless the collector is off, and always after.
# The second search finds all that the first would.
atexit.register(gc.disable)
