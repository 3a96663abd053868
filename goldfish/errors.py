"""The errors and the warning that Goldfish raises."""

import contextlib
import functools
import inspect
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path


class GoldfishError(Exception):
    """Base of all errors of this library. The message gives the cause and the remedy."""


class CadError(GoldfishError):
    """A CAD file cannot be read, or holds a face that cannot be analysed."""


class ModelError(GoldfishError):
    """A geometry, shell or optimization problem is not well defined."""


class ConvergenceError(GoldfishError):
    """The equilibrium equations could not be solved."""


class MissingDependencyError(GoldfishError, ImportError):
    """An optional package is needed and is not installed."""


class GoldfishWarning(UserWarning):
    """The numbers are computed as asked, but the model is probably not what was meant."""


_is_silenced = ContextVar("is_silenced", default=False)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop the warnings of this thread. `warnings.catch_warnings` would drop those of all."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def warn(message: str) -> None:
    """Issue a `GoldfishWarning` that points at the user's own line."""
    if _is_silenced.get():
        return
    inside = (str(Path(__file__).parent) + os.sep, contextlib.__file__, functools.__file__)
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        level += 1
        frame = frame.f_back
    warnings.warn(message, GoldfishWarning, stacklevel=level)
