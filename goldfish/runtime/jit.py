"""Numba functions that release the interpreter's lock, and are kept in our own cache.

Numba's cache fails on a damaged file or without a writable folder, shares an index among
processes, and misses a change to a function that is called from another file.

Our cache and some options rest on private parts of Numba, which any release may change. Each use
of them is therefore `_optional`: if it fails, plain Numba compiles the same function in every run.
"""

import logging
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from goldfish.runtime import cache as store
from goldfish.runtime.first_run import ask_for_help

_PRIVATE_OPTIONS = ("no_cfunc_wrapper", "no_cpython_wrapper", "forceinline")
"""Options that save time and change no result, and that Numba does not promise to keep."""

_CODE_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "BOUNDSCHECK")
"""The settings in `numba.config` that change the machine code."""

_NEWEST_TRIED = (0, 68)
"""The last release of Numba with which `LeanCompiler` has been run. With a later one, a fault in
it might be a crash, which nothing could catch."""


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit`. A division by zero gives infinity, as in NumPy."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = _njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
        with _optional("the cache"):
            compiled._cache = _cache_type()(function)
        return compiled

    return decorate


def inner(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `jit`, for a function that only compiled code calls. It compiles faster.

    To have it inlined, give ``forceinline=True``. LLVM does that much faster than Numba does
    ``inline="always"``.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(function)
        with _optional("one version for all constants"):
            compiled.get_call_template = partial(_call_template, compiled.get_call_template)
        return compiled

    return decorate


def _call_template(usual: Callable[..., Any], arguments: Any, keywords: Any) -> Any:
    """Type a call as if no argument were a constant. Numba would compile anew for each value."""
    plain = numba.types.unliteral
    return usual(tuple(map(plain, arguments)), {name: plain(keywords[name]) for name in keywords})


@cache
def prepare() -> None:
    """Load what Numba needs to run stored code, which is much less than it needs to compile."""
    if not _start_runtime():
        numba.njit(lambda: None)()  # compiling anything loads the same, more slowly


def _start_runtime() -> bool:
    with _optional("the early start"):
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.registry import cpu_target
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(cpu_target.target_context)
        return True
    return False


@contextmanager
def _optional(what: str) -> Iterator[None]:
    """Go on after any failure of a private part of Numba, and log it."""
    try:
        yield
    except Exception as error:
        message = "Doing without %s in Numba %s: %r"
        logging.getLogger(__name__).info(message, what, numba.__version__, error)


def _njit(**options: Any) -> Any:
    """`numba.njit`, without the private options that it would reject."""
    accepted = {
        name: value
        for name, value in options.items()
        if name not in _PRIVATE_OPTIONS or _is_option(name)
    }
    return numba.njit(error_model="numpy", **_lean_compiler(), **accepted)


@cache
def _lean_compiler() -> dict[str, type]:
    """The option that selects `LeanCompiler`, or no option."""
    with _optional("the lean compiler"):
        if numba.version_info.short <= _NEWEST_TRIED:
            from goldfish.runtime.pipeline import LeanCompiler

            return {"pipeline_class": LeanCompiler}
    return {}


@cache
def _is_option(name: str) -> bool:
    """Whether Numba takes an option. By itself it would object only at the first call."""
    with _optional(f"the option {name}"):
        from numba.core.compiler import Flags
        from numba.core.registry import cpu_target

        cpu_target.options.parse_as_flags(Flags(), {name: True})
        return True
    return False


@cache
def _sources(module: str) -> frozenset[str]:
    """The text of a module, and of all ours from which it takes names."""
    text = Path(str(sys.modules[module].__file__)).read_text("utf-8")
    imported = re.findall(r"^from (goldfish\.[\w.]+) import", text, re.MULTILINE)
    return frozenset([text]).union(*map(_sources, imported))


def _key(function: Callable[..., Any], signature: Any) -> str:
    """The name in the cache of a function's code for some types of arguments."""
    types = getattr(signature, "args", signature)
    if not all(isinstance(kind, numba.types.Type) for kind in types):
        raise TypeError(f"{signature!r} is not a signature")
    versions = (sys.version, numba.__version__, np.__version__)
    settings = [getattr(numba.config, name) for name in _CODE_SETTINGS]
    sources = sorted(_sources(function.__module__))
    return store.key_of(function.__qualname__, str(signature), versions, settings, sources)


def _load(function: Callable[..., Any], signature: Any, context: Any) -> Any:
    from numba.core.compiler import CompileResult

    code = store.read(_key(function, signature))
    if code is None:
        if function.__module__.startswith("goldfish."):
            ask_for_help()
        return None
    prepare()
    return CompileResult._rebuild(context, *pickle.loads(code))


def _save(function: Callable[..., Any], signature: Any, result: Any) -> None:
    from numba.core.serialize import dumps

    store.write(_key(function, signature), dumps(result._reduce()))


@cache
def _cache_type() -> type:
    """The class that stands in for the cache of a Numba function."""
    from numba.core.caching import NullCache

    class Cache(NullCache):
        """Its methods take any arguments, so that a changed call fails inside `_optional`."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__()
            self._function = function

        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            with _optional("stored code"):
                return _load(self._function, *arguments, **keywords)
            return None

        def save_overload(self, *arguments: Any, **keywords: Any) -> None:
            with _optional("storing code"):
                _save(self._function, *arguments, **keywords)

    return Cache
