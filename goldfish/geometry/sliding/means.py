"""The quadrature mesh of sliding junctions: from coefficients to the jets at its nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from goldfish.geometry.points.sites import Means
from goldfish.geometry.sliding.junctions import SlidingJunctions
from goldfish.geometry.sliding.sheets import dual_bases
from goldfish.splines.atlas import collocation, interpolate
from goldfish.values import Floats


@dataclass(frozen=True, eq=False)
class SlidingMeans(Means):
    """The `Means` of all sliding junctions. Its `sites` are those of the baseline.

    Slopes are by the lengths along and across the curve on the baseline, on whichever patch. So
    `step` is a node's length, and has no second part.

    Attributes:
        widths: The size of the elements across the curve at each node. It stays that of the
            baseline, or it would jump at each knot.
    """

    junctions: SlidingJunctions
    widths: Floats

    @staticmethod
    def of(junctions: SlidingJunctions) -> "SlidingMeans":
        """Those of some junctions."""
        curves = junctions.curves
        lengths = np.concatenate([curve.lengths for curve in curves])
        counts = [len(curve.lengths) for curve in curves]
        return SlidingMeans(
            sites=junctions.sites,
            weights=sparse.block_diag([curve.means for curve in curves], "csr"),
            patch=np.repeat([curve.patches for curve in curves], counts, axis=0),
            step=np.column_stack([lengths, np.zeros(len(lengths))]),
            junctions=junctions,
            widths=np.concatenate([curve.widths for curve in curves]),
        )

    @cached_property
    def frames(self) -> Floats:
        """The tangent and the conormal ``(points, sides, 2, 3)``, with each patch's own normal."""
        junctions = self.junctions
        normals = junctions.all_normals * junctions.sheets.signs[self.sites.patch][..., None]
        tangents = np.broadcast_to(junctions.tangents[:, None], normals.shape)
        return np.stack([tangents, np.cross(normals, tangents)], axis=2)

    @cached_property
    def of_marks(self) -> sparse.csr_matrix:
        """From three entries of a jet at the marks to those at the nodes, ``(3, sides, nodes)``."""
        own = self.weights[:, self.junctions.crossing]
        sides = sparse.bmat([[None, own], [self.weights, None]])
        return sparse.kron(sparse.identity(3), sides, "csr")

    @cached_property
    def of_edges(self) -> sparse.csr_matrix:
        """From coefficients to the same rows, where a junction keeps its place on its own patch."""
        atlas = self.junctions.geometry.atlas
        edges = np.setdiff1d(self.weights.indices, self.junctions.crossing)
        patch, uv = self.sites.patch[edges, 0], self.sites.uv[edges, 0]
        nothing = sparse.csr_matrix((len(self), len(atlas.weights)))
        if not len(edges):
            return sparse.vstack([nothing] * 6, "csr")
        value, by_u, by_v = collocation(atlas, patch, uv, 3)
        duals = dual_bases(interpolate(atlas, atlas.points, patch, uv, 3)[:, 1:])
        components = np.einsum("nkc,nac->kan", self.frames[edges, 0], duals)
        slopes = [sparse.diags(u) @ by_u + sparse.diags(v) @ by_v for u, v in components]
        rows = [self.weights[:, edges] @ matrix for matrix in (value, *slopes)]
        return sparse.vstack([part for row in rows for part in (row, nothing)], "csr")


class MeansAt:
    """The same with the junctions at some marks.

    Attributes:
        matrix: From coefficients to the jets ``(3, sides, nodes)``.
    """

    def __init__(self, means: SlidingMeans, marks: Floats) -> None:
        junctions = means.junctions
        frames = np.vstack([means.frames[:, 1], means.frames[junctions.crossing, 0]])
        at_marks, self._slopes = junctions.places(marks).jets(frames)
        self._of_marks = means.of_marks
        self._count = len(marks)
        self.matrix = sparse.csr_matrix(means.of_marks @ at_marks + means.of_edges)

    def _slopes_of(self, coefficients: Floats) -> Floats:
        """The derivatives ``(3, 3, marks, ...)`` of a field's jet at the marks, by those."""
        found = self._slopes @ coefficients.reshape(len(coefficients), -1)
        return np.asarray(found).reshape(3, 3, self._count, *coefficients.shape[1:])

    def _at_marks(self, seeds: Floats) -> Floats:
        found = self._of_marks.T @ seeds.reshape(len(seeds), -1)
        return np.asarray(found).reshape(3, self._count, *seeds.shape[1:])

    def change(self, coefficients: Floats, shifts: Floats) -> Floats:
        """That of a field's jets ``(rows, components, members)``, for some shifts of the marks."""
        found = np.einsum("rknc,nkm->rncm", self._slopes_of(coefficients), shifts, optimize=True)
        at_nodes = self._of_marks @ found.reshape(3 * self._count, -1)
        return np.asarray(at_nodes).reshape(-1, *found.shape[2:])

    def transposed_change(self, seeds: Floats, shifts: Floats) -> Floats:
        """That of ``matrix.T @ seeds``, likewise."""
        found = np.einsum("rnc,nkm->rkncm", self._at_marks(seeds), shifts)
        at_points = self._slopes.T @ found.reshape(9 * self._count, -1)
        return np.asarray(at_points).reshape(-1, *found.shape[3:])

    def gradient(self, seeds: Floats, coefficients: Floats) -> Floats:
        """That ``(marks, 3, members)`` of ``seeds · (matrix @ coefficients)``.

        Both are stacks, and the coefficients may have one member for all.
        """
        slopes = self._slopes_of(coefficients)
        return np.einsum("rkncm,rncm->nkm", slopes, self._at_marks(seeds))
