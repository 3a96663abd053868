"""A problem's operations by name, from which each framework makes its sub-models.

Inputs and outputs are named so that they connect: ``x``, ``block_0``, ``lagrange_points``,
``points``, ``junctions``, ``lagrange_thickness``, ``thickness``, ``displacement`` and ``forces``.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from goldfish.design.adjoint.displacement import displacement_name, equilibration
from goldfish.design.adjoint.operations import Affine, Operation
from goldfish.design.adjoint.rigid_moves import MoveRigidly
from goldfish.design.adjoint.sliding import FindJunctions, SeatEdges
from goldfish.design.problem import Problem
from goldfish.design.responses.algebra import Response
from goldfish.design.responses.integrals import InternalEnergy
from goldfish.design.transfer import point_transfer
from goldfish.errors import ModelError
from goldfish.values import listing

T = TypeVar("T")

_MOST_LISTED = 20
"""How many of a problem's steps a message names."""


def _find(problem: Problem, needs: str, *outputs: str) -> Operation:
    """The operation of the first of `outputs` that the problem has; else say what it `needs`."""
    by_output = {operation.output: operation for operation in problem.operations}
    for output in outputs:
        if output in by_output:
            return by_output[output]
    raise _missing(problem, needs)


def _of_kind(problem: Problem, needs: str, kind: type) -> Operation:
    """The problem's operation of a class; else say what it `needs`."""
    for operation in problem.operations:
        if isinstance(operation, kind):
            return operation
    raise _missing(problem, needs)


def _missing(problem: Problem, needs: str) -> ModelError:
    outputs = dict.fromkeys(operation.output for operation in problem.operations)
    steps = listing(outputs, most=_MOST_LISTED)
    return ModelError(f"This sub-model needs {needs} in the problem, whose steps give {steps}.")


def variables_to_block(problem: Problem, variable: int = 0) -> Operation:
    """From ``x`` to ``block_k``: the control points or thicknesses of variable k's block."""
    return _find(problem, f"a block as variable {variable}", f"block_{variable}")


def block_to_lagrange(problem: Problem) -> Operation:
    """From the shape blocks to ``lagrange_points``, by the matrix A_FFD."""
    return _find(problem, "an FFDShape", "lagrange_points")


def lagrange_to_nurbs(problem: Problem) -> Operation:
    """From ``lagrange_points`` to the NURBS control ``points``, by least squares.

    If `slide_faces` follows, the output is ``fitted_points``; else if `seat_edges` does, it is
    ``moved_points``.
    """
    block_to_lagrange(problem)  # raises if there is no such block
    return _find(problem, "an FFDShape", "fitted_points", "moved_points", "points")


def slide_faces(problem: Problem) -> Operation:
    """From ``x`` and any ``fitted_points`` to ``moved_points``, or else to ``points``."""
    return _of_kind(problem, "a Slide", MoveRigidly)


def seat_edges(problem: Problem) -> Operation:
    """From ``moved_points`` to ``points``, whose sliding edges lie on their faces again."""
    return _of_kind(problem, "a face whose edge slides", SeatEdges)


def find_junctions(problem: Problem) -> Operation:
    """From ``points`` to ``junctions``: the places of those that slide."""
    return _of_kind(problem, "a Slide or an FFDShape(sliding=True)", FindJunctions)


def block_to_lagrange_thickness(problem: Problem) -> Operation:
    """From the thickness blocks to ``lagrange_thickness``."""
    return _find(problem, "an FFDThickness", "lagrange_thickness")


def lagrange_to_nurbs_thickness(problem: Problem) -> Operation:
    """From ``lagrange_thickness`` to ``thickness``.

    If the problem has a `PatchThickness` too, the output is ``fitted_thickness``.
    """
    block_to_lagrange_thickness(problem)  # raises if there is no such block
    return _find(problem, "an FFDThickness", "fitted_thickness", "thickness")


