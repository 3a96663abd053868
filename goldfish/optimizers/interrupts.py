"""Turns Ctrl-C into a request that the search honours between two analyses."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupt(request: Callable[[], None]) -> Iterator[None]:
    """Call `request` at the first Ctrl-C. The next one raises `KeyboardInterrupt` as usual.

    Raised just anywhere, that exception can be swallowed by a compiled optimizer.
    """
    usual = signal.default_int_handler
    # Only the main thread may set a handler, and one that the user has set stays.
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        request()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
