"""The errors and the warning that Goldfish raises."""

import contextlib
import functools
import inspect
import os
import warnings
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


def warn(message: str) -> None:
    """Issue a `GoldfishWarning` that points at the user's own line."""
    inside = (str(Path(__file__).parent) + os.sep, contextlib.__file__, functools.__file__)
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, GoldfishWarning, stacklevel=level)
