"""The first-order test of an optimum, which no optimizer's own word replaces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.design.branches import Branches
from goldfish.optimizers.quadratic import Hessian, Limits, minimum
from goldfish.values import Floats, norms

FEASIBILITY_TOLERANCE = 1e-6
"""The relative amount by which a constraint may be broken."""

BAND = FEASIBILITY_TOLERANCE / 2
"""The half width of an equality that is given to an optimizer as two inequalities."""

FLAT = 1e-7
"""A scaled constraint with less slope than this has no direction, only round-off."""

RANK_TOLERANCE = 1e-10
"""Singular values of a Jacobian below this share of the largest stem from repeated constraints."""


def optimality(
    gradient: Floats,
    values: Floats,
    jacobian: Floats,
    equal: np.ndarray,
    *,
    bound_distances: tuple[Floats, Floats],
    radius: float,
    branches: Sequence[Branches],
) -> float:
    """The square root of twice what the best step would gain, were the curvature one.

    That step keeps the bounds and the linearized constraints. Where they are all either active or
    far away, this is the length of the part of the gradient that none of them opposes.

    Args:
        gradient: Of the objective, ``(variables,)``.
        values: Of the constraints, which must be zero where `equal`, and else at least zero.
        jacobian: Of the constraints, ``(constraints, variables)``.
        equal: Which constraints are equalities.
        bound_distances: The distance of each variable from its lower and from its upper bound.
        radius: Limits further off are left out, which overstates only results above this.
        branches: The curvature with which these join is added to the one. It is known, and so
            sharp that a slope across it is worth next to nothing.
    """
    slope = float(np.linalg.norm(gradient))
    if not slope:
        return 0.0
    lengths = norms(jacobian)
    room = np.where(equal | (values <= FEASIBILITY_TOLERANCE), 0.0, values)
    near = (lengths > FLAT) & (room < min(slope, radius) * lengths)
    # In units of the slope, so that the program's numbers are of order one.
    direction = gradient / slope
    normals = jacobian[near] / lengths[near, None]
    distances = room[near] / lengths[near] / slope
    below, above = (np.where(d < radius, d.clip(min=0), np.inf) / slope for d in bound_distances)
    program = _Program(direction, normals, distances, equal[near], Limits(-below, above))
    gain, multipliers = program.gain(np.zeros((len(gradient), 0)))
    of_functions = np.append(1.0, np.zeros(len(values)))
    of_functions[1:][near] = multipliers.clip(min=0) * slope / lengths[near]
    columns = [
        own.gradients.T * np.sqrt(of_functions[own.function] * own.sharpness * own.weights)
        for own in branches
        if of_functions[own.function]
    ]
    if columns:
        gain, _ = program.gain(np.hstack(columns))
    return slope * float(np.sqrt(2 * max(gain, 0.0)))


@dataclass(frozen=True)
class _Program:
    """The steps s within `bounds` that keep ``normals @ s + distances`` zero, or at least zero."""

    gradient: Floats
    normals: Floats
    distances: Floats
    equal: np.ndarray
    bounds: Limits

    def gain(self, columns: Floats) -> tuple[float, Floats]:
        """That of the best step under the Hessian ``I + columns columnsᵀ``, and its multipliers."""
        multipliers = np.zeros(len(self.distances))
        strains = np.zeros(columns.shape[1])
        if len(multipliers) or len(strains):
            hessian = Hessian(np.ones(len(self.gradient)), columns, columns[:, :0])
            limits = Limits(-self.distances, np.where(self.equal, 0.0, np.inf))
            found = minimum(hessian, self.gradient, self.normals, limits, self.bounds)
            multipliers = np.where(self.equal, -found.multipliers, (-found.multipliers).clip(min=0))
            strains = found.x @ columns
        # By weak duality any multipliers and strains bound the gain from above, so that an error of
        # the solver is on the safe side.
        unopposed = self.gradient - multipliers @ self.normals + columns @ strains
        step = np.clip(-unopposed, *self.bounds)
        of_limits = multipliers @ self.distances + strains @ strains / 2
        return float(of_limits - unopposed @ step - step @ step / 2), multipliers
