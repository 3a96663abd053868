"""Fields at points that may lie anywhere on their sheets, and their derivatives by those points.

A point is given by where it lies on the baseline surfaces, so it needs no patch and passes freely
from one to the next. Near an edge, a field is a weighted mean of the tiles on both sides, each
continued beyond its edge: a partition of unity (Shepard, Proc. ACM National Conference, 1968).
Patches agree there only within the penalty's gap, which would otherwise be a jump.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from goldfish.geometry.sliding.sheets import dual_bases, units
from goldfish.geometry.sliding.tiles import Feet, Tiles, foot_slopes
from goldfish.splines.atlas import tabulate
from goldfish.values import Floats, Ints, dots

_SECOND = [[3, 4], [4, 5]]
"""Where the derivative by two parameters stands in a jet."""


def _fading(depths: Floats) -> tuple[Floats, Floats]:
    """A C2 step from 0 at a depth of -1 to 1 at a depth of 1, and its slope."""
    t = (depths.clip(-1, 1) + 1) / 2
    return t**3 * (10 - 15 * t + 6 * t * t), 15 * (t * (1 - t)) ** 2


class Places:
    """Some points on their sheets.

    Args:
        tiles: Those of the sheets.
        points: ``(n, 3)``, on the baseline surfaces or near them.
        sheets: That of each.
        normals: Roughly those of the sheets there.
        node_count: How many control points the geometry has.

    Attributes:
        overshoots: How far each lies beyond the border of its sheet.
        patch: The one that each is on.
    """

    def __init__(
        self, tiles: Tiles, points: Floats, sheets: Ints, normals: Floats, node_count: int
    ) -> None:
        self._tiles = tiles
        self._node_count = node_count
        feet = tiles.feet(points, sheets, normals)
        overshoots = tiles.overshoots(feet)
        firsts = feet.point.searchsorted(np.arange(len(points)))
        best = np.lexsort((overshoots, feet.point))[firsts]
        self.overshoots = overshoots[best]
        self.patch = tiles.patch[feet.tile[best]]

        weights, slopes = self._own_weights(feet)
        is_beyond_all = np.add.reduceat(weights, firsts) == 0
        weights[best[is_beyond_all]] = 1.0
        kept = weights > 0
        feet = feet.only(kept)
        self._feet = feet
        self._firsts = feet.point.searchsorted(np.arange(len(points)))
        self._offsets = points[feet.point] - feet.jets[:, 0]
        self._uv_slopes = foot_slopes(feet.jets, self._offsets)
        slopes = np.einsum("na,nac->nc", slopes[kept], self._uv_slopes)
        totals = self._summed(weights[kept])[feet.point]
        self._weights = weights[kept] / totals
        total_slopes = self._summed(slopes)[feet.point]
        self._weight_slopes = (slopes - self._weights[:, None] * total_slopes) / totals[:, None]

    def __len__(self) -> int:
        return len(self._firsts)

    def _own_weights(self, feet: Feet) -> tuple[Floats, Floats]:
        """Those of the feet before they are scaled to a sum of one, and their slopes by u and v."""
        bands = self._tiles.bands[feet.tile]
        steps, slopes = _fading(self._tiles.depths(feet) / bands)
        along = steps.prod(axis=2)
        along_slopes = (slopes * [1, -1] / bands * steps[..., ::-1]).sum(axis=2)
        return along.prod(axis=1), along_slopes * along[:, ::-1]

    def _summed(self, values: Floats) -> Floats:
        """Over the feet of each point."""
        return np.add.reduceat(values, self._firsts)

    def _blended(self, values: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """The mean of a number that each foot has, and its gradient ``(n, 3)``."""
        gradients = self._weights[:, None] * slopes + values[:, None] * self._weight_slopes
        return self._summed(self._weights * values), self._summed(gradients)

    @cached_property
    def _normals(self) -> Floats:
        return self._tiles.normals(self._feet.tile, self._feet.jets)

    def gaps(self) -> tuple[Floats, Floats]:
        """The distances from the sheets along their normals, and the gradients of those."""
        return self._blended(dots(self._offsets, self._normals), self._normals)

    def borders(self, outward: Floats) -> tuple[Floats, Floats]:
        """About how far each lies beyond that edge of its patch which faces an `outward` vector.

        With those distances come their gradients.
        """
        feet = self._feet
        rows = np.arange(len(feet.tile))
        cosines = np.einsum("nac,nc->na", units(dual_bases(feet.jets[:, 1:3])), outward[feet.point])
        axis = abs(cosines).argmax(axis=1)
        end = (cosines[rows, axis] > 0).astype(int)
        rates = (2 * end - 1) * self._tiles.widths[feet.tile, axis]
        distances = rates * (feet.uv[rows, axis] - end)
        return self._blended(distances, rates[:, None] * self._uv_slopes[rows, axis])

    @cached_property
    def _basis(self) -> tuple[Ints, Floats]:
        nodes, jets = tabulate(self._tiles.atlas, self._feet.tile, self._feet.uv, 6)
        # A tile of a lower degree is padded with zeros, which must couple no other control point.
        nodes = np.where(jets.any(axis=1), nodes, nodes[:, :1])
        return self._tiles.nodes[nodes], jets

    def _matrix(self, factors: Floats) -> sparse.csr_matrix:
        """From coefficients to rows ``(kinds, points)``, by factors ``(feet, kinds, 6)``."""
        nodes, jets = self._basis
        kinds = factors.shape[1]
        starts = (self._firsts + len(nodes) * np.arange(kinds)[:, None]) * nodes.shape[1]
        entries = (
            (factors @ jets).swapaxes(0, 1).ravel(),
            np.tile(nodes.ravel(), kinds),
            np.append(starts, kinds * nodes.size),
        )
        return sparse.csr_matrix(entries, shape=(kinds * len(self), self._node_count))

    def _with_slopes(
        self, factors: Floats, by_parameters: Floats
    ) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """The `_matrix` of the blend, and that of its derivatives ``(kinds, 3, points)``."""
        weights = self._weights[:, None, None]
        along = (weights * self._uv_slopes).swapaxes(1, 2)[:, None] @ by_parameters
        slopes = along + self._weight_slopes[:, None, :, None] * factors[:, :, None]
        return self._matrix(weights * factors), self._matrix(slopes.reshape(len(weights), -1, 6))

    @cached_property
    def values(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """The matrices from coefficients to a field's values, and to its gradients ``(3, n)``."""
        count = len(self._weights)
        unit = np.eye(6)
        factors = np.broadcast_to(unit[:1], (count, 1, 6))
        return self._with_slopes(factors, np.broadcast_to(unit[1:3], (count, 1, 2, 6)))

    def jets(self, frames: Floats) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """The same for the rows ``(3, n)`` of the value and the slopes along two vectors.

        Those are fixed in space, ``(n, 2, 3)``, and are projected on the baseline surface.
        """
        jets = self._feet.jets
        tangents = jets[:, 1:3]
        duals = dual_bases(tangents)
        vectors = frames[self._feet.point]
        components = vectors @ duals.swapaxes(1, 2)
        normal_parts = vectors - components @ tangents
        inverse_metric = duals @ duals.swapaxes(1, 2)
        factors = np.zeros((len(jets), 3, 6))
        factors[:, 0, 0] = 1.0
        factors[:, 1:, 1:3] = components
        slopes = np.zeros((len(jets), 3, 2, 6))
        for axis, second in enumerate(_SECOND):
            turning = jets[:, second]
            slopes[:, 0, axis, 1 + axis] = 1.0
            # The components change as the plane turns, and as the basis does within the plane.
            slopes[:, 1:, axis, 1:3] = normal_parts @ turning.swapaxes(1, 2) @ inverse_metric
            slopes[:, 1:, axis, 1:3] -= components @ turning @ duals.swapaxes(1, 2)
            slopes[:, 1:, axis, second] = components
        return self._with_slopes(factors, slopes)
