"""One pool of threads for the compiled loops, which all release the interpreter's lock."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_MOST_THREADS = 8
"""The default takes no more cores than this: a factorization has only about a dozen tasks."""

_MODULES_WITH_BLAS = ("cvxopt.cholmod", "scipy.linalg")
"""Modules that bring a BLAS of their own, and that may be imported after the first limit."""


def thread_count() -> int:
    """``GOLDFISH_THREADS``, or ``OMP_NUM_THREADS``, or else the cores at hand, up to eight."""
    for name in ("GOLDFISH_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(int(os.environ[name]), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """The pool of one process; a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="goldfish")


def each(action: Callable[[T], object], items: Sequence[T]) -> None:
    """Do an action for all items, in any order. No two may write to the same memory.

    The caller works too, and the pool only helps. So several threads, and actions themselves, may
    call this at once. When it returns or raises, no action is running.
    """
    waiting = iter(list(items))
    threads = thread_count()

    def work() -> None:
        for item in waiting:
            action(item)

    helper_count = min(threads, len(items)) - 1
    helpers = [_pool(threads - 1, os.getpid()).submit(work) for _ in range(helper_count)]
    try:
        work()
    finally:
        # A helper that is still queued behind another caller's would find nothing left to do.
        started = [helper for helper in helpers if not helper.cancel()]
        if started:
            wait(started)
    for helper in started:
        helper.result()


@cache
def _blas_libraries(imported: tuple[str, ...]) -> list[Any]:
    """The BLAS libraries in the process. The search is slow, so it is made once per `imported`."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_threads(library: Any, count: int) -> None:
    """Set the size of a library's pool, and leave any other thread free to set it back.

    Recent releases of threadpoolctl ignore all threads but the first, until that one lets go.
    """
    library.set_num_threads(count)
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


@cache
def _is_set_per_thread(library: Any) -> bool:
    """Whether each thread has its own setting. Recent releases of threadpoolctl can tell."""
    if library.internal_api != "mkl" and getattr(library, "threading_layer", "") != "openmp":
        return False
    try:
        return bool(library.info(debugging_info=True).get("thread_limit_scope") == "current_thread")
    except TypeError:
        return False


class _BlasLimit:
    """The limit of one thread, which mostly holds for the whole process, and its users."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._users: list[int] = []  # a thread's identity, once for each time that it entered
        # For a thread, or None for the process: the libraries that were limited, and from what.
        self._originals: dict[int | None, list[tuple[Any, int]]] = {}
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._lock.acquire,
                after_in_parent=self._lock.release,
                after_in_child=self._forget_other_threads,
            )

    def enter(self, thread: int) -> None:
        imported = tuple(name for name in _MODULES_WITH_BLAS if name in sys.modules)
        with self._lock:
            for library in _blas_libraries(imported):
                count = library.get_num_threads()
                if count not in (1, None):
                    owner = thread if _is_set_per_thread(library) else None
                    self._originals.setdefault(owner, []).append((library, count))
                    _set_threads(library, 1)
            self._users.append(thread)

    def leave(self, thread: int) -> None:
        with self._lock:
            self._users.remove(thread)
            if thread not in self._users:
                self._restore(thread)
            if not self._users:
                self._restore(None)

    def _restore(self, owner: int | None) -> None:
        for library, count in reversed(self._originals.pop(owner, [])):
            _set_threads(library, count)

    def _forget_other_threads(self) -> None:
        """Only the thread that forked lives on in a child, so the others will never leave."""
        try:
            for thread in set(self._users) - {threading.get_ident()}:
                self._originals.pop(thread, None)
            self._users = [user for user in self._users if user == threading.get_ident()]
            if not self._users:
                self._restore(None)
        finally:
            self._lock.release()


_BLAS_LIMIT = _BlasLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread. Its idle threads spin, and would take the cores from ours.

    This is a context manager and a decorator. The last thread to leave restores the setting.
    """
    thread = threading.get_ident()
    _BLAS_LIMIT.enter(thread)
    try:
        yield
    finally:
        _BLAS_LIMIT.leave(thread)
