"""Numba functions that release the interpreter's lock, and are kept in our own cache.

Numba's cache fails on a damaged file or without a writable folder, shares an index among
processes, and misses a change to a function that is called from another file.
"""

import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from goldfish.runtime import cache as store


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit`. A division by zero gives infinity, as in NumPy."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
            function
        )
        compiled._cache = _Cache(function)
        return compiled

    return decorate


def inner(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `jit`, for a function that only compiled code calls. It compiles faster."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", **wrappers, **options)


@cache
def prepare() -> None:
    """Load what Numba needs to run any function, which takes a while."""
    cpu_target.target_context.refresh()


@cache
def _sources(module: str) -> frozenset[str]:
    """The text of a module, and of all ours from which it takes names."""
    text = Path(str(sys.modules[module].__file__)).read_text("utf-8")
    imported = re.findall(r"^from (goldfish\.[\w.]+) import", text, re.MULTILINE)
    return frozenset([text]).union(*map(_sources, imported))


class _Cache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _key(self, signature: Any) -> str:
        function, versions = self._function, (sys.version, numba.__version__, np.__version__)
        settings = [
            getattr(numba.config, name) for name in ("CPU_NAME", "CPU_FEATURES", "BOUNDSCHECK")
        ]
        sources = sorted(_sources(function.__module__))
        return store.key_of(function.__qualname__, str(signature), versions, settings, sources)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := store.read(self._key(signature))) is None:
            return None
        prepare()
        return CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        store.write(self._key(signature), dumps(result._reduce()))
