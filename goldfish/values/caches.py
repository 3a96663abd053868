"""The two kinds of cache. Each changes the speed and never a result, and a copy starts empty."""

import operator
import os
import threading
from collections.abc import Callable, Hashable
from contextlib import ContextDecorator
from typing import Any, Generic, TypeVar
from weakref import WeakSet

K = TypeVar("K")
H = TypeVar("H", bound=Hashable)
V = TypeVar("V")


class Lock(ContextDecorator):
    """A re-entrant lock, also as a decorator. It is free in a copy, and in a forked process."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        _LOCKS.add(self)

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *error: object) -> None:
        self._lock.release()

    def __reduce__(self) -> tuple[Any, ...]:
        return Lock, ()


_LOCKS: WeakSet[Lock] = WeakSet()


def _free_all_locks() -> None:
    """A forked process has none of the threads that may have held them."""
    for lock in _LOCKS:
        lock._lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_all_locks)


class Memo(Generic[H, V]):
    """Values that depend on their keys alone. Each is made once, and all threads share it."""

    def __init__(self) -> None:
        self._values: dict[H, V] = {}
        self._lock = Lock()

    def get(self, key: H, make: Callable[[], V]) -> V:
        """The value of a key, which `make` gives if it is new."""
        if key not in self._values:
            with self._lock:
                if key not in self._values:
                    self._values[key] = make()
        return self._values[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()


class Latest(Generic[K, V]):
    """The value of the last key that was asked for. Each thread has its own.

    Args:
        same: Whether two keys have the same value.
    """

    def __init__(self, same: Callable[[K, K], bool] = operator.is_) -> None:
        self._same = same
        self._local = threading.local()

    def get(self, key: K, make: Callable[[], V]) -> V:
        """The value of a key. The last one is dropped before `make` runs, to free its memory."""
        if not self._holds(key):
            self._local.entry = None
            self._local.entry = key, make()
        value: V = self._local.entry[1]
        return value

    def _holds(self, key: K) -> bool:
        entry = getattr(self._local, "entry", None)
        return entry is not None and self._same(entry[0], key)

    def __reduce__(self) -> tuple[Any, ...]:
        return Latest, (self._same,)
