"""Finds a sliding face that has run into another, or through it."""

from collections.abc import Sequence

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.sliding.curves import Curve
from goldfish.geometry.sliding.newton import SlidingError
from goldfish.geometry.sliding.sheets import Sheets, units
from goldfish.splines.atlas import interpolate
from goldfish.splines.projection import project
from goldfish.values import Floats, Ints, dots

_GRID = np.stack(np.meshgrid(*[np.linspace(0, 1, 9)] * 2), axis=-1).reshape(-1, 2)
"""The parameters at which a patch is tried. Flat faces first touch at their edges."""
_CLEARANCE = 2.0
"""In tolerances. Faces that stay so far apart are not joined when their CAD file is read."""


class Collisions:
    """Holds the sheets that move against those that they are not joined to."""

    def __init__(self, geometry: Geometry, sheets: Sheets, curves: Sequence[Curve]) -> None:
        self._geometry = geometry
        of_patch = sheets.of_patch
        is_joined = np.eye(of_patch.max() + 1, dtype=bool)
        for junction in geometry.junctions:
            first, second = of_patch[list(junction.patches)]
            is_joined[first, second] = is_joined[second, first] = True
        moving = [of_patch[curve.patches[0]] for curve in curves]
        self._moving = np.flatnonzero(np.isin(of_patch, moving))
        self._may_collide = ~is_joined[of_patch[self._moving]][:, of_patch]

    def require_none(self, points: Floats) -> None:
        """Raise a `SlidingError` if any has with these control points."""
        geometry = self._geometry
        moving, others = self._near_pairs(points)
        if not len(moving):
            return
        # Each is tried against the other, as either may be much the smaller.
        own = np.append(moving, others).repeat(len(_GRID))
        met = np.append(others, moving).repeat(len(_GRID))
        uv = np.tile(_GRID, (2 * len(moving), 1))
        atlas = geometry.atlas._replace(points=np.array(points))
        positions = interpolate(atlas, points, own, uv)[:, 0]
        feet, distances = project(atlas, met, positions, np.full(uv.shape, 0.5))

        def heights(at: Floats) -> Floats:
            """Of each point over the plane at its foot."""
            jets = interpolate(atlas, at, met, feet, 3)
            offsets = interpolate(atlas, at, own, uv)[:, 0] - jets[:, 0]
            return dots(offsets, units(np.cross(jets[:, 1], jets[:, 2])))

        before, after = heights(geometry.atlas.points), heights(points)
        clearance = _CLEARANCE * geometry.reach
        is_facing = distances**2 - after**2 <= clearance**2
        was_apart = abs(before) > clearance
        hits = np.flatnonzero(is_facing & was_apart & (after * np.sign(before) < clearance))
        if len(hits):
            pair = hits[0] // len(_GRID) % len(moving)
            raise SlidingError(
                f"In this design {geometry.label(moving[pair])} slides into "
                f"{geometry.label(others[pair])}. Give the variable that moves it tighter bounds."
            )

    def _near_pairs(self, points: Floats) -> tuple[Ints, Ints]:
        """The pairs of patches for which the boxes round their ways from the baseline overlap."""
        geometry = self._geometry
        firsts = geometry.offsets[:-1]
        margin = _CLEARANCE * geometry.reach
        lowest = np.minimum.reduceat(np.minimum(points, geometry.atlas.points), firsts) - margin
        highest = np.maximum.reduceat(np.maximum(points, geometry.atlas.points), firsts)
        is_near = (lowest[self._moving, None] <= highest) & (highest[self._moving, None] >= lowest)
        rows, others = np.nonzero(is_near.all(axis=2) & self._may_collide)
        return self._moving[rows], others
