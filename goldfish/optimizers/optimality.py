"""The first-order test of an optimum, which no optimizer's own word replaces."""

import numpy as np
from scipy.optimize import nnls

from goldfish.values import Floats

FEASIBILITY_TOLERANCE = 1e-6
"""The relative amount by which a constraint may be broken."""

BAND = FEASIBILITY_TOLERANCE / 2
"""The half width of an equality that is given to an optimizer as two inequalities."""

FLAT = 1e-7
"""A scaled constraint with less slope than this has no direction, only round-off."""

RANK_TOLERANCE = 1e-10
"""Singular values of a Jacobian below this share of the largest stem from repeated constraints."""

_NNLS_ITERATIONS = 50
"""For each limit. SciPy's default of three may run out where limits depend on each other."""


def optimality(
    gradient: Floats,
    values: Floats,
    jacobian: Floats,
    equal: np.ndarray,
    *,
    bound_distances: tuple[Floats, Floats],
    radius: float,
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
    """
    slope = float(np.linalg.norm(gradient))
    normals, distances = _half_spaces(values, jacobian, equal, bound_distances)
    near = distances < min(slope, radius)
    if not near.any():
        return slope
    normals = normals[near]
    distances = distances[near] / slope
    direction = gradient / slope
    # The step is a least-distance problem, whose multipliers come from non-negative least squares
    # (Lawson and Hanson, Solving Least Squares Problems, 1974, chapter 23).
    overshoots = normals @ direction - distances
    target = np.eye(len(gradient) + 1)[-1]
    matrix = np.vstack([normals.T, overshoots])
    weights, _ = nnls(matrix, target, maxiter=_NNLS_ITERATIONS * len(normals))
    multipliers = weights / (1 - overshoots @ weights)
    unopposed = direction - multipliers @ normals
    return slope * float(np.sqrt(unopposed @ unopposed + 2 * multipliers @ distances))


def _half_spaces(
    values: Floats, jacobian: Floats, equal: np.ndarray, bound_distances: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Each linearized limit's inward unit normal, and its distance. An equality gives two."""
    lengths = np.linalg.norm(jacobian, axis=1)
    usable = lengths > FLAT
    normals = jacobian[usable] / lengths[usable, None]
    active = equal | (values <= FEASIBILITY_TOLERANCE)
    distances = np.where(active, 0.0, values)[usable] / lengths[usable]
    two_sided = equal[usable]
    axes = np.eye(jacobian.shape[1])
    all_normals = np.vstack([normals, -normals[two_sided], axes, -axes])
    all_distances = np.concatenate([distances, distances[two_sided], *bound_distances])
    return all_normals, all_distances.clip(min=0)
