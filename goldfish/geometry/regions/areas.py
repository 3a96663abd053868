"""The parts of patches that lie in boxes, as cells that follow the boundary."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points import bezier
from goldfish.geometry.points.cells import Cells, square_grid
from goldfish.geometry.regions.level_sets import SLIVER, Tiles, deflated, graphs, monotone
from goldfish.geometry.regions.nets import Nets, noise_of, patches_near, slack_of
from goldfish.splines.projection import project
from goldfish.splines.roundoff import SAME_POINT
from goldfish.values import Floats, Ints

_WHOLE = 1e-7
"""An element of which a smaller share is left out is whole, as when a plane only touches it."""
_STARTS = square_grid(np.array([0.1, 0.5, 0.9]))
"""The shares of each cell from which a point is projected on it."""


@dataclass(frozen=True, eq=False)
class Area:
    """Parts of faces.

    Attributes:
        geometry: That on which it was found. On a moved one, it keeps its parameters.
        boxes: The lowest and the highest corner of the boxes that it lies in, ``(boxes, 2, 3)``.
        cells: Whole elements and parts of them, element after element.
    """

    geometry: Geometry
    boxes: Floats
    cells: Cells

    def contains(self, geometry: Geometry, positions: Floats) -> np.ndarray:
        """Which points in space lie on it, within the geometry's reach."""
        reach = geometry.reach
        result = np.zeros(len(positions), bool)
        for index in np.unique(self.cells.patch):
            near = is_within(positions, geometry.net_boxes[index], reach)
            chosen = np.flatnonzero(near & ~result)
            if not len(chosen):
                continue
            starts = self.cells[self.cells.patch == index].at(_STARTS)
            _, nearest = KDTree(starts.positions(geometry.atlas)).query(positions[chosen])
            patch = np.full(len(chosen), index)
            uv, distances = project(geometry.atlas, patch, positions[chosen], starts.uv[nearest, 0])
            feet = self.geometry.patches[index](*uv.T)
            in_a_box = is_within(feet[:, None], self.boxes, reach).any(axis=1)
            result[chosen] = in_a_box & (distances <= reach)
        return result


def is_within(points: Floats, bounds: Floats, margin: float = 0.0) -> Any:
    """Which points ``(..., 3)`` lie in boxes ``(..., 2, 3)``, or a margin beyond them."""
    above = points >= bounds[..., 0, :] - margin
    return (above & (points <= bounds[..., 1, :] + margin)).all(axis=-1)


def area_within(geometry: Geometry, boxes: Floats) -> Area | None:
    """What lies in any of some boxes ``(boxes, 2, 3)``; `None` if that has no area."""
    indices = sorted({index for bounds in boxes for index in patches_near(geometry, bounds)})
    if not indices:
        return None
    nets = Nets.of(geometry, indices)
    bounds = _bounds_by_element(geometry, nets, boxes)
    low, high = (corner[:, None] for corner in nets.hulls())
    noise = noise_of(geometry)
    is_whole = (is_within(low, bounds, noise) & is_within(high, bounds, noise)).any(axis=1)
    overlaps = (high > bounds[:, :, 0] + noise) & (low < bounds[:, :, 1] - noise)
    meets = np.all(overlaps & (bounds[:, :, 0] < bounds[:, :, 1]), axis=2)
    crossed = np.flatnonzero(meets.any(axis=1) & ~is_whole)

    parts = []
    owners = []
    if len(crossed):
        # A box that misses an element is put out of its way, so that its planes divide nothing.
        own_bounds = np.where(meets[crossed, :, None, None], bounds[crossed], np.inf)
        cells, element = _cells_within(geometry, nets[crossed], own_bounds)
        kept = np.bincount(element, _parametric_areas(cells), len(crossed))
        is_whole[crossed] = kept >= (1 - _WHOLE) * nets.elements.widths[crossed].prod(axis=1)
        is_part = ~is_whole[crossed[element]]
        if is_part.any():
            parts.append(cells[is_part])
            owners.append(crossed[element[is_part]])
    cells = Cells.join([nets.elements[is_whole], *parts])
    order = np.concatenate([np.flatnonzero(is_whole), *owners]).argsort(kind="stable")
    return Area(geometry, boxes, cells[order]) if len(order) else None


