"""Quadrature points and single points, given by patch and parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from goldfish.splines.atlas import Atlas, interpolate, span_widths
from goldfish.values import Floats, Ints

SIDES = ("u0", "u1", "v0", "v1")
"""The edges of a patch: u = 0, u = 1, v = 0 and v = 1."""

_NEARLY_DEPENDENT = 1e-4
"""Of the longer of two vectors: the least part of one that is normal to the other. With less, their
dual basis might lose more than four digits."""


@dataclass(frozen=True, eq=False)
class Sites:
    """Points that each lie on one patch, or on the two patches of a junction.

    Attributes:
        patch: Shape ``(points, sides)``.
        uv: Shape ``(points, sides, 2)``.
        step: On a curve, its direction in the first side's parameters times the quadrature
            weight, ``(points, 2)``. `None` for single points.
        rows: How much of a jet formulas may read there: 3, or 6 for bending and stress.
        area: On an area, the quadrature weights in the parameters, ``(points,)``.
    """

    patch: Ints
    uv: Floats
    step: Floats | None = None
    rows: int = 3
    area: Floats | None = None

    def __len__(self) -> int:
        return len(self.patch)

    def __getitem__(self, chosen: Ints | slice) -> "Sites":
        step = None if self.step is None else self.step[chosen]
        area = None if self.area is None else self.area[chosen]
        return Sites(self.patch[chosen], self.uv[chosen], step, self.rows, area)

    @staticmethod
    def single(patch: int, uv: Floats) -> "Sites":
        """One point on one patch."""
        return Sites(np.array([[patch]], np.int64), np.array([[uv]], float))

    @staticmethod
    def join(parts: Sequence["Sites"]) -> "Sites":
        """All points of one or more sets of the same kind."""
        steps = [part.step for part in parts if part.step is not None]
        areas = [part.area for part in parts if part.area is not None]
        return Sites(
            np.concatenate([part.patch for part in parts]),
            np.concatenate([part.uv for part in parts]),
            np.concatenate(steps) if steps else None,
            parts[0].rows,
            np.concatenate(areas) if areas else None,
        )

    def positions(self, atlas: Atlas, side: int = 0) -> Floats:
        """Where the points lie, ``(points, 3)``."""
        return interpolate(atlas, atlas.points, self.patch[:, side], self.uv[:, side])[:, 0]

    def tangents(self, atlas: Atlas) -> Floats:
        """Tangents of a curve ``(points, 3)``, each as long as the piece it stands for."""
        assert self.step is not None
        jets = interpolate(atlas, atlas.points, self.patch[:, 0], self.uv[:, 0], 3)
        return np.einsum("qa,qac->qc", self.step, jets[:, 1:])

    def measures(self, atlas: Atlas) -> Floats:
        """The length or the area in space that each quadrature point stands for."""
        if self.area is None:
            return np.linalg.norm(self.tangents(atlas), axis=1)
        jets = interpolate(atlas, atlas.points, self.patch[:, 0], self.uv[:, 0], 3)
        return self.area * np.linalg.norm(np.cross(jets[:, 1], jets[:, 2]), axis=1)


@dataclass(frozen=True, eq=False)
class Means:
    """The nodes of a junction's quadrature mesh. A field at a node is its mean around the node.

    Unlike values at points, means pass a uniform force from patch to patch without ripples.

    Slopes are averaged along and across the curve. The parameters of two skewed patches turn
    differently, so the means of their own derivatives would differ under a uniform curvature.

    Attributes:
        sites: The Gauss points over which the means are taken.
        weights: The matrix ``(nodes, sites)`` that takes them.
        patch: As in `Sites`, for each node.
        step: As in `Sites`, for each node.
    """

    sites: Sites
    weights: sparse.csr_matrix
    patch: Ints
    step: Floats
    rows = 3

    def __len__(self) -> int:
        return len(self.patch)

    def __getitem__(self, chosen: Ints) -> "Means":
        used = np.unique(self.weights[chosen].indices)
        return Means(
            self.sites[used], self.weights[chosen][:, used], self.patch[chosen], self.step[chosen]
        )

    def averaged(
        self, atlas: Atlas, side: int, jet: Sequence[sparse.csr_matrix]
    ) -> list[sparse.csr_matrix]:
        """From the matrices of a jet's three entries at the `sites` to those at the nodes."""
        sites = self.sites
        bases = interpolate(atlas, atlas.points, sites.patch[:, side], sites.uv[:, side], 3)[:, 1:]
        tangents = sites.tangents(atlas)
        conormals = np.cross(np.cross(bases[:, 0], bases[:, 1]), tangents)
        frames = np.stack([tangents, conormals], axis=1)
        frames /= np.linalg.norm(frames, axis=2, keepdims=True) + np.finfo(float).tiny
        # From slopes by u and v to those along and across the curve, ``(sites, 2, 2)``.
        to_frame = frames @ _pseudo_inverses(bases)
        # Each node's mean map is undone, so that its slopes are again by u and v.
        from_frame = _pseudo_inverses((self.weights @ to_frame.reshape(-1, 4)).reshape(-1, 2, 2))
        slopes = [self.weights @ slope for slope in _mixed(to_frame, jet[1:])]
        return [self.weights @ jet[0], *_mixed(from_frame, slopes)]

    @staticmethod
    def join(parts: Sequence["Means"]) -> "Means":
        """The nodes of one or more junctions."""
        return Means(
            Sites.join([part.sites for part in parts]),
            _block_diagonal([part.weights for part in parts]),
            np.concatenate([part.patch for part in parts]),
            np.concatenate([part.step for part in parts]),
        )


