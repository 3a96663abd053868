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
from goldfish.values import Floats, finite_array, show

_FARTHEST = 0.5
"""A point farther than this share of the shell's size suggests other units or axes."""


def point_transfer(geometry: Geometry, points: ArrayLike) -> sparse.csr_matrix:
    """The matrix from the flat displacement coefficients to the flat displacements of `points`.

    Each point hangs on a rigid link from the shell near it, so rigid motions are carried exactly.
    The transpose therefore moves forces to the shell with their sum, moment and work unchanged.
    """
    targets = finite_array(points, "The points")
    if targets.ndim != 2 or targets.shape[1] != 3 or not len(targets):
        raise ModelError(f"The points must have shape (n, 3), but have {targets.shape}.")
    feet = _feet(geometry, targets)
    jets = collocation(geometry.atlas, feet.patch[:, 0], feet.uv, 3)
    position, a1, a2 = (jet @ geometry.atlas.points for jet in jets)
    normal = np.cross(a1, a2)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    dual_basis = np.linalg.inv(np.stack([a1, a2, normal], axis=2))
    link = np.einsum("nac,nc->na", dual_basis, targets - position)

    # The link is r¹ a₁ + r² a₂ + r³ n. A displacement u changes the tangent aₖ by u,ₖ and the
    # normal by -Σₖ aᵏ (n · u,ₖ), so the point moves by u + Σₖ (rᵏ I - r³ aᵏ ⊗ n) u,ₖ.
    count = len(link)
    matrix = sparse.kron(jets[0], np.eye(3), "csr")
    for k in range(2):
        rotation = dual_basis[:, k, :, None] * normal[:, None]
        blocks = link[:, k, None, None] * np.eye(3) - link[:, 2, None, None] * rotation
        block_diagonal = sparse.bsr_matrix((blocks, np.arange(count), np.arange(count + 1)))
        matrix += block_diagonal @ sparse.kron(jets[k + 1], np.eye(3), "csr")
    return matrix


def _feet(geometry: Geometry, targets: Floats) -> Sites:
    """Project each target ``(n, 3)`` on the patch of the Lagrange node that is nearest to it."""
    atlas = geometry.atlas
    nodes = lagrange_sites(geometry)
    _, nearest = cKDTree(nodes.positions(atlas)).query(targets)
    start = nodes[nearest]
    uv, distance = project(atlas, start.patch[:, 0].copy(), targets.copy(), start.uv[:, 0].copy())
    if distance.max() > _FARTHEST * geometry.size:
        raise ModelError(
            f"The point {show(targets[distance.argmax()])} lies {distance.max():.4g} from a shell "
            f"that is {geometry.size:.4g} across. Check that both have the same unit and axes."
        )
    return off_poles(geometry, Sites(start.patch, uv[:, None]))
