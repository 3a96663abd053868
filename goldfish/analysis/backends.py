"""Picks a shell's engine and solver by name, and imports the optional ones on request."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from goldfish.engines.base import Engine
from goldfish.engines.native.engine import NativeEngine
from goldfish.engines.parallel import ParallelEngine
from goldfish.errors import MissingDependencyError, ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.linalg.factorization import Solver
from goldfish.linalg.solver import DirectSolver
from goldfish.mechanics.forms import Domain
from goldfish.runtime.ranks import INSTALL, ranks_of
from goldfish.values import Ints


@dataclass(frozen=True)
class Backend:
    """What makes an engine and a solver, and whether they work across several ranks."""

    make_engine: Callable[[Geometry, Sequence[Domain]], Engine]
    make_solver: Callable[[Ints], Solver]
    parallel: bool = False
    comm: Any = None


def backend(engine: str, solver: str | None, comm: Any) -> Backend:
    """The backend of a `Shell`'s arguments."""
    if engine not in ("native", "fenics"):
        raise ModelError(f"The engine {engine!r} is unknown. Give 'native' or 'fenics'.")
    if solver not in (None, "direct", "cholmod", "petsc"):
        raise ModelError(f"The solver {solver!r} is unknown. Give 'direct', 'cholmod' or 'petsc'.")
    if solver is None:
        solver = "direct" if engine == "native" else "petsc"
    make_engine: Callable[[Geometry, Sequence[Domain]], Engine] = NativeEngine
    try:
        if engine == "fenics":
            from goldfish.engines.fenics.engine import FenicsEngine

            make_engine = FenicsEngine
        if solver != "petsc":
            return Backend(make_engine, partial(DirectSolver, prefer_cholmod=solver == "cholmod"))
        from goldfish.linalg.petsc import MumpsSolver
    except ImportError as error:
        wanted = (
            "engine='fenics' needs legacy FEniCS"
            if engine == "fenics"
            else "solver='petsc' needs PETSc"
        )
        raise MissingDependencyError(
            f"{wanted}, which pip cannot install ({error}). {INSTALL}"
        ) from error
    make_solver = partial(MumpsSolver, comm=comm)
    if ranks_of(comm).size == 1:
        return Backend(make_engine, make_solver)
    make_engine = partial(ParallelEngine, make_engine, comm=comm)
    return Backend(make_engine, make_solver, parallel=True, comm=comm)
