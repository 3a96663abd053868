"""The smooth parts of sheets, each of which can be continued a little beyond its edges."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.sliding.sheets import Sheets, dual_bases, units
from goldfish.splines.atlas import interpolate, pack
from goldfish.splines.basis import subdivide
from goldfish.splines.patch import Patch
from goldfish.splines.roundoff import TINY
from goldfish.values import Floats, Ints, dots, norms

_BAND = 0.25
"""Of the element at an edge: how far on either side of it a tile fades into the next. A cubic is
continued well over that, and a narrower band would magnify the penalty's gap in gradients."""
_FARTHEST = 4.0
"""In bands. A point that lies further beyond a tile gets its foot there."""
_SAMPLES_PER_ELEMENT = 2
"""From the nearest of so many, Newton's method finds a foot."""
_MOST_STEPS = 12
"""It needs about four."""
_SETTLED = 1e-8
"""A step in the parameters after which the next would be round-off, as they fall quadratically."""
_DAMPING = 1e-14
"""Of the metric's trace. It keeps the metric regular at a pole, where one tangent vanishes."""
_LEAST_COSINE = 0.5
"""A tile whose normal is further off the nearest one's is the far side of a thin wedge."""


class Feet(NamedTuple):
    """The feet of some points on tiles. A point has one for each tile that it is near.

    Attributes:
        point: The number of each foot's point, rising.
        jets: Those ``(feet, 6, 3)`` of the position.
    """

    point: Ints
    tile: Ints
    uv: Floats
    jets: Floats

    def only(self, chosen: np.ndarray) -> "Feet":
        """Some of them, by their numbers or by a mask."""
        return Feet(self.point[chosen], self.tile[chosen], self.uv[chosen], self.jets[chosen])


class _Span(NamedTuple):
    """A tile along one parameter: its control points, their knots, and the `breaks` within it."""

    rows: slice
    knots: Floats
    breaks: Floats


def _spans(patch: Patch, axis: int, tolerance: float) -> Iterator[_Span]:
    """One between each two C0 knots. A closed one is halved, so that each end has a foot."""
    knots, degree, breaks = patch.knots[axis], patch.degree[axis], patch.breaks[axis]
    for low, high in pairwise([0.0, *patch.joints(axis), 1.0]):
        rows = slice(knots.searchsorted(low, "right") - degree - 1, knots.searchsorted(high))
        inner = knots[(knots > low) & (knots < high)]
        own = np.concatenate([np.full(degree + 1, low), inner, np.full(degree + 1, high)])
        net = patch.points.swapaxes(0, axis)[rows]
        within = breaks[(breaks >= low) & (breaks <= high)]
        if norms(net[0] - net[-1]).max() > tolerance:
            yield _Span(rows, own, within)
        else:
            finer = subdivide(within, 2)
            yield _Span(rows, own, finer[: len(within)])
            yield _Span(rows, own, finer[len(within) - 1 :])


