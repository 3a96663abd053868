"""The forces and moments per length, and the share of the strength, at gauges.

The gauges read the elastic strains, and the section at each place makes the rest of them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from goldfish.analysis.model import Model
from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.stress.gauges import Gauges
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import Fields
from goldfish.mechanics.forms import AtSites, Form
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.splines.atlas import interpolate
from goldfish.values import Floats

COMPONENTS = ("xx", "yy", "xy")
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
    strains = gauges.read(model, fields, _strain_parts)[:, places]
    components = _of_strains(model, fields, sites, strains, _resultants)
    frames = _frames(geometry, sites)
    axes = frames[:, :2]
    in_plane = components.T[:, [0, 1, 1, 2, 3, 4, 4, 5]].reshape(-1, 2, 2, 2)
    forces, moments = (axes.swapaxes(1, 2) @ in_plane[:, k] @ axes for k in range(2))
    return SurfaceTensors(forces, moments, frames[:, 2])


def failure_at(model: Model, fields: Fields, gauges: Gauges, what: str) -> Floats:
    """The load over the load at first failure, at each place. `what` names it in an error."""
    # The form's own `reads` needs no other rank, unlike the engine's.
    reads = model.adopt(Form(_failure, model.surface)).reads()
    model.sections.require(reads, np.unique(gauges.sites.patch).tolist(), what)
    sites = off_poles(model.geometry, gauges.sites)
    strains = gauges.read(model, fields, _strain_parts)
    return _of_strains(model, fields, sites, strains, lambda point: [_failure(point)])[0]


def _strain_parts(point: Point) -> list[Value]:
    """The elastic strains, scaled as `stress_parts` are, so that a fit of either gives the same."""
    strain, bending = point.elastic_strains
    return [*strain, *(bending * point.thickness)]


def _of_strains(
    model: Model,
    fields: Fields,
    sites: Sites,
    strains: Floats,
    formula: Callable[[Point], Sequence[Value]],
) -> Floats:
    """The numbers of a formula that reads `_given_strains`, from `_strain_parts` at the sites."""
    data = {f"strain_{k}": AtSites(part) for k, part in enumerate(strains)}
    return sample(model, fields, sites, formula, data)


def _given_strains(point: Point) -> tuple[Vector, Vector]:
    parts = as_vector(*(point.datum(f"strain_{k}") for k in range(6)))
    return parts[:3], parts[3:] / point.thickness


def _resultants(point: Point) -> list[Value]:
    forces, moments = point.resultants_of(*_given_strains(point))
    return [*forces, *moments]


def _failure(point: Point) -> Value:
    return point.failure_of(*_given_strains(point))
