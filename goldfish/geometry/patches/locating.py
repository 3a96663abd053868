"""Finds the points of a geometry's surfaces that a point in space stands for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.points.sites import Sites
from goldfish.splines.projection import project
from goldfish.values import Floats, show, vector

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry


def nearest(geometry: Geometry, point: Floats, patches: Selection = None) -> tuple[Sites, float]:
    """The point of the surfaces that is nearest to a point in space, and its distance."""
    outside = np.maximum(geometry.net_boxes[:, 0] - point, point - geometry.net_boxes[:, 1])
    least = np.linalg.norm(outside.clip(min=0), axis=1)
    best, distance = (0, np.zeros(2)), np.inf
    for index in sorted(geometry.indices(patches), key=least.__getitem__):
        if least[index] >= distance:
            break
        patch = geometry.patches[index]
        grid = np.stack(np.meshgrid(patch.samples(0, 16, 2), patch.samples(1, 16, 2)), -1)
        starts = grid.reshape(-1, 2)
        starts = starts[np.argsort(np.linalg.norm(patch(*starts.T) - point, axis=1))[:6]]
        targets = np.tile(point, (len(starts), 1))
        uv, found = project(geometry.atlas, np.full(len(starts), index), targets, starts)
        if found.min() < distance - 1e-12 * geometry.size:
            best, distance = (index, uv[found.argmin()]), float(found.min())
    return Sites.single(*best), distance


def locate(
    geometry: Geometry,
    point: ArrayLike,
    what: str,
    reach: float | None = None,
    patches: Selection = None,
) -> Sites:
    """The surface point meant by `point`, which must be within `reach` of it.

    The default reach is 1/200 of the size, so that rounded coordinates are found.
    """
    target = vector(point, what)
    sites, distance = nearest(geometry, target, patches)
    if distance > (reach or max(geometry.size / 200, geometry.reach)):
        raise ModelError(
            f"{what} {show(target)} is not on the shell. The nearest point is "
            f"{show(sites.positions(geometry.atlas)[0])} on {geometry.label(sites.patch[0, 0])}, "
            f"{distance:.4g} away. Give a point of the undeformed mid-surface."
        )
    return sites


def locate_all(geometry: Geometry, point: ArrayLike, what: str, patches: Selection = None) -> Sites:
    """The surface point meant by `point`, on each patch that has it: several on a junction."""
    first = locate(geometry, point, what, patches=patches)
    index, position = int(first.patch[0, 0]), first.positions(geometry.atlas)[0]
    # Sheets that are joined across a gap meet all the same.
    gaps = {sum(j.patches) - index: j.gap for j in geometry.junctions if index in j.patches}
    chosen, found = set(geometry.indices(patches)) - {index}, [first]
    for site in sites_near(geometry, position, 2 * max([geometry.reach, *gaps.values()])):
        other = int(site.patch[0, 0])
        distance = np.linalg.norm(site.positions(geometry.atlas)[0] - position)
        if other in chosen and distance <= 1.01 * gaps.get(other, 0.0) + 1e-7 * geometry.size:
            found.append(site)
    return Sites.join(found)


def sites_near(geometry: Geometry, point: Floats, reach: float) -> list[Sites]:
    """The nearest point of each patch that comes within a distance of a point."""
    outside = np.maximum(geometry.net_boxes[:, 0] - point, point - geometry.net_boxes[:, 1])
    candidates = np.flatnonzero(outside.max(axis=1) <= reach)
    feet = (nearest(geometry, point, geometry.patches[index]) for index in candidates)
    return [site for site, distance in feet if distance <= reach]
