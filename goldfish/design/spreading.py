"""Ties each point of an aerodynamic mesh to the control points around it.

The point goes with the rigid motion that fits theirs best, as on Nastran's RBE3, or in the linear
form of MELD (Kiviaho and Kennedy, AIAA Journal 57, 2019). Loads go back by the transpose, so work
is conserved. Rigid motions are carried exactly, so force and moment are conserved too.
"""

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from goldfish.errors import ModelError
from goldfish.values import Floats, Ints, show

_FARTHEST = 0.5
"""A point farther than this share of the structure's size suggests other units or axes."""
_SMALLEST = 0.05
"""So does a mesh that is smaller than this share: an inch is 0.025 of a metre."""
_OVERLAP = 1.5
"""Times the distance to a point's `_NEIGHBOURS`. The loads of a lattice then blend smoothly."""
_NEIGHBOURS = 4
_LEAST_NODES = 12
"""So many control points at least take each load."""
_SLENDER = 1e-3
"""The least of their moments of inertia over the largest. Below it they nearly lie on a line."""
_WIDENINGS = 8
"""Of the radius, by half each time, until they do not."""


def spreading_weights(
    nodes: Floats, areas: Floats, chosen: Ints, points: Floats, radius: float | None
) -> sparse.csr_matrix:
    """The share ``(points, nodes)`` of each `chosen` node in each point's motion and load.

    It is the node's area times Wendland's C² function of its distance, which ends a `radius` beyond
    the nearest. By default that follows from the spacing of the points.
    """
    tree = cKDTree(nodes[chosen])
    distances = tree.query(points, np.arange(1, min(_LEAST_NODES, len(chosen)) + 1))[0]
    _check_near(nodes[chosen], points, distances[:, 0])
    beyond = _OVERLAP * _spacings(points) if radius is None else radius
    reaches = np.maximum(distances[:, 0] + beyond, _OVERLAP * distances[:, -1])
    rows = []
    for point, reach in zip(points, reaches.tolist(), strict=True):
        for widening in range(_WIDENINGS):
            own = reach * 1.5**widening
            near = chosen[tree.query_ball_point(point, own)]
            share = np.linalg.norm(nodes[near] - point, axis=1) / own
            weights = areas[near] * (1 - share) ** 4 * (1 + 4 * share)
            weights /= weights.sum()
            if _take_a_moment(nodes[near], weights):
                break
        else:
            raise ModelError(
                f"The faces near {show(point)} are too narrow to take a moment about their length. "
                "Give the transfer more faces."
            )
        rows.append(sparse.csr_matrix((weights, near, [0, len(near)]), shape=(1, len(nodes))))
    return sparse.vstack(rows, "csr")


def _spacings(points: Floats) -> Floats:
    count = min(_NEIGHBOURS + 1, len(points))
    return np.asarray(cKDTree(points).query(points, [count])[0][:, 0])


def _take_a_moment(nodes: Floats, weights: Floats) -> bool:
    arms = nodes - weights @ nodes
    spreads = np.linalg.eigvalsh(arms.T @ (weights[:, None] * arms))
    return bool(spreads[:2].sum() > _SLENDER * spreads[1:].sum())


def _check_near(nodes: Floats, points: Floats, distances: Floats) -> None:
    size, extent = (float(np.linalg.norm(np.ptp(own, axis=0))) for own in (nodes, points))
    remedy = "Check that both have the same axes, and give the Builder the shell's units=."
    if distances.max() > _FARTHEST * size:
        raise ModelError(
            f"The aerodynamic point {show(points[distances.argmax()])} lies {distances.max():.4g} "
            f"from a structure that is {size:.4g} across. {remedy}"
        )
    if 0 < extent < _SMALLEST * size:
        raise ModelError(
            f"The aerodynamic mesh is {extent:.4g} across, but the faces that take its loads are "
            f"{size:.4g}. {remedy}"
        )


def carried(weights: sparse.spmatrix, nodes: ca.MX, points: ca.MX, displacements: ca.MX) -> ca.MX:
    """The displacements of the points, from those of the nodes. Each has a column for each."""
    shares = ca.DM(sparse.csc_matrix(weights.T).sorted_indices())
    # About the middle of the points, the second moments lose few digits.
    middle = ca.sum2(points) / points.shape[1]
    nodes = nodes - ca.repmat(middle, 1, nodes.shape[1])
    points = points - ca.repmat(middle, 1, points.shape[1])
    means = _of_node().map(nodes.shape[1])(nodes, displacements) @ shares
    return _of_point().map(points.shape[1])(points, means)


def _of_node() -> ca.Function:
    """What is averaged: its position x, its displacement u, x cross u, and x xᵀ."""
    x, u = ca.SX.sym("x", 3), ca.SX.sym("u", 3)
    return ca.Function("node", [x, u], [ca.vertcat(x, u, ca.cross(x, u), ca.vec(x @ x.T))])


def _of_point() -> ca.Function:
    """A point's displacement, from those means."""
    point, means = ca.SX.sym("point", 3), ca.SX.sym("means", 18)
    centre, translation, moment, second = ca.vertsplit(means, [0, 3, 6, 9, 18])
    spread = ca.reshape(second, 3, 3) - centre @ centre.T
    inertia = ca.trace(spread) * ca.SX.eye(3) - spread
    rotation = ca.solve(inertia, moment - ca.cross(centre, translation))
    return ca.Function("point", [point, means], [translation + ca.cross(rotation, point - centre)])
