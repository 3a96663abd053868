"""Medians, peak memory, and the unit F."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024


def seconds(action: Callable[[], object]) -> float:
    """How long an action takes."""
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def medians(*measures: Callable[[], Any], repeats: int) -> list[Any]:
    """The median of what each function returns, after one run to warm up.

    They take turns, so that a busy machine slows all alike.
    """
    found: list[list[Any]] = [[] for _ in measures]
    for _ in range(repeats + 1):
        for values, measure in zip(found, measures, strict=True):
            time.sleep(0.15)  # until the idle threads of the last one's BLAS have stopped spinning
            values.append(measure())
    return [np.median(values[1:], axis=0).tolist() for values in found]


def factorization(shell: Any) -> Callable[[], float]:
    """Measures F: one numeric factorization of the stiffness by CHOLMOD, with its own ordering."""
    import cvxopt.cholmod
    from scipy import sparse

    lower = sparse.tril(shell.stiffness()).tocsc().tocoo()
    matrix = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int))
    factor = cvxopt.cholmod.symbolic(matrix)
    return lambda: seconds(lambda: cvxopt.cholmod.numeric(matrix, factor))


def finer(mesh_of: Callable[[float], Any], control_points: float) -> Any:
    """The mesh with about so many, where `mesh_of` divides the usual elements by its argument."""
    parts = 1.0
    mesh = mesh_of(parts)
    while (ratio := mesh.offsets[-1] / control_points) < 0.995:
        parts /= ratio**0.5
        mesh = mesh_of(parts)
    return mesh


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MEGABYTE


class Run(NamedTuple):
    """What a whole process took, and what it printed."""

    seconds: float
    output: str

    @property
    def figures(self) -> dict[str, Any]:
        """Its last line of JSON."""
        return json.loads([line for line in self.output.splitlines() if line.startswith("{")][-1])


def process(*command: object, **environment: str) -> Run:
    """Run a command to its end."""
    began = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,  # as after an install
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return Run(time.perf_counter() - began, done.stdout)
