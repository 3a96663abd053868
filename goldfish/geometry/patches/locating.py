"""Finds the points of a geometry's surfaces that a point in space stands for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.box_tree import search
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.points.sites import Sites
from goldfish.splines.projection import project
from goldfish.splines.roundoff import SAME_POINT
from goldfish.values import Floats, Ints, finite_array, show, vector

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
    if distance > (reach or _default_reach(geometry)):
        raise _off_the_shell(geometry, target, what, patches)
    return sites


def _default_reach(geometry: Geometry) -> float:
    return max(geometry.size / _ROUNDING, geometry.reach)


def _off_the_shell(geometry: Geometry, point: Floats, what: str, patches: Selection) -> ModelError:
    site, distance = nearest(geometry, point, patches)
    where = "the shell" if patches is None else geometry.label(*geometry.indices(patches))
    return ModelError(
        f"{what} {show(point)} is not on {where}. The nearest point is "
        f"{show(site.positions(geometry.atlas)[0])} on {geometry.label(site.patch[0, 0])}, "
        f"{distance:.4g} away. Give a point of the undeformed mid-surface."
    )


def as_points(given: ArrayLike) -> Floats:
    """One point ``(3,)``, or any number of them ``(n, 3)``."""
    points = finite_array(given, "The point")
    if points.shape == (0,):
        return points.reshape(0, 3)
    if points.ndim not in (1, 2) or points.shape[-1] != 3:
        raise ModelError(
            "The point must be three numbers (x, y, z), or an array (n, 3) of points, but has the "
            f"shape {points.shape}. Give each point a row."
        )
    return points


def point_name(points: Floats, number: int) -> str:
    """What a message calls one of `as_points`, before its coordinates."""
    return "The point" if points.ndim == 1 else f"Point {number} at"


def locate_each(geometry: Geometry, points: Floats, patches: Selection = None) -> Sites:
    """The surface point meant by each of `as_points`, as `locate` finds it."""
    rows = points.reshape(-1, 3)
    radii = np.full(len(rows), _default_reach(geometry))
    sites, _ = _search(geometry, rows, radii, patches, np.zeros((len(rows), 0), np.int64))
    missed = np.flatnonzero(sites.patch[:, 0] < 0)
    if len(missed):
        error = _off_the_shell(geometry, rows[missed[0]], point_name(points, missed[0]), patches)
        if len(missed) > 1:
            raise ModelError(f"{error} In all, {len(missed):,} of {len(rows):,} points are off.")
        raise error
    return sites


def locate_sides(
    geometry: Geometry, points: Floats, patches: Selection = None
) -> tuple[Sites, Ints]:
    """Each of `as_points` on every patch that has it, so several times on a junction.

    Returns:
        The sites, and the number of the point that each stands for.
    """
    first = locate_each(geometry, points, patches)
    positions = first.positions(geometry.atlas)
    allowed = _allowed_gaps(geometry)
    widest = allowed.max(axis=1)
    active = np.arange(len(first))
    seen = first.patch
    sides = [first]
    owners = [active]
    # Each round finds the next nearest patch, for the points that had one in the last.
    while len(active):
        sites, distances = _search(geometry, positions[active], widest[seen[:, 0]], patches, seen)
        patch = sites.patch[:, 0]
        meets = np.flatnonzero((patch >= 0) & (distances <= allowed[seen[:, 0], patch]))
        sides.append(sites[meets])
        owners.append(active[meets])
        active = active[patch >= 0]
        seen = np.column_stack([seen, patch])[patch >= 0]
    return Sites.join(sides), np.concatenate(owners)


def _allowed_gaps(geometry: Geometry) -> Floats:
    """How far apart any two patches may be where they meet: some are joined across a gap."""
    gaps = np.zeros((len(geometry), len(geometry)))
    for junction in geometry.junctions:
        a, b = junction.patches
        gaps[a, b] = gaps[b, a] = max(gaps[a, b], junction.gap)
    return _GAP_MARGIN * gaps + SAME_POINT * geometry.size


def _search(
    geometry: Geometry, points: Floats, radii: Floats, patches: Selection, excluded: Ints
) -> tuple[Sites, Floats]:
    """The sites and the distances that `box_tree.search` finds."""
    chosen = np.zeros(len(geometry), bool)
    chosen[list(geometry.indices(patches))] = True
    # Copies have the one layout that is compiled for.
    points = np.array(points, order="C")
    excluded = np.array(excluded, order="C")
    tie = _TIE * geometry.size
    patch, uv, distances = search(
        geometry.box_tree, geometry.atlas, points, radii, chosen, excluded, tie
    )
    return Sites(patch[:, None], uv[:, None]), distances


def sites_near(geometry: Geometry, point: Floats, reach: float) -> list[Sites]:
    """The nearest point of each patch that comes within a distance of a point."""
    candidates = np.flatnonzero(_beyond_nets(geometry, point).max(axis=1) <= reach)
    feet = (nearest(geometry, point, geometry.patches[index]) for index in candidates)
    return [site for site, distance in feet if distance <= reach]
