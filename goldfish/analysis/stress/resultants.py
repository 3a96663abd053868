"""The forces and moments per length, at gauges.

The gauges read the elastic strains, and the section at each place makes the rest of them.
"""

from typing import NamedTuple

import numpy as np

from goldfish.analysis.model import Model
from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.stress.gauges import Gauges
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import Fields
from goldfish.mechanics.forms import AtSites
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.splines.atlas import interpolate
from goldfish.values import Floats

COMPONENTS = ("xx", "yy", "xy")
STRAIN_DATA = tuple(f"strain_{k}" for k in range(6))
LEAST_SINE = 1e-3
"""Of a direction's angle from the normal. Below it, the errors of a CAD surface turn the frame."""
_OFF_POLE = 1e-4
"""Of the way to where strains are read. There a pole has a normal, and as good as its own."""


class Resultants(NamedTuple):
    """The stress resultants at a point ``(3,)``, or at several ``(n, 3)``, each as (xx, yy, xy).

    x is a given direction projected on the unloaded surface, z the patch's normal, and y = z × x.

    Attributes:
        N: The membrane forces per length, ∫ σ dz. Tension is positive.
        M: The moments per length, ∫ σ z dz. A positive one stretches the top, where z points.
    """

    N: Floats
    M: Floats


class SurfaceTensors(NamedTuple):
    """The resultants at some points, free of the parametrization.

    Attributes:
        N: In global axes, ``(points, 3, 3)``.
        M: The same.
        normals: Those of the planes in which they lie, ``(points, 3)``.
    """

    N: Floats
    M: Floats
    normals: Floats

    def along(self, directions: Floats) -> Resultants:
        """The components for one direction, or one for each point. None may be a normal."""
        x = unit(tangential(directions, self.normals))
        y = np.cross(self.normals, x)

        def components(tensors: Floats) -> Floats:
            pairs = ((x, x), (y, y), (x, y))
            return np.column_stack([np.einsum("qi,qij,qj->q", a, tensors, b) for a, b in pairs])

        return Resultants(components(self.N), components(self.M))


def unit(vectors: Floats) -> Floats:
    """Vectors of length one; or zero, if they are."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + np.finfo(float).tiny)


def tangential(directions: Floats, normals: Floats) -> Floats:
    """Directions projected on the planes of some unit normals."""
    return directions - (directions * normals).sum(axis=-1, keepdims=True) * normals


def sines(directions: Floats, normals: Floats) -> Floats:
    """Of the angles between unit directions and unit normals."""
    return np.linalg.norm(np.cross(directions, normals), axis=-1)


def normals_at(geometry: Geometry, sites: Sites) -> Floats:
    """The unit normals ``(points, 3)``, at poles too."""
    inward = off_poles(geometry, sites).uv - sites.uv
    return _frames(geometry, Sites(sites.patch, sites.uv + _OFF_POLE * inward))[:, 2]


def _frames(geometry: Geometry, sites: Sites) -> Floats:
    """The axes ``(points, 3, 3)`` of a `Point`'s tensors, as rows: along u, across, the normal."""
    jets = interpolate(geometry.atlas, geometry.atlas.points, sites.patch[:, 0], sites.uv, 3)
    along = unit(jets[:, 1])
    normals = unit(np.cross(jets[:, 1], jets[:, 2]))
    return np.stack([along, np.cross(normals, along), normals], axis=1)


def tensors_at(
    geometry: Geometry, model: Model, fields: Fields, gauges: Gauges, places: np.ndarray
) -> SurfaceTensors:
    """The resultants at some places of the gauges. `geometry` is that of the design."""
    sites = off_poles(model.geometry, gauges.sites[places])
    strains = gauges.read(model, fields, strain_parts)[:, places]
    components = sample(model, fields, sites, _resultants, strain_data(strains))
    frames = _frames(geometry, sites)
    axes = frames[:, :2]
    in_plane = components.T[:, [0, 1, 1, 2, 3, 4, 4, 5]].reshape(-1, 2, 2, 2)
    forces, moments = (axes.swapaxes(1, 2) @ in_plane[:, k] @ axes for k in range(2))
    return SurfaceTensors(forces, moments, frames[:, 2])


def strain_parts(point: Point) -> list[Value]:
    """The elastic strains, scaled as `stress_parts` are, so that a fit of either gives the same."""
    strain, bending = point.elastic_strains
    return [*strain, *(bending * point.thickness)]


def weighted_strain(point: Point) -> Value:
    """The sum of the `strain_parts`, each times its own weight."""
    return sum(point.datum(f"weight_{k}") * part for k, part in enumerate(strain_parts(point)))


def strain_data(strains: Floats) -> dict[str, AtSites]:
    """The `strain_parts` at some sites, as data for `given_strains`."""
    return dict(zip(STRAIN_DATA, map(AtSites, strains), strict=True))


def given_strains(point: Point) -> tuple[Vector, Vector]:
    """The elastic strains that gauges have read, in place of those that the point has."""
    parts = as_vector(*map(point.datum, STRAIN_DATA))
    return parts[:3], parts[3:] / point.thickness


def _resultants(point: Point) -> list[Value]:
    forces, moments = point.resultants_of(*given_strains(point))
    return [*forces, *moments]
