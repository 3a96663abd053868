"""The first-order test of an optimum, which no optimizer's own word replaces."""

import numpy as np
from scipy.optimize import nnls

from goldfish.values import Floats

FEASIBLE = 1e-6
"""The relative amount by which a constraint may be broken."""

BAND = FEASIBLE / 2
"""The half width of an equality that is given to an optimizer as two inequalities."""

FLAT = 1e-7
"""A scaled constraint with less slope than this has no direction, only round-off."""


def optimality(
    gradient: Floats,
    values: Floats,
    jacobian: Floats,
    equal: np.ndarray,
    room: tuple[Floats, Floats],
    reach: float,
) -> float:
    """The square root of twice what the best step would gain, were the curvature one.

    That step keeps the bounds and the linearized constraints. Where they are all either active or
    far away, this is the length of the part of the gradient that none of them opposes.

    Args:
        gradient: Of the objective.
        values: Of the constraints, which must be zero where `equal`, and else at least zero.
        jacobian: Of the constraints.
        equal: Which constraints are equalities.
        room: The distance of each variable from its lower and from its upper bound.
        reach: Limits further off are left out, which overstates only results above this.
    """
    lengths, size = np.linalg.norm(jacobian, axis=1), float(np.linalg.norm(gradient))
    usable, axes = lengths > FLAT, np.eye(len(gradient))
    normals = jacobian[usable] / lengths[usable, None]
    spare = np.where(equal | (values <= FEASIBLE), 0.0, values)[usable] / lengths[usable]
    walls = np.vstack([normals, -normals[equal[usable]], axes, -axes])
    slack = np.concatenate([spare, spare[equal[usable]], *room]).clip(min=0)
    if not (near := slack < min(size, reach)).any():
        return size
    # The step is a least-distance problem, whose multipliers come from non-negative least squares.
    walls, slack, direction = walls[near], slack[near] / size, gradient / size
    demands, target = walls @ direction - slack, np.eye(len(gradient) + 1)[-1]
    weights = nnls(np.vstack([walls.T, demands]), target, maxiter=50 * len(walls))[0]
    multipliers = weights / (1 - demands @ weights)
    unopposed = direction - multipliers @ walls
    return size * float(np.sqrt(unopposed @ unopposed + 2 * multipliers @ slack))
