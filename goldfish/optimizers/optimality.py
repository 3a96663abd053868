"""The first-order test of an optimum, which no optimizer's own word replaces."""

import numpy as np
from scipy.optimize import nnls

from goldfish.values import Floats

FEASIBLE = 1e-6
"""The relative amount by which a constraint may be broken."""

FLAT = 1e-7
"""A scaled constraint with less slope than this has no direction, only round-off."""


def optimality(
    gradient: Floats,
    values: Floats,
    jacobian: Floats,
    equal: np.ndarray,
    room: tuple[Floats, Floats],
    near: float,
) -> float:
    """The length of the part of the gradient that no active constraint or bound opposes.

    Args:
        gradient: Of the objective.
        values: Of the constraints, which must be zero where `equal`, and else at least zero.
        jacobian: Of the constraints.
        equal: Which constraints are equalities.
        room: The distance of each variable from its lower and from its upper bound.
        near: Within this, a constraint or bound is active.
    """
    lengths = np.linalg.norm(jacobian, axis=1)
    usable = lengths > FLAT
    normals = jacobian / np.where(usable, lengths, 1.0)[:, None]
    axes = np.eye(len(gradient))
    walls = np.vstack(
        [
            normals[usable & (equal | (values <= max(near, FEASIBLE)))],
            -normals[usable & equal],
            axes[room[0] <= near],
            -axes[room[1] <= near],
        ]
    )
    if not len(walls):
        return float(np.linalg.norm(gradient))
    multipliers = nnls(walls.T, gradient, maxiter=50 * len(walls))[0]
    return float(np.linalg.norm(gradient - multipliers @ walls))
