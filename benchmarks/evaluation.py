"""Time one objective and gradient of a wing against one factorization of its matrix."""

import argparse
import resource
import sys
import time
from collections.abc import Callable

import cvxopt
import cvxopt.cholmod
import numpy as np
from scipy import sparse

import goldfish as gf


def median_seconds(*actions: Callable[[], object], repeats: int = 9) -> list[float]:
    """The median time of each action, after one run to warm up.

    The actions take turns, so that a busy machine slows all alike.
    """
    times = np.empty((repeats + 1, len(actions)))
    for run, k in np.ndindex(times.shape):
        began = time.perf_counter()
        actions[k]()
        times[run, k] = time.perf_counter() - began
    return np.median(times[1:], axis=0).tolist()


def factorization(shell: gf.Shell) -> Callable[[], None]:
    """One numeric factorization of the stiffness matrix by CHOLMOD, with its own ordering."""
    lower = sparse.tril(shell.stiffness()).tocsc().tocoo()
    matrix = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int))
    factor = cvxopt.cholmod.symbolic(matrix)
    return lambda: cvxopt.cholmod.numeric(matrix, factor)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cad", help="the PEGASUS wing's file, in place of a built wing")
    parser.add_argument("--unit", default="inch")
    parser.add_argument("--engine", default="native")
    args = parser.parse_args()
    wing = gf.read_cad(args.cad, args.unit) if args.cad else gf.wing_box(12.2, 3.0, ribs=18)
    shell = gf.Shell(
        wing.refine(degree=3, size=0.125),
        gf.Isotropic(E=68e9, nu=0.35),
        5e-3,
        [gf.Clamp(gf.at(y=0))],
        [gf.AreaLoad((0, 0, 132.5))],
        engine=args.engine,
    )
    problem = gf.Problem(shell, [gf.PatchThickness((1e-3, 0.1))], gf.InternalEnergy())
    random = np.random.default_rng(0)

    def evaluate() -> None:
        x = problem.x0 * random.uniform(0.5, 2.0, len(problem.x0))
        problem.objective(x)
        problem.gradient(x)

    median_seconds(evaluate, repeats=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e6 if sys.platform == "darwin" else 1e3
    evaluation, unit = median_seconds(evaluate, factorization(shell))
    print(f"{shell.dofs} unknowns; one factorization, F: {unit:.3f} s")
    print(f"objective and gradient: {evaluation:.3f} s = {evaluation / unit:.2f} F")
    print(f"peak memory: {peak:.0f} MB")


if __name__ == "__main__":
    main()