def _bounds_by_element(geometry: Geometry, nets: Nets, boxes: Floats) -> Floats:
    """The boxes as each element is held against them, ``(elements, boxes, 2, 3)``.

    What lies in the plane of a side is inside of it. A patch that passes a side by no more than its
    slack is wholly inside or outside.
    """
    low, high = (corner[:, None, None] - boxes for corner in nets.hulls())
    in_plane = np.maximum(-low, high) <= SAME_POINT * geometry.size
    low, high = (corner[:, None, None] - boxes for corner in nets.patch_hulls())
    in_plane |= np.maximum(-low, high) <= geometry.reach
    slack = slack_of(geometry)[nets.elements.patch, None, None, None]
    bounds = np.where(low >= -slack, -np.inf, np.where(high <= slack, np.inf, boxes))
    return np.where(in_plane, np.array([[-np.inf], [np.inf]]), bounds)


def _cells_within(geometry: Geometry, nets: Nets, bounds: Floats) -> tuple[Cells, Ints]:
    """The parts of elements that lie within their `bounds`, and the element of each."""
    noise = noise_of(geometry)
    elements = nets.elements
    tiles = Tiles.whole(elements.low, elements.high, _distances(nets, bounds, noise))
    strips, heights, _ = graphs(monotone(tiles, np.full(len(elements), noise), steep=False))
    strips, heights = _uncrossed(strips, heights)

    # The graphs divide each strip into layers. A missing one lies on the bottom.
    order = heights.mean(axis=2).argsort(axis=1)
    heights = np.take_along_axis(heights, order[..., None], axis=1)
    rims = np.ones_like(heights[:, :1])
    heights = np.concatenate([0 * rims, heights, rims], axis=1)
    strip, layer = np.nonzero(np.diff(heights.mean(axis=2)) > SLIVER)
    layers = strips[strip]
    rails = np.stack([layers.curves(heights[strip, layer + k]) for k in range(2)], axis=1)
    cells = Cells.between(elements.patch[layers.element], rails)

    # No plane crosses a cell, so the mean of some of its points lies on the same side of each.
    points = cells.gauss_points(2).positions(geometry.atlas)
    centres = points.reshape(len(cells), -1, 3).mean(axis=1)
    inside = is_within(centres[:, None], bounds[layers.element]).any(axis=1)
    # Where a plane only touches an element, round-off leaves specks on its far side.
    is_deep = is_within(centres[:, None], bounds[layers.element], -noise).any(axis=1)
    inside &= np.isin(layers.element, layers.element[is_deep])
    return cells[inside], layers.element[inside]


def _distances(nets: Nets, bounds: Floats, noise: float) -> Floats:
    """For each element, polynomials that vanish on the planes that cross it; ones fill the rest."""
    low, high = (corner[..., None] for corner in nets.hulls())
    planes = np.sort(bounds.reshape(len(bounds), -1, 3).swapaxes(1, 2), axis=2)
    crosses = (low + noise < planes) & (planes < high - noise)
    crosses[..., 1:] &= planes[..., 1:] > planes[..., :-1] + noise
    element, axis, number = np.nonzero(crosses)
    offsets = nets.points[element, axis] - planes[element, axis, number][:, None, None]
    place = np.arange(len(element)) - element.searchsorted(element)
    values = np.ones((len(bounds), place.max(initial=0) + 1, *nets.weights.shape[1:]))
    values[element, place], _ = deflated(offsets * nets.weights[element], noise)
    return values


def _uncrossed(strips: Tiles, heights: Floats) -> tuple[Tiles, Floats]:
    """The strips, divided where two graphs cross, as they do at a corner of the area."""
    pairs = np.array(list(combinations(range(heights.shape[1]), 2)))
    if not len(pairs):
        return strips, heights
    gaps = heights[:, pairs[:, 0]] - heights[:, pairs[:, 1]]
    gaps[abs(gaps).max(axis=2) <= SLIVER] = 0.0
    row, cuts = bezier.roots(gaps.reshape(-1, gaps.shape[2]))
    row, start, end = bezier.intervals(len(strips), row // len(pairs), cuts, SLIVER)
    return strips[row].between(start, end), bezier.restricted(heights[row], start, end)


def _parametric_areas(cells: Cells) -> Floats:
    weights = cells.gauss_points(3).area
    assert weights is not None
    return weights.reshape(len(cells), 9).sum(axis=1)
