"""Finds the user's licensed SNOPT: in pyOptSparse, or as a library for CasADi's plug-in."""

import ctypes
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from goldfish.errors import MissingDependencyError
from goldfish.optimizers.search import Method, Search
from goldfish.optimizers.via_casadi import run_casadi


def find_snopt() -> Method:
    """What runs SNOPT here."""
    try:
        from goldfish.optimizers import via_pyoptsparse
    except ImportError:
        pass
    else:
        if via_pyoptsparse.has_optimizer("SNOPT"):
            quiet = {"iPrint": 0, "iSumm": 0, "Nonderivative linesearch": None}
            return partial(_snopt, partial(via_pyoptsparse.run_pyoptsparse, "SNOPT"), quiet)
    if has_library():
        return partial(_snopt, partial(run_casadi, "snopt"), {"Major print level": 0})
    raise MissingDependencyError(
        "SNOPT is not installed. It needs a licence: see ccom.ucsd.edu/~optimizers. Then build "
        "pyOptSparse with its source, or put libsnopt7 on the library path and set SNOPT_LICENSE. "
        "optimizer='ipopt' is the free choice, and needs nothing more."
    )


def has_library() -> bool:
    """Whether libsnopt7 can be loaded."""
    for name in ("libsnopt7.so", "libsnopt7.dylib", "snopt7.dll"):
        try:
            ctypes.CDLL(name)
        except OSError:
            continue
        return True
    return False


def _snopt(
    route: Method,
    extra: Mapping[str, Any],
    search: Search,
    banded: np.ndarray,
    options: Mapping[str, Any],
) -> str:
    defaults = {
        "Major iterations limit": search.max_iterations,
        # The search's own test decides when to stop.
        "Major optimality tolerance": 1e-3 * search.goal,
        "Major feasibility tolerance": 1e-8,
        "Verify level": -1,
    }
    return route(search, banded, {**defaults, **extra, **options})