def patch_thickness(problem: Problem) -> Operation:
    """From ``x``, and any ``fitted_thickness``, to ``thickness``."""
    operation = _find(problem, "a PatchThickness", "thickness")
    if "x" not in operation.inputs:
        raise _missing(problem, "a PatchThickness")
    return operation


def linear_constraints(problem: Problem) -> Operation:
    """From ``x`` to ``spacing``, which must not be negative. Pins and alignment need none.

    Where it keeps sliding junctions on their faces, it reads ``junctions`` too, and is not
    linear.
    """
    if problem.space.spacing is None:
        raise _missing(problem, "a min_spacing, a max_step or PlyFractions")
    return problem.space.spacing


def displacement(problem: Problem, case: str | None = None, forces: bool = False) -> Operation:
    """From ``points``, ``junctions`` and ``thickness``, as far as those vary, to ``displacement``.

    With `forces`, the input ``forces`` ``(nodes, 3)`` adds to the loads of the case. A nonlinear
    analysis starts from the sub-model's last solution, as the frameworks' own do.
    """
    return equilibration(problem.designs, case, forces=forces, warm=True)


def response(problem: Problem, quantity: Response, output: str) -> Operation:
    """From the design and its displacements to any response, under the name `output`."""
    return quantity.operation(problem.designs, output).warm_started()


def internal_energy(problem: Problem, case: str | None = None) -> Operation:
    """From the design and its displacement to ``internal_energy``."""
    return response(problem, InternalEnergy(case), "internal_energy")


def forces_from_points(problem: Problem, points: ArrayLike) -> Operation:
    """From ``point_forces`` at some points ``(n, 3)`` near the baseline shell to ``forces``."""
    matrix = point_transfer(problem.shell.geometry, points)
    no_forces = np.zeros(problem.shell.model.fixed.shape)
    return Affine("forces", no_forces, {"point_forces": (np.zeros(np.shape(points)), matrix.T)})


def displacements_at_points(
    problem: Problem, points: ArrayLike, case: str | None = None
) -> Operation:
    """From ``displacement`` to ``point_displacements``: the transpose of `forces_from_points`."""
    model = problem.shell.model
    name = displacement_name(model.case(case), model.cases)
    matrix = point_transfer(problem.shell.geometry, points)
    at_rest = np.zeros(model.fixed.shape)
    return Affine("point_displacements", np.zeros(np.shape(points)), {name: (at_rest, matrix)})


def section_field(problem: Problem, name: str) -> Operation:
    """From ``x`` to a design field of the sections: that of a `PatchProperty`, or a laminate's
    ``"angles"`` or ``"fractions"``. Under `FFDAngle`, from ``lagrange_turn`` to ``"turn"``."""
    return _find(problem, f"a PatchProperty({name!r})", name)


def block_to_lagrange_angle(problem: Problem) -> Operation:
    """From the blocks of `FFDAngle` to ``lagrange_turn``."""
    return _find(problem, "an FFDAngle", "lagrange_turn")


SUBMODELS: tuple[Callable[..., Operation], ...] = (
    variables_to_block,
    block_to_lagrange,
    lagrange_to_nurbs,
    slide_faces,
    seat_edges,
    find_junctions,
    block_to_lagrange_thickness,
    lagrange_to_nurbs_thickness,
    patch_thickness,
    section_field,
    block_to_lagrange_angle,
    linear_constraints,
    displacement,
    internal_energy,
    response,
    forces_from_points,
    displacements_at_points,
)


def wrapped_submodels(wrap: Callable[[Operation], T]) -> dict[str, Callable[..., T]]:
    """All `SUBMODELS` by name, each giving a framework's wrapper of its operation."""

    def wrapped(make: Callable[..., Operation]) -> Callable[..., T]:
        @wraps(make, assigned=("__name__", "__qualname__", "__doc__"))
        def submodel(*arguments: Any, **options: Any) -> T:
            return wrap(make(*arguments, **options))

        submodel.__module__ = wrap.__module__
        return submodel

    return {make.__name__: wrapped(make) for make in SUBMODELS}
