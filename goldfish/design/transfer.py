"""Ties points in space, such as those of an aerodynamic mesh, to the shell."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import cKDTree

from goldfish.analysis.sampling import lagrange_sites, off_poles
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.splines.atlas import collocation
from goldfish.splines.projection import project
from goldfish.values import finite_array, show


def point_transfer(geometry: Geometry, points: ArrayLike) -> sparse.csr_matrix:
    """The matrix from the flat displacement coefficients to the flat displacements of `points`.

    Each point hangs on a rigid arm from the shell near it, so rigid motions are carried exactly.
    The transpose therefore moves forces to the shell with their sum, moment and work unchanged.
    """
    targets = finite_array(points, "The points")
    if targets.ndim != 2 or targets.shape[1] != 3 or not len(targets):
        raise ModelError(f"The points must have shape (n, 3), but have {targets.shape}.")
    atlas, nodes = geometry.atlas, lagrange_sites(geometry)
    near = nodes[cKDTree(nodes.positions(atlas)).query(targets)[1]]
    uv, distance = project(atlas, near.patch[:, 0].copy(), targets.copy(), near.uv[:, 0].copy())
    if distance.max() > geometry.size / 2:
        raise ModelError(
            f"The point {show(targets[distance.argmax()])} lies {distance.max():.4g} from a shell "
            f"that is {geometry.size:.4g} across. Check that both have the same unit and axes."
        )
    feet = off_poles(geometry, Sites(near.patch, uv[:, None]))
    jets = collocation(atlas, feet.patch[:, 0], feet.uv, 3)
    position, first, second = (jet @ atlas.points for jet in jets)
    normal = np.cross(first, second)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    duals = np.linalg.inv(np.stack([first, second, normal], axis=2))
    arm = np.einsum("nac,nc->na", duals, targets - position)

    matrix = sparse.kron(jets[0], np.eye(3), "csr")
    for k in range(2):
        # The arm's tangential parts follow the tangents, and its normal part the normal's turn.
        turn = duals[:, k, :, None] * normal[:, None]
        blocks = arm[:, k, None, None] * np.eye(3) - arm[:, 2, None, None] * turn
        arms = sparse.bsr_matrix((blocks, np.arange(len(arm)), np.arange(len(arm) + 1)))
        matrix += arms @ sparse.kron(jets[k + 1], np.eye(3), "csr")
    return matrix
