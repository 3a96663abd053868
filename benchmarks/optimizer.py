"""Time what the optimizer itself takes in an iteration, beside the analyses; print JSON."""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from wing import SIZE, shell_of

import goldfish as gf
from goldfish.design.adjoint.graph import Evaluation

BLOCKS = {"medium": ((4, 8, 2), (3, 6, 4), None), "large": ((9, 22, 5), (11, 48, 2), 1e-3)}
"""The elements of a shape block and of a thickness block, and the shape's `min_spacing`."""
PLAIN_FACES = 17
"""The last faces have one thickness each, as so many have in the eVTOL study."""
BOUNDS = (1e-3, 0.05)
ITERATIONS = 40
"""The last ten are timed, as the quasi-Newton memory grows."""


def problem_of(shell: gf.Shell, size: str) -> gf.Problem:
    """The stiffest wing of its volume, as in the eVTOL study."""
    of_shape, of_thickness, spacing = BLOCKS[size]
    wing = shell.geometry
    block = gf.FFDBlock.around(wing, of_shape, degree=3, margin=(0, 0, 0.05))
    smooth = range(len(wing.faces) - PLAIN_FACES)
    variables = [
        gf.FFDShape(block, "z", min_spacing=spacing),
        gf.FFDThickness(gf.FFDBlock.around(wing, of_thickness, degree=2), BOUNDS, smooth),
        gf.PatchThickness(BOUNDS, range(len(smooth), len(wing.faces))),
    ]
    objective = gf.InternalEnergy() + gf.ShapeRegularization(1e-3)
    return gf.Problem(shell, variables, objective, [gf.Volume().unchanged()])


class Clock:
    """Stands still during the analyses and their gradients."""

    def __init__(self) -> None:
        self._stopped = 0.0
        self._depth = 0
        Evaluation.__getitem__ = self._stopping(Evaluation.__getitem__)
        Evaluation.totals = self._stopping(Evaluation.totals)

    def _stopping(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.perf_counter()
            self._depth += 1
            try:
                return method(*arguments)
            finally:
                self._depth -= 1
                self._stopped += 0 if self._depth else time.perf_counter() - began

        return call

    def now(self) -> float:
        return time.perf_counter() - self._stopped


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cad")
    parser.add_argument("unit")
    parser.add_argument("size", choices=BLOCKS)
    parser.add_argument("--optimizer", default="auto")
    args = parser.parse_args()
    problem = problem_of(shell_of(gf.read_cad(args.cad, args.unit).refine(size=SIZE)), args.size)
    clock = Clock()
    marks: list[float] = []
    problem.optimize(args.optimizer, 1e-9, ITERATIONS, progress=lambda _: marks.append(clock.now()))
    spacing = problem.space.spacing
    figures = {
        "variables": len(problem.x0),
        "constraints": len(problem.rows) + (spacing.shape[0] if spacing else 0),
        "seconds": np.median(np.diff(marks)[-10:]),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