class Tiles:
    """Those of some sheets of a geometry. A tile keeps the parameters of its patch.

    Attributes:
        atlas: Each tile as a patch, whose basis goes on as a polynomial beyond its edges.
        nodes: The geometry's number for each control point of that.
        patch: That of each tile.
        signs: The factor on its normal that gives its sheet's.
        boxes: The least and the greatest parameters ``(tiles, 2, 2)``.
        bands: The half width of the band at each of those edges, in the parameters.
        widths: The mean length ``(tiles, 2)`` of a unit of each parameter, over the whole patch.
    """

    def __init__(self, geometry: Geometry, sheets: Sheets, wanted: Iterable[int]) -> None:
        indices = [index for sheet in sorted(set(wanted)) for index in sheets.patches(sheet)]
        nets, nodes, patches, grids = [], [], [], []
        for index in indices:
            patch = geometry.patches[index]
            numbers = geometry.nodes([index]).reshape(patch.points.shape[:2])
            for u, v in product(*(_spans(patch, axis, geometry.reach) for axis in range(2))):
                weights = None if patch.weights is None else patch.weights[u.rows, v.rows]
                points = patch.points[u.rows, v.rows]
                nets.append((points, (u.knots, v.knots), patch.degree, weights))
                nodes.append(numbers[u.rows, v.rows].ravel())
                patches.append(index)
                grids.append((u.breaks, v.breaks))
        self.atlas = pack(nets)
        self.nodes = np.concatenate(nodes)
        self.patch = np.array(patches)
        self.signs = sheets.signs[self.patch]
        self._sheet = sheets.of_patch[self.patch]
        self.boxes = np.array([[breaks[[0, -1]] for breaks in grid] for grid in grids])
        self.bands = _BAND * np.array([[np.diff(own)[[0, -1]] for own in grid] for grid in grids])
        self._apart = 10 * geometry.size  # further than any two points
        self._sample(grids)

    def _sample(self, grids: list[tuple[Floats, Floats]]) -> None:
        """Make the trees in which searches start, and a box round each tile with its bands."""
        lattices = [
            np.stack(np.meshgrid(*(subdivide(own, _SAMPLES_PER_ELEMENT) for own in grid)), axis=-1)
            for grid in grids
        ]
        counts = [lattice.size // 2 for lattice in lattices]
        self._sample_tile = np.repeat(np.arange(len(grids)), counts)
        self._sample_uv = np.vstack([lattice.reshape(-1, 2) for lattice in lattices])
        jets = self.jets(self._sample_tile, self._sample_uv)
        lengths = norms(jets[:, 1:3]) * self.bands.max(axis=2)[self._sample_tile]
        firsts = np.cumsum([0, *counts[:-1]])
        patches = self.patch[self._sample_tile]
        totals = np.column_stack([np.bincount(patches, own) for own in norms(jets[:, 1:3]).T])
        self.widths = totals[self.patch] / np.bincount(patches)[self.patch, None]
        margins = 2 * np.maximum.reduceat(lengths.max(axis=1), firsts)[:, None]
        self._lowest = np.minimum.reduceat(jets[:, 0], firsts) - margins
        self._highest = np.maximum.reduceat(jets[:, 0], firsts) + margins
        self._spacing = float(np.median(margins))
        normals = self.normals(self._sample_tile, jets)
        self._by_sheet = cKDTree(self._keys(jets[:, 0], normals, self._sheet[self._sample_tile]))
        self._by_tile = cKDTree(self._keys(jets[:, 0], normals, self._sample_tile))

    def _keys(self, points: Floats, normals: Floats, numbers: Ints) -> Floats:
        """Coordinates that are near only for one number, and for one side of a thin wedge."""
        return np.column_stack([points, self._spacing * normals, self._apart * numbers])

    def jets(self, tile: Ints, uv: Floats) -> Floats:
        """Those of the position."""
        return interpolate(self.atlas, self.atlas.points, tile, uv, 6)

    def normals(self, tile: Ints, jets: Floats) -> Floats:
        """The unit normals of the sheets."""
        return self.signs[tile, None] * units(np.cross(jets[:, 1], jets[:, 2]))

    def feet(self, points: Floats, sheets: Ints, normals: Floats) -> Feet:
        """Those of points on their sheets, whose normals there are roughly `normals`."""
        samples = self._by_sheet.query(self._keys(points, normals, sheets))[1]
        nearest = self._projected(np.arange(len(points)), points, samples)
        point, tile = self._also_near(nearest, sheets)
        facing = self.normals(nearest.tile, nearest.jets)[point]
        samples = self._by_tile.query(self._keys(nearest.jets[point, 0], facing, tile))[1]
        others = self._projected(point, points[point], samples)
        is_kept = dots(self.normals(tile, others.jets), facing) > _LEAST_COSINE
        both = Feet._make(map(np.concatenate, zip(nearest, others.only(is_kept), strict=True)))
        return both.only(both.point.argsort(kind="stable"))

    def _also_near(self, feet: Feet, sheets: Ints) -> tuple[Ints, Ints]:
        """Each foot's point with each other tile of its sheet in whose box it lies."""
        pairs = []
        for sheet in np.unique(sheets):
            points = np.flatnonzero(sheets == sheet)
            tiles = np.flatnonzero(self._sheet == sheet)
            places = feet.jets[points, None, 0]
            is_in = ((places >= self._lowest[tiles]) & (places <= self._highest[tiles])).all(axis=2)
            rows, columns = np.nonzero(is_in & (feet.tile[points, None] != tiles))
            pairs.append(np.stack([points[rows], tiles[columns]]))
        point, tile = np.hstack(pairs)
        return point, tile

    def _projected(self, numbers: Ints, points: Floats, samples: Ints) -> Feet:
        """The feet on the tiles of some samples, by Newton's method from those."""
        tile = self._sample_tile[samples]
        uv = self._sample_uv[samples]
        limits = self.boxes[tile] + _FARTHEST * self.bands[tile] * [-1, 1]
        active = np.arange(len(tile))
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            before = uv[active]
            jets = self.jets(tile[active], before)
            offsets = points[active] - jets[:, 0]
            steps = np.einsum("nac,nc->na", foot_slopes(jets, offsets), offsets)
            uv[active] = (before + steps).clip(limits[active, :, 0], limits[active, :, 1])
            active = active[abs(uv[active] - before).max(axis=1) > _SETTLED]
        return Feet(numbers, tile, uv, self.jets(tile, uv))

    def depths(self, feet: Feet) -> Floats:
        """How far ``(feet, 2, 2)`` each lies within each edge of its tile, in the parameters."""
        return (feet.uv[..., None] - self.boxes[feet.tile]) * [1, -1]

    def overshoots(self, feet: Feet) -> Floats:
        """How far in space each lies beyond its tile; zero within it."""
        lengths = self.depths(feet).min(axis=2) / (norms(dual_bases(feet.jets[:, 1:3])) + TINY)
        return np.maximum(-lengths.min(axis=1), 0.0)


def foot_slopes(jets: Floats, offsets: Floats) -> Floats:
    """The derivatives ``(n, 2, 3)`` of a foot's parameters by its point, which lies at an offset.

    The foot makes ``x_α · offset`` vanish, so ``(x_α · x_β - x_αβ · offset) du^β = x_α · dY``.
    """
    along_u, along_v = jets[:, 1], jets[:, 2]
    metric = np.stack([dots(along_u, along_u), dots(along_u, along_v), dots(along_v, along_v)])
    curved = metric - np.einsum("nkc,nc->kn", jets[:, 3:], offsets)
    # Beyond the centre of curvature there is no nearest point; the metric then leads back.
    is_convex = (curved[0] > 0) & (curved[0] * curved[2] > curved[1] ** 2)
    uu, uv, vv = np.where(is_convex, curved, metric)
    damping = _DAMPING * (uu + vv) + TINY
    uu = uu + damping
    vv = vv + damping
    adjugates = np.stack([vv, -uv, -uv, uu], axis=1).reshape(-1, 2, 2)
    return adjugates @ jets[:, 1:3] / (uu * vv - uv * uv + TINY)[:, None, None]
