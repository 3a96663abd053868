"""One pool of threads for the compiled loops, which all release the interpreter's lock."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_MOST = 8


def thread_count() -> int:
    """``GOLDFISH_THREADS``, or ``OMP_NUM_THREADS``, or else the cores at hand, up to eight."""
    for name in ("GOLDFISH_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(int(os.environ[name]), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST)


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """The pool of one process; a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="goldfish")


@cache
def _libraries(*loaded: bool) -> ThreadpoolController:
    """The thread pools in the process; they are sought anew when more have been `loaded`."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread. Its idle threads spin, and would take the cores from ours."""
    loaded = (name in sys.modules for name in ("cvxopt.cholmod", "scipy.linalg"))
    with _libraries(*loaded).limit(limits=1):
        yield


def each(action: Callable[[T], object], items: Sequence[T]) -> None:
    """Do an action for all items, in any order. No two may write to the same memory."""
    waiting, count = iter(list(items)), thread_count()

    def work() -> None:
        for item in waiting:
            action(item)

    helpers = [
        _pool(count - 1, os.getpid()).submit(work) for _ in range(min(count, len(items)) - 1)
    ]
    try:
        work()
    finally:
        for helper in helpers:
            helper.result()
