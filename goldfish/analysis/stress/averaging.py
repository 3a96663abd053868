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
        nodes: The numbers of the nodes among the points.
        edges: On how many edges of the patch each node lies.
    """

    points: Floats
    normals: Floats
    areas: Floats
    interpolation: sparse.csr_matrix
    nodes: Ints
    edges: Ints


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
        own, own_centres = _on_face(_joined([grids[k] for k in numbers]), diameter)
        entries = (own.data, nodes[own.indices], own.indptr)
        matrices.append(sparse.csr_matrix(entries, shape=(own.shape[0], first_nodes[-1])))
        centres.append(nodes[own_centres])
    return Averages(sparse.vstack(matrices, format="csr"), np.concatenate(centres))


def _on_face(grid: _Quadrature, diameter: float) -> Averages:
    """Points are lumped into small cubes first, so that a fine mesh costs no more pairs of them."""
    cubes = _cubes(grid, diameter / _POINTS_ACROSS)
    areas = np.bincount(cubes, grid.areas)
    lumping = sparse.csr_matrix((grid.areas / areas[cubes], (cubes, np.arange(len(cubes)))))
    # Each cube has one centre. The largest mean is mostly at a corner, or else on an edge.
    outer_first = np.argsort(-grid.edges, kind="stable")
    centres = np.sort(outer_first[np.unique(cubes[grid.nodes[outer_first]], return_index=True)[1]])
    at_centres = grid.nodes[centres]
    # A lump on the rim counts by about the share of it that lies inside.
    widths = np.sqrt(areas).clip(max=diameter)
    pairs = cKDTree(grid.points[at_centres]).sparse_distance_matrix(
        cKDTree(lumping @ grid.points), (diameter + widths.max()) / 2, output_type="ndarray"
    )
    disc, lump = pairs["i"], pairs["j"]
    shares = ((diameter / 2 - pairs["v"]) / widths[lump] + 0.5).clip(0, 1)
    # Where a face turns back, as around a leading edge, its other side is no part of the disc.
    cosines = np.einsum("pc,pc->p", grid.normals[at_centres[disc]], (lumping @ grid.normals)[lump])
    entries = shares * areas[lump] * ((cosines > 0) | (lump == cubes[at_centres[disc]]))
    entries /= np.bincount(disc, entries)[disc]
    weights = sparse.csr_matrix((entries, (disc, lump)), shape=(len(centres), len(areas)))
    return Averages(weights @ (lumping @ grid.interpolation), centres)


def _cubes(grid: _Quadrature, side: float) -> Ints:
    """The number of each point's cube. Sheets that face different ways share none."""
    corners = np.floor((grid.points - grid.points.min(axis=0)) / side)
    facing = np.hstack([grid.normals, -grid.normals]).argmax(axis=1)
    keys = np.column_stack([corners, facing])
    order = np.lexsort(keys.T)
    cubes = np.empty(len(keys), np.int64)
    cubes[order] = np.append(0, np.cumsum(np.diff(keys[order], axis=0).any(axis=1)))
    return cubes


def _joined(grids: Sequence[_Quadrature]) -> _Quadrature:
    first_points = np.cumsum([0, *(len(grid.points) for grid in grids[:-1])])
    return _Quadrature(
        points=np.vstack([grid.points for grid in grids]),
        normals=np.vstack([grid.normals for grid in grids]),
        areas=np.concatenate([grid.areas for grid in grids]),
        interpolation=sparse.block_diag([grid.interpolation for grid in grids], "csr"),
        nodes=np.concatenate([g.nodes + k for g, k in zip(grids, first_points, strict=True)]),
        edges=np.concatenate([grid.edges for grid in grids]),
    )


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
    area_elements = np.linalg.norm(normals, axis=1)
    area_elements += np.finfo(float).eps * area_elements.max()
    return _Quadrature(
        points=jets[:, 0],
        normals=normals / area_elements[:, None],
        areas=area_elements * np.outer(along_u.weights, along_v.weights).ravel(),
        interpolation=sparse.kron(along_u.interpolation, along_v.interpolation, "csr"),
        nodes=np.add.outer(along_u.nodes * u.shape[1], along_v.nodes).ravel(),
        edges=np.add.outer(along_u.ends, along_v.ends).ravel(),
    )


class _Line:
    """The trapezoidal rule along one parameter, between nodes that are some `lengths` apart."""

    def __init__(self, nodes: Floats, lengths: Floats, spacing: float) -> None:
        parts = np.ceil(lengths / spacing).clip(1, _MOST_PARTS).astype(int)
        self.nodes = np.append(0, np.cumsum(parts))
        self.ends = np.isin(self.nodes, self.nodes[[0, -1]]).astype(int)
        self.parameters = np.interp(np.arange(self.nodes[-1] + 1), self.nodes, nodes)
        steps = np.diff(self.parameters)
        self.weights = (np.append(steps, 0) + np.append(0, steps)) / 2
        hats = [np.interp(self.parameters, nodes, unit) for unit in np.eye(len(nodes))]
        self.interpolation = sparse.csr_matrix(np.transpose(hats))
