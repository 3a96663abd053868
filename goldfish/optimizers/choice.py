"""The optimizer that a name stands for."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from goldfish.design.problem import Problem
from goldfish.errors import MissingDependencyError, ModelError
from goldfish.optimizers.sequential_convex import sequential_convex
from goldfish.optimizers.slsqp import slsqp
from goldfish.optimizers.snopt import find_snopt
from goldfish.optimizers.state import Optimizer
from goldfish.optimizers.via_casadi import ipopt
from goldfish.values import counts

_SLSQP_SIZE = 150
"""Up to so many variables and constraints, SLSQP's dense algebra costs less than an analysis."""
_WITHOUT_GRADIENTS = ("ALPSO", "NSGA2")
_ITERATION_LIMITS = {
    "maxiter",  # SciPy's SLSQP
    "max iter",  # IPOPT
    "major iterations",  # SNOPT
    "major iterations limit",
    "maxit",  # pyOptSparse's SLSQP and NLPQLP
    "mit",  # PSQP
    "itmax",  # CONMIN
    "tr max iterations",  # ParOpt
}
"""The optimizers' names for it, in small letters and with spaces for underscores."""


def resolved_name(name: str, problem: Problem, options: Mapping[str, Any]) -> str:
    """The name, or what ``"auto"`` means here. Programs that give options mean SLSQP's."""
    if name.lower() != "auto":
        return name
    spacings = 0 if problem.space.spacing is None else problem.space.spacing.shape[0]
    is_small = max(len(problem.x0), len(problem.rows) + spacings) <= _SLSQP_SIZE
    return "slsqp" if options or (is_small and not problem.has_aggregates) else "scp"


def optimizer_named(optimizer: str, options: Mapping[str, Any]) -> Optimizer:
    """That of a `resolved_name`."""
    if optimizer.lower() == "scp":
        if options:
            raise ModelError("'scp' has no options. Leave them out, or name their optimizer.")
        return sequential_convex
    family, _, member = optimizer.lower().partition(":")
    if family == "pyoptsparse" and member:
        return _of_pyoptsparse(member.upper())
    if family not in ("slsqp", "ipopt", "snopt") or member:
        raise ModelError(
            f"The optimizer {optimizer!r} is unknown. Give 'auto', 'scp', 'slsqp', 'ipopt', "
            "'snopt' or 'pyoptsparse:NAME'."
        )
    if family == "snopt":
        return find_snopt()
    return slsqp if family == "slsqp" else ipopt


def _of_pyoptsparse(name: str) -> Optimizer:
    try:
        from goldfish.optimizers.via_pyoptsparse import has_optimizer, run_pyoptsparse
    except ImportError as error:
        raise MissingDependencyError(
            f"pyOptSparse is not installed ({error}). Get it from conda-forge, or use 'ipopt'."
        ) from error
    if name in _WITHOUT_GRADIENTS:
        raise ModelError(
            f"pyOptSparse's {name} uses no gradients, and would take thousands of analyses. Give "
            "one that does, such as 'pyoptsparse:SLSQP'."
        )
    if not has_optimizer(name):
        raise MissingDependencyError(
            f"This build of pyOptSparse has no optimizer {name}. Check its name, or use 'ipopt'."
        )
    return partial(run_pyoptsparse, name)


def iteration_limit(options: Mapping[str, Any]) -> int | None:
    """That among an optimizer's own options, if any."""
    for name, value in options.items():
        if str(name).lower().replace("_", " ") in _ITERATION_LIMITS:
            return counts(value, 1, f"The option {name!r}", 0)[0]
    return None
