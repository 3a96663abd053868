"""Finds the user's licensed SNOPT: in pyOptSparse, or as a library for CasADi's plug-in.

See Gill, Murray and Saunders, SIAM Review 47, 2005.
"""

import ctypes
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from goldfish.errors import MissingDependencyError
from goldfish.optimizers import via_casadi
from goldfish.optimizers.state import Optimizer, OptimizerState

_OWN_OPTIMALITY = 1e-3
"""SNOPT's optimality tolerance over ours: so small that our own test decides when to stop."""
_OWN_FEASIBILITY = 1e-8
"""SNOPT's feasibility tolerance, well inside the band that an equality may be given."""


def find_snopt() -> Optimizer:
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
        return partial(_snopt, via_casadi.snopt, {"Major print level": 0, "Summary file": 0})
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
    route: Optimizer,
    route_options: Mapping[str, Any],
    state: OptimizerState,
    banded: np.ndarray,
    options: Mapping[str, Any],
) -> str:
    """Run SNOPT by one of the two routes; return its message."""
    defaults = {
        "Major iterations limit": state.max_iterations,
        "Major optimality tolerance": _OWN_OPTIMALITY * state.optimality_tolerance,
        "Major feasibility tolerance": _OWN_FEASIBILITY,
        "Verify level": -1,
    }
    return route(state, banded, {**defaults, **route_options, **options})