def _block_diagonal(blocks: Sequence[sparse.csr_matrix]) -> sparse.csr_matrix:
    """As `sparse.block_diag`, which converts each block and so takes ten times as long."""
    first_columns = np.cumsum([0, *(block.shape[1] for block in blocks)])
    columns = [block.indices + first for block, first in zip(blocks, first_columns, strict=False)]
    row_sizes = np.concatenate([block.indptr[1:] - block.indptr[:-1] for block in blocks])
    values = np.concatenate([block.data for block in blocks])
    entries = (values, np.concatenate(columns), np.append(0, np.cumsum(row_sizes)))
    return sparse.csr_matrix(entries, shape=(len(row_sizes), first_columns[-1]))


def _pseudo_inverses(pairs: Floats) -> Floats:
    """Those of matrices ``(n, 2, k)``: their columns are the dual basis of the two rows.

    The dual of a row is its part that is normal to the other, over the square of that part. The
    few matrices whose rows are nearly dependent, as at a pole, take a singular value decomposition.
    """
    others = pairs[:, ::-1]
    squares = np.einsum("nak,nak->na", pairs, pairs)
    products = np.einsum("nak,nak->na", pairs, others)
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = pairs - (products / squares[:, ::-1])[..., None] * others
        part_squares = np.einsum("nak,nak->na", parts, parts)
        inverses = (parts / part_squares[..., None]).swapaxes(1, 2)
        is_regular = part_squares.min(axis=1) > _NEARLY_DEPENDENT**2 * squares.max(axis=1)
    inverses[~is_regular] = np.linalg.pinv(pairs[~is_regular])
    return inverses


def _mixed(maps: Floats, pair: Sequence[sparse.csr_matrix]) -> list[sparse.csr_matrix]:
    """Apply a 2 x 2 map to each row of a pair of matrices."""
    return [
        sparse.diags(row[:, 0]) @ pair[0] + sparse.diags(row[:, 1]) @ pair[1]
        for row in maps.swapaxes(0, 1)
    ]


def supplied_data(atlas: Atlas, where: Sites | Means) -> dict[tuple[str, int], Floats]:
    """The parametric element sizes, curve steps and areas that formulas read, by name and side."""
    sites = where.sites if isinstance(where, Means) else where
    supplied = {}
    for side in range(sites.patch.shape[1]):
        widths = span_widths(atlas, sites.patch[:, side], sites.uv[:, side])
        if isinstance(where, Means):
            widths = where.weights @ widths
        supplied["span_u", side], supplied["span_v", side] = widths.T
    if where.step is not None:
        supplied["step_u", 0], supplied["step_v", 0] = where.step.T
    if sites.area is not None:
        supplied["parametric_area", 0] = sites.area
    return supplied


def line_parameters(axis: int, value: float, along: Floats) -> Floats:
    """Parameters ``(len(along), 2)`` on the line where parameter `axis` equals `value`."""
    uv = np.empty((along.size, 2))
    uv[:, axis] = value
    uv[:, 1 - axis] = along.ravel()
    return uv
