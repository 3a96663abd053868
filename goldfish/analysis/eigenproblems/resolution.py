"""Finds the buckles that are too short for a mesh to show."""

import numpy as np

from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.errors import warn
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import (
    DISPLACEMENT,
    POSITION,
)
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, norm
from goldfish.splines.atlas import span_widths
from goldfish.splines.basis import gauss
from goldfish.values import Floats

_SQUARE = 15.0
"""A clamped square of side b buckles below this many π² D / b², in compression and in shear."""

_CYLINDER = 0.6
"""A cylinder of radius R buckles under an axial stress of this many E t / R."""


def warn_of_hidden_buckles(statics: Statics, displacement: Floats, factor: float) -> None:
    """Warn if a square as large as one element would buckle below the lowest factor found."""
    geometry = statics.model.geometry
    sites = off_poles(geometry, _quarter_points(geometry))
    fields = {**statics.design, DISPLACEMENT: displacement}
    a, shear, b, modulus, t, curvature, *speeds = sample(statics.model, fields, sites, _state)
    mean, radius = (a + b) / 2, np.hypot((a - b) / 2, shear)
    compression = (radius - mean - mean.clip(min=0)).clip(min=0)  # less the help of a cross tension
    sides = span_widths(geometry.atlas, sites.patch[:, 0], sites.uv[:, 0]).T * speeds
    side = np.minimum(sides.max(axis=0), np.min(speeds, axis=0))
    strength = modulus * (_SQUARE * (np.pi * t / side) ** 2 / 12 + _CYLINDER * t * curvature)
    usage = (compression / strength).reshape(-1, 4).mean(axis=1)
    if len(weak := np.flatnonzero(factor * usage > 1)):
        patches = sites.patch[4 * weak[np.argsort(-usage[weak])], 0]
        warn(
            f"The buckling factor {factor:.4g} is too high for this coarse mesh: "
            f"{geometry.label(*patches)} would buckle within one element, at a factor of about "
            f"{1 / usage.max():.2g} or less. Refine the geometry, to several elements across them."
        )


def _quarter_points(geometry: Geometry) -> Sites:
    """The 2 x 2 Gauss points of each element, element after element."""
    parts = []
    for index, patch in enumerate(geometry):
        u, v = (gauss(breaks, 2)[0] for breaks in patch.breaks)
        grid = np.broadcast_arrays(u[:, None, :, None], v[None, :, None, :])
        uv = np.stack(grid, axis=-1).reshape(-1, 1, 2)
        parts.append(Sites(np.full((len(uv), 1), index), uv))
    return Sites.join(parts)


def _state(point: Point) -> list[Value]:
    """The membrane stress in the equivalent sheet, that sheet, its curvature, and both speeds."""
    x = point.jet(POSITION)
    k11, k12, k22 = point.curvature
    curvature = np.sqrt(k11 * k11 + 2 * k12 * k12 + k22 * k22)
    sheet = point.equivalent_sheet
    membrane_forces, _ = point.resultants
    return [*(membrane_forces / sheet.thickness), *sheet, curvature, norm(x[1]), norm(x[2])]
