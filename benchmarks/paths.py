"""Count the factorizations that the thin hinged roof's path takes, and print them as JSON."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

import goldfish as gf
from goldfish.linalg.solver import DirectSolver

RADIUS, LENGTH, HALF_ANGLE = 2540.0, 508.0, 0.1


def roof() -> gf.Shell:
    """That of Sze, Liu and Lo (2004), whole and 6.35 mm thick, on four non-matching patches."""
    angles = 90 + np.degrees(HALF_ANGLE) * np.array([-1, 1])
    whole = gf.cylinder(RADIUS, LENGTH, angles, axis="x")[0]
    pieces = gf.Geometry(whole.split(u=[0.4], v=[0.65]))
    mesh = pieces.refine(4, elements=[(4, 6), (5, 4), (6, 7), (7, 3)])
    edge = RADIUS * np.sin(HALF_ANGLE)
    hinges = gf.Pin(gf.at(y=edge) | gf.at(y=-edge))
    force = gf.PointLoad((LENGTH / 2, 0, RADIUS), (0, 0, -1))
    return gf.Shell(mesh, gf.Isotropic(3102.75, 0.3), 6.35, [hinges], [force])


def factorizations(work: Callable[[], object]) -> int:
    """How many some work takes, with those that fail."""
    count = 0

    def counted(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            nonlocal count
            count += 1
            return method(*arguments, **options)

        return call

    usual = {name: getattr(DirectSolver, name) for name in ("factorize", "cholesky")}
    for name, method in usual.items():
        setattr(DirectSolver, name, counted(method))
    work()
    for name, method in usual.items():
        setattr(DirectSolver, name, method)
    return count


def main() -> None:
    shell = roof()
    figures = {"path": factorizations(lambda: shell.path(max_displacement=30))}
    thickness = gf.PatchThickness((1, 20), shared=True)
    problem = gf.Problem(shell, [thickness], gf.LimitLoad()).warm_started()
    for name, x in (("first", problem.x0), ("nearby", 1.02 * problem.x0)):
        figures[name] = factorizations(lambda x=x: (problem.objective(x), problem.gradient(x)))
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
