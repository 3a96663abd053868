"""Finds the points of a geometry's surfaces that a point in space stands for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.points.sites import Sites
from goldfish.splines.projection import project
from goldfish.splines.roundoff import SAME_POINT
from goldfish.values import Floats, show, vector

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry

_STARTS = 6
"""A projection starts from so many of the nearest samples, as one may lead to a local minimum."""
_TIE = 1e-12
"""Of the model's size. Among patches that are equally near to within this, the first is taken."""
_ROUNDING = 200
"""A user's point may be off by the model's size over this, as coordinates of three digits are."""
_GAP_MARGIN = 1.01
"""A junction's gap is measured at samples, and may be a little wider between them."""


def nearest(geometry: Geometry, point: Floats, patches: Selection = None) -> tuple[Sites, float]:
    """The point of the surfaces that is nearest to a point in space, and its distance."""
    lower_bounds = np.linalg.norm(_beyond_nets(geometry, point).clip(min=0), axis=1)
    best = Sites.single(0, np.zeros(2))
    least = np.inf
    for index in sorted(geometry.indices(patches), key=lower_bounds.__getitem__):
        if lower_bounds[index] >= least:
            break
        uv, distance = _nearest_on_patch(geometry, index, point)
        if distance < least - _TIE * geometry.size:
            best = Sites.single(index, uv)
            least = distance
    return best, least


def _nearest_on_patch(geometry: Geometry, index: int, point: Floats) -> tuple[Floats, float]:
    patch = geometry.patches[index]
    u, v = (patch.samples(axis, least=16, each=2) for axis in range(2))
    samples = np.stack(np.meshgrid(u, v), axis=-1).reshape(-1, 2)
    order = np.argsort(np.linalg.norm(patch(*samples.T) - point, axis=1))
    starts = samples[order[:_STARTS]]
    targets = np.tile(point, (len(starts), 1))
    uv, distances = project(geometry.atlas, np.full(len(starts), index), targets, starts)
    return uv[distances.argmin()], float(distances.min())


def _beyond_nets(geometry: Geometry, point: Floats) -> Floats:
    """How far a point lies outside the box of each control net, ``(patches, 3)``."""
    return np.maximum(geometry.net_boxes[:, 0] - point, point - geometry.net_boxes[:, 1])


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
    if distance > (reach or max(geometry.size / _ROUNDING, geometry.reach)):
        raise ModelError(
            f"{what} {show(target)} is not on the shell. The nearest point is "
            f"{show(sites.positions(geometry.atlas)[0])} on {geometry.label(sites.patch[0, 0])}, "
            f"{distance:.4g} away. Give a point of the undeformed mid-surface."
        )
    return sites


def locate_all(geometry: Geometry, point: ArrayLike, what: str, patches: Selection = None) -> Sites:
    """The surface point meant by `point`, on each patch that has it: several on a junction."""
    first = locate(geometry, point, what, patches=patches)
    index = int(first.patch[0, 0])
    position = first.positions(geometry.atlas)[0]
    # Sheets that are joined across a gap meet all the same.
    gaps = {sum(j.patches) - index: j.gap for j in geometry.junctions if index in j.patches}
    chosen = set(geometry.indices(patches)) - {index}
    found = [first]
    for site in sites_near(geometry, position, 2 * max([geometry.reach, *gaps.values()])):
        other = int(site.patch[0, 0])
        distance = np.linalg.norm(site.positions(geometry.atlas)[0] - position)
        allowed = _GAP_MARGIN * gaps.get(other, 0.0) + SAME_POINT * geometry.size
        if other in chosen and distance <= allowed:
            found.append(site)
    return Sites.join(found)


def sites_near(geometry: Geometry, point: Floats, reach: float) -> list[Sites]:
    """The nearest point of each patch that comes within a distance of a point."""
    candidates = np.flatnonzero(_beyond_nets(geometry, point).max(axis=1) <= reach)
    feet = (nearest(geometry, point, geometry.patches[index]) for index in candidates)
    return [site for site, distance in feet if distance <= reach]
