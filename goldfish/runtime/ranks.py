"""The processes of an MPI run. Each runs the same script, and holds all vectors in full."""

import os
import sys
import traceback
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from goldfish.errors import GoldfishError, GoldfishWarning, MissingDependencyError

T = TypeVar("T")

INSTALL = (
    "On Debian 12 run: apt-get install python3-dolfin python3-petsc4py python3-mpi4py "
    "python3-venv; then /usr/bin/python3 -m venv --system-site-packages .venv-fenics, and pip "
    "install 'numpy<2' and this package there. In a clone, make install-fenics does both."
)
"""How to get FEniCS, PETSc and MPI: the end of each message that misses one of them."""


@cache
def world() -> Any:
    """Start MPI and return its communicator.

    From then on only rank 0 prints and writes files, and an uncaught error ends all ranks.
    """
    try:
        from mpi4py import MPI
    except ImportError as error:
        raise MissingDependencyError(f"PETSc needs mpi4py ({error}). {INSTALL}") from error
    communicator = MPI.COMM_WORLD

    def abort(*error: Any) -> None:
        sys.stderr.write(
            f"Rank {communicator.rank} failed:\n{''.join(traceback.format_exception(*error))}"
        )
        sys.stdout.flush()
        sys.stderr.flush()
        communicator.Abort(1)

    if communicator.size > 1:
        sys.excepthook = abort
    if communicator.rank > 0:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115 (it stays open for the whole run)
        warnings.simplefilter("ignore", GoldfishWarning)
    return communicator


def _is_started() -> bool:
    """Whether `world` has been called. If not, this process works by itself."""
    return world.cache_info().currsize > 0


def alone() -> Any:
    """The communicator of this process by itself if MPI is in use, and else `None`."""
    module = sys.modules.get("mpi4py.MPI")
    return None if module is None else module.COMM_SELF


def is_first() -> bool:
    """Whether this process is the one that writes files."""
    return not _is_started() or bool(world().rank == 0)


def together(action: Callable[[], T]) -> T:
    """Do a rank's own share of some work. If that fails on one rank, it raises on all."""
    try:
        result = action()
    except Exception as error:
        # Every rank takes part in one allgather, with its error or with None, so that none hangs.
        if isinstance(error, GoldfishError):
            world().allgather(error)
        else:
            world().allgather(GoldfishError(f"Rank {world().rank}: {error!r}"))
        raise
    for failure in world().allgather(None):
        if failure is not None:
            raise failure
    return result


def from_first(action: Callable[[], T]) -> T:
    """Have the process that writes files do something, and give all its result."""
    if not _is_started():
        return action()
    own_result = together(lambda: action() if is_first() else None)
    result: T = world().bcast(own_result)
    return result
