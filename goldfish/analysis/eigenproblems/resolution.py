"""Finds the buckles that are too short for a mesh to show.

It compares the stress in each element with the classical buckling stresses of a plate and of a
cylinder (Timoshenko and Gere, Theory of Elastic Stability, 1961).
"""

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.errors import warn
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import POSITION
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, norm
from goldfish.splines.atlas import span_widths
from goldfish.splines.basis import gauss
from goldfish.values import Floats

_SQUARE = 15.0
"""A clamped square of side b buckles below this many π² D / b², in compression and in shear."""

_CYLINDER = 0.6
"""A cylinder of radius R buckles under an axial stress of this many E t / R."""

_POINTS_PER_ELEMENT = 4
"""The 2 x 2 Gauss points, over which an element's stress is averaged."""


def warn_of_hidden_buckles(
    statics: Statics, case: Case, displacement: Floats, factor: float
) -> None:
    """Warn if a square as large as one element would buckle below the lowest factor found."""
    geometry = statics.model.geometry
    sites = off_poles(geometry, _gauss_points(geometry))
    usage = _usage(statics, case, displacement, sites).reshape(-1, _POINTS_PER_ELEMENT).mean(axis=1)
    buckled = np.flatnonzero(factor * usage > 1)
    if len(buckled):
        worst_first = buckled[np.argsort(-usage[buckled])]
        patches = sites.patch[_POINTS_PER_ELEMENT * worst_first, 0]
        warn(
            f"The buckling factor {factor:.4g} is too high for this coarse mesh: "
            f"{geometry.label(*patches)} would buckle within one element, at a factor of about "
            f"{1 / usage.max():.2g} or less. Refine the geometry, to several elements across them."
        )


def _usage(statics: Statics, case: Case, displacement: Floats, sites: Sites) -> Floats:
    """At each site, the compressive stress over that at which its element would buckle."""
    model = statics.model
    fields = statics.state(case, displacement)
    s11, s12, s22, modulus, thickness, curvature, *speeds = sample(model, fields, sites, _state)
    # Mohr's circle gives the largest compression, which a tension across it relieves.
    centre = (s11 + s22) / 2
    radius = np.hypot((s11 - s22) / 2, s12)
    compression = (radius - centre - centre.clip(min=0)).clip(min=0)
    # The square has the element's longer side, but is no wider than the patch.
    sides = span_widths(model.geometry.atlas, sites.patch[:, 0], sites.uv[:, 0]).T * speeds
    side = np.minimum(sides.max(axis=0), np.min(speeds, axis=0))
    plate_strain = _SQUARE * (np.pi * thickness / side) ** 2 / 12
    cylinder_strain = _CYLINDER * thickness * curvature
    return compression / (modulus * (plate_strain + cylinder_strain))


def _gauss_points(geometry: Geometry) -> Sites:
    """The 2 x 2 Gauss points of each element, element after element."""
    parts = []
    for index, patch in enumerate(geometry):
        u, v = (gauss(breaks, 2)[0] for breaks in patch.breaks)
        grid = np.broadcast_arrays(u[:, None, :, None], v[None, :, None, :])
        uv = np.stack(grid, axis=-1).reshape(-1, 1, 2)
        parts.append(Sites(np.full((len(uv), 1), index), uv))
    return Sites.join(parts)


def _state(point: Point) -> list[Value]:
    """The equivalent sheet's stress (11, 12, 22), modulus and thickness; then its geometry.

    That is the size of the curvature, and the length per unit of u and of v.
    """
    position = point.jet(POSITION)
    k11, k12, k22 = point.curvature
    curvature = np.sqrt(k11 * k11 + 2 * k12 * k12 + k22 * k22)
    sheet = point.equivalent_sheet
    membrane_forces, _ = point.resultants
    stress = membrane_forces / sheet.thickness
    return [*stress, *sheet, curvature, norm(position[1]), norm(position[2])]
