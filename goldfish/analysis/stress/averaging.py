"""The mean of a stress over a small disc, which converges where the stress itself is singular.

This is the area method of the theory of critical distances (Taylor, The Theory of Critical
Distances, 2007). A disc stays within its face, as the stress jumps where the thickness does. The
means are weighted sums of the values at the Lagrange nodes, between which they take the stress to
be bilinear. The weights are those of the baseline, so a disc moves with the shape.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import subdivide
from goldfish.splines.extraction import lagrange_grid
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints

_POINTS_ACROSS = 12
"""Of a disc: so many quadrature points across it, and so many centres within its diameter. The
mean of a linear stress at an edge is then right to 1% of its variation over the disc."""
_MOST_PARTS = 4
"""Between two Lagrange nodes. A disc that is smaller still hardly changes the stress."""
_INSIDE = 1e-6
"""This far inside a patch, in the parameter, a pole has a normal too."""


class Averages(NamedTuple):
    """The `matrix` from values at Lagrange nodes to means, and the node at each disc's centre."""

    matrix: sparse.csr_matrix
    centres: Ints


class _Quadrature(NamedTuple):
    """A grid on one patch that has its Lagrange nodes among its points.

    Attributes:
        points: ``(n, 3)``, like `normals`.
        areas: That each point stands for.
        interpolation: The matrix from values at the nodes to those at the points.
        centres: The nodes that are to be centres of discs.
        at_centres: Their numbers among the points.
    """

    points: Floats
    normals: Floats
    areas: Floats
    interpolation: sparse.csr_matrix
    centres: Ints
    at_centres: Ints


def averages(geometry: Geometry, patches: Sequence[int], diameter: float) -> Averages:
    """Those for the `lagrange_sites` of some patches, over discs of a diameter."""
    grids = [_quadrature(geometry.patches[index], diameter) for index in patches]
    first_nodes = np.cumsum([0, *(grid.interpolation.shape[1] for grid in grids)])
    by_face: dict[int, list[int]] = {}
    for number, index in enumerate(patches):
        by_face.setdefault(geometry.pieces[index].face, []).append(number)
    matrices = []
    centres = []
    for numbers in by_face.values():
        nodes = np.concatenate([np.arange(first_nodes[k], first_nodes[k + 1]) for k in numbers])
        own = _on_face([grids[k] for k in numbers], diameter / 2)
        entries = (own.data, nodes[own.indices], own.indptr)
        matrices.append(sparse.csr_matrix(entries, shape=(own.shape[0], first_nodes[-1])))
        centres += [first_nodes[k] + grids[k].centres for k in numbers]
    return Averages(sparse.vstack(matrices, format="csr"), np.concatenate(centres))


def _on_face(grids: Sequence[_Quadrature], radius: float) -> sparse.csr_matrix:
    points = np.vstack([grid.points for grid in grids])
    normals = np.vstack([grid.normals for grid in grids])
    areas = np.concatenate([grid.areas for grid in grids])
    first_points = np.cumsum([0, *(len(grid.points) for grid in grids[:-1])])
    centres = np.concatenate([g.at_centres + k for g, k in zip(grids, first_points, strict=True)])
    # A point on the rim counts by the share of its own cell that lies inside.
    cell = min(float(np.sqrt(np.median(areas))), 2 * radius)
    pairs = cKDTree(points[centres]).sparse_distance_matrix(
        cKDTree(points), radius + cell / 2, output_type="ndarray"
    )
    disc, point = pairs["i"], pairs["j"]
    shares = ((radius - pairs["v"]) / cell + 0.5).clip(0, 1)
    # Where a face turns back, as around a leading edge, its other side is no part of the disc.
    is_same_side = (normals[centres[disc]] * normals[point]).sum(axis=1) >= 0
    entries = (shares * areas[point] * is_same_side, (disc, point))
    weights = sparse.csr_matrix(entries, shape=(len(centres), len(points)))
    weights = sparse.diags(1 / np.asarray(weights.sum(axis=1)).ravel()) @ weights
    return sparse.csr_matrix(weights @ sparse.block_diag([grid.interpolation for grid in grids]))


def _quadrature(patch: Patch, diameter: float) -> _Quadrature:
    grid = lagrange_grid(patch)
    nodes = patch(grid[..., 0], grid[..., 1])
    spacing = diameter / _POINTS_ACROSS
    along_u, along_v = (
        _Line(parameters, np.linalg.norm(np.diff(nodes, axis=axis), axis=2).max(1 - axis), spacing)
        for axis, parameters in enumerate((grid[:, 0, 0], grid[0, :, 1]))
    )
    u, v = np.meshgrid(along_u.parameters, along_v.parameters, indexing="ij")
    jets = patch.jet(u.ravel().clip(_INSIDE, 1 - _INSIDE), v.ravel().clip(_INSIDE, 1 - _INSIDE), 3)
    normals = np.cross(jets[:, 1], jets[:, 2])
    areas = np.linalg.norm(normals, axis=1) * np.outer(along_u.weights, along_v.weights).ravel()
    return _Quadrature(
        points=jets[:, 0],
        normals=normals,
        areas=areas + np.finfo(float).eps * areas.max(),
        interpolation=sparse.kron(along_u.interpolation, along_v.interpolation, "csr"),
        centres=np.add.outer(along_u.centres * grid.shape[1], along_v.centres).ravel(),
        at_centres=np.add.outer(along_u.at_centres * u.shape[1], along_v.at_centres).ravel(),
    )


class _Line:
    """The trapezoidal rule along one parameter, between nodes that are some `lengths` apart."""

    def __init__(self, nodes: Floats, lengths: Floats, spacing: float) -> None:
        parts = int(np.clip(np.ceil(lengths.max() / spacing), 1, _MOST_PARTS))
        self.parameters = subdivide(nodes, parts)
        steps = np.diff(self.parameters)
        self.weights = (np.append(steps, 0) + np.append(0, steps)) / 2
        hats = [np.interp(self.parameters, nodes, unit) for unit in np.eye(len(nodes))]
        self.interpolation = sparse.csr_matrix(np.transpose(hats))
        # The first node in each stretch of that spacing is a centre, and so is the last of all.
        stretches = np.append(0, np.cumsum(lengths)) // spacing
        self.centres = np.union1d(np.unique(stretches, return_index=True)[1], [len(nodes) - 1])
        self.at_centres = parts * self.centres
