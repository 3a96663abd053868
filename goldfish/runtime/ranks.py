"""The processes of an MPI run. Each runs the same script, and holds all vectors in full."""

import os
import sys
import traceback
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from goldfish.errors import GoldfishError, GoldfishWarning, MissingDependencyError, ModelError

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
    _end_all_on_an_error(communicator)
    if communicator.rank > 0:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115 (it stays open for the whole run)
        warnings.simplefilter("ignore", GoldfishWarning)
    return communicator


def _end_all_on_an_error(communicator: Any) -> None:
    def abort(*error: Any) -> None:
        sys.stderr.write(
            f"Rank {communicator.rank} failed:\n{''.join(traceback.format_exception(*error))}"
        )
        sys.stdout.flush()
        sys.stderr.flush()
        communicator.Abort(1)

    if communicator.size > 1:
        sys.excepthook = abort


def checked_communicator(comm: Any) -> Any:
    """That which a user gives, or `None` for the `world`. An uncaught error then ends all ranks."""
    if comm is None:
        return None
    module = sys.modules.get("mpi4py.MPI")
    if module is not None and isinstance(comm, module.Intracomm) and comm != module.COMM_NULL:
        _end_all_on_an_error(module.COMM_WORLD)
        return comm
    if getattr(comm, "size", None) == 1:  # what OpenMDAO has for one outside an MPI run
        return None
    raise ModelError(f"comm= takes a communicator of mpi4py that has this rank, not {comm!r:.60}.")


def ranks_of(comm: Any) -> Any:
    """A `checked_communicator` as one of mpi4py."""
    return world() if comm is None else comm


def lie_within(ranks: Any, others: Any) -> bool:
    """Whether each rank of a communicator belongs to another too."""
    if others.size < ranks.size:
        return False
    group = ranks.Get_group()
    return bool(type(group).Difference(group, others.Get_group()).size == 0)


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


def together(action: Callable[[], T], ranks: Any) -> T:
    """Do a rank's own share of some work. If that fails on one rank, it raises on all."""
    try:
        result = action()
    except Exception as error:
        # Every rank takes part in one allgather, with its error or with None, so that none hangs.
        if isinstance(error, GoldfishError):
            ranks.allgather(error)
        else:
            ranks.allgather(GoldfishError(f"Rank {ranks.rank}: {error!r}"))
        raise
    for failure in ranks.allgather(None):
        if failure is not None:
            raise failure
    return result


def from_first(action: Callable[[], T], comm: Any) -> T:
    """Have the first rank of a `checked_communicator` do something, and give all its result."""
    if comm is None and not _is_started():
        return action()
    ranks = ranks_of(comm)
    own_result = together(lambda: action() if ranks.rank == 0 else None, ranks)
    result: T = ranks.bcast(own_result)
    return result
