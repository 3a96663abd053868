"""Time one objective and gradient of a wing against F, and print the figures as JSON."""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from timing import factorization, finer, medians, peak_megabytes, seconds
from wing import SIZE, problem_of, shell_of

import goldfish as gf


def evaluation(problem: gf.Problem) -> Callable[[], tuple[float, float]]:
    """Measures an evaluation at a new design: all of it, and the part outside the factorization.

    Each design differs from the last by up to 20% in every thickness, and by 1 mm in shape.
    """
    random = np.random.default_rng(0)
    thickness = problem.space.slices[0]
    solver = problem.shell.model.solver
    inside: list[float] = []

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            began = time.perf_counter()
            factors = method(*arguments, **options)
            inside.append(time.perf_counter() - began)
            return factors

        return call

    solver.factorize = timed(solver.factorize)

    def measure() -> tuple[float, float]:
        noise = random.uniform(-1, 1, len(problem.x0))
        x = problem.x0 + 1e-3 * noise
        x[thickness] = (problem.x0 * (1 + 0.1 * noise))[thickness]
        inside.clear()
        total = seconds(lambda: (problem.objective(x), problem.gradient(x)))
        return total, total - sum(inside)

    return measure


def modes(problem: gf.Problem) -> Callable[[], tuple[float, float]]:
    """Measures the same for a buckling factor, at thicknesses within 2% of the last."""
    random = np.random.default_rng(0)

    def measure() -> tuple[float, float]:
        x = problem.x0 * (1 + 0.01 * random.uniform(-1, 1, len(problem.x0)))
        total = seconds(lambda: (problem.objective(x), problem.gradient(x)))
        return total, total

    return measure


def sliding(shell: gf.Shell) -> Callable[[], tuple[float, float]]:
    """Measures the same for the strain energy, with twelve ribs each up to 0.25 from its place."""
    geometry = shell.geometry
    firsts = (geometry.patches[face.patches[0]] for face in geometry.faces)
    ribs = [k for k, patch in enumerate(firsts) if abs(patch.normal(0.5, 0.5)[1]) > 0.9]
    variables = [gf.Slide(ribs[3:15], "y", (-0.25, 0.25)), gf.PatchThickness((1e-3, 0.1))]
    problem = gf.Problem(shell, variables, gf.InternalEnergy())
    random = np.random.default_rng(0)

    def measure() -> tuple[float, float]:
        x = problem.x0
        x[:12] = random.uniform(-0.25, 0.25, 12)
        total = seconds(lambda: (problem.objective(x), problem.gradient(x)))
        return total, total

    return measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cad")
    parser.add_argument("unit")
    parser.add_argument("--shape", action="store_true")
    parser.add_argument("--nonlinear", action="store_true")
    parser.add_argument("--modes", action="store_true")
    parser.add_argument("--sliding", action="store_true")
    parser.add_argument("--times", type=float, default=1, help="so many times the unknowns")
    parser.add_argument("--engine", default="native")
    parser.add_argument("--solver")
    parser.add_argument("--repeats", type=int, default=9)
    args = parser.parse_args()
    wing = gf.read_cad(args.cad, args.unit)
    wanted = args.times * wing.refine(size=SIZE).offsets[-1]
    mesh = finer(lambda parts: wing.refine(size=SIZE / parts), wanted)
    shell = shell_of(mesh, nonlinear=args.nonlinear, engine=args.engine, solver=args.solver)
    measure = evaluation(problem_of(shell, args.shape).warm_started())
    if args.modes:
        buckling = gf.Problem(shell, [gf.PatchThickness((1e-3, 0.1))], gf.BucklingFactor(count=8))
        measure = modes(buckling.warm_started())
    if args.sliding:
        measure = sliding(shell)
    measure()
    figures = {"unknowns": shell.dofs, "megabytes": peak_megabytes()}  # without CHOLMOD's
    if (args.engine, args.solver) == ("native", None):
        times, figures["F"] = medians(measure, factorization(shell), repeats=args.repeats)
    else:
        (times,) = medians(measure, repeats=args.repeats)
        figures["megabytes"] = peak_megabytes()
    print(json.dumps(figures | {"seconds": times[0], "outside": times[1]}))


if __name__ == "__main__":
    main()
