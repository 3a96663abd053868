"""Evaluates a formula at chosen points of the surfaces, with NumPy."""

from collections.abc import Callable, Sequence

import numpy as np

from goldfish.analysis.model import Model
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.constitutive import Law
from goldfish.mechanics.fields import DISPLACEMENT, POSITION, THICKNESS, Field, Fields
from goldfish.mechanics.forms import AtSites, Data, values_at
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import NUMPY, Scalar, Value, Vector, as_vector, raw
from goldfish.runtime.threads import each
from goldfish.splines.atlas import Atlas, interpolate, spans
from goldfish.splines.extraction import lagrange_grid
from goldfish.values import Floats, Ints

_LEAST_AREA_ELEMENT = 0.4
"""Strains are read where the area element is at least this share of that in the element's middle.
At the singular corners of a disc of 16 x 16 elements, the stress is then within 1%."""
_BISECTIONS = 12
"""These place a moved point to 1/4096 of its way to the middle of the element."""
_CHUNK_POINTS = 8192
"""Points to a thread's task: enough to repay the formula's Python, and few enough for the cache."""
_USUAL_FIELDS = (POSITION, THICKNESS, DISPLACEMENT)


def lagrange_sites(geometry: Geometry, patches: Sequence[int] | None = None) -> Sites:
    """The Lagrange nodes of some patches, or of all: patch after patch, v running fastest."""
    parts = []
    for index in range(len(geometry)) if patches is None else patches:
        uv = lagrange_grid(geometry.patches[index]).reshape(-1, 1, 2)
        parts.append(Sites(np.full((len(uv), 1), index), uv))
    return Sites.join(parts)


def off_poles(geometry: Geometry, sites: Sites) -> Sites:
    """The points, moved into their elements from wherever the parametrization degenerates.

    At a pole, at a corner whose edges run on in one line, or at doubled control points, the area
    element vanishes. A strain there is a small error divided by nearly nothing.
    """
    atlas = geometry.atlas
    patch = sites.patch[:, 0]
    uv = sites.uv[:, 0]
    index = spans(atlas, patch, uv)
    middles = (atlas.knots[index] + atlas.knots[index + 1]) / 2
    needed = _LEAST_AREA_ELEMENT * _area_elements(atlas, patch, middles)
    degenerate = np.flatnonzero(_area_elements(atlas, patch, uv) < needed)
    # Bisect between each such point and the middle of its element; `inner` stays regular.
    outer = uv[degenerate]
    inner = middles[degenerate]
    for _ in range(_BISECTIONS if len(degenerate) else 0):
        trial = (outer + inner) / 2
        is_regular = _area_elements(atlas, patch[degenerate], trial) >= needed[degenerate]
        outer = np.where(is_regular[:, None], outer, trial)
        inner = np.where(is_regular[:, None], trial, inner)
    moved = sites.uv.copy()
    moved[degenerate, 0] = inner
    return Sites(sites.patch, moved)


def _area_elements(atlas: Atlas, patch: Ints, uv: Floats) -> Floats:
    """The area per unit of the parameters, ``|∂x/∂u × ∂x/∂v|``, at each point."""
    jets = interpolate(atlas, atlas.points, patch, uv, 3)
    return np.linalg.norm(np.cross(jets[:, 1], jets[:, 2]), axis=1)


def field_at(model: Model, coefficients: Floats, sites: Sites) -> Floats:
    """The values ``(points, components)`` of a field."""
    return interpolate(model.geometry.atlas, coefficients, sites.patch[:, 0], sites.uv)[:, 0]


def sample(
    model: Model,
    fields: Fields,
    sites: Sites,
    formula: Callable[[Point], Sequence[Value]],
    data: Data | None = None,
    law: Law | None = None,
) -> Floats:
    """The numbers ``(numbers, points)`` of a formula, which reads the model's data and `data`.

    One that reads strains or normals needs sites that are `off_poles`. A `law` of their own
    sections spares the work for the shell's others.
    """
    all_data = {**model.data, **(data or {})}
    chunks = [slice(first, first + _CHUNK_POINTS) for first in range(0, len(sites), _CHUNK_POINTS)]
    parts: dict[int, Floats] = {}

    def evaluate(number: int) -> None:
        source = _ArraySource(
            model, fields, sites, all_data, chunks[number] if chunks else slice(0)
        )
        point = Point(source, model.kinematics, law or model.sections.law)
        parts[number] = np.array([np.broadcast_to(raw(v), source.size) for v in formula(point)])

    each(evaluate, range(max(len(chunks), 1)))
    return np.hstack([parts[number] for number in sorted(parts)])


class _ArraySource:
    """A `Source` whose numbers are arrays, with an entry for each of some `chosen` sites."""

    def __init__(
        self, model: Model, fields: Fields, sites: Sites, data: Data, chosen: slice
    ) -> None:
        self._atlas = model.geometry.atlas
        self._fields = fields
        self._sites = sites[chosen]
        self._data = data
        self._chosen = chosen
        self._jets: dict[Field, list[Vector]] = {}
        self.size = len(self._sites)

    def jet(self, field: Field) -> Sequence[Vector]:
        if field not in self._jets:
            # The basis costs more than the sums, so the fields that all formulas read share one.
            usual = [own for own in _USUAL_FIELDS if own in self._fields]
            self._interpolate(usual if field in usual else [field])
        return self._jets[field]

    def _interpolate(self, fields: Sequence[Field]) -> None:
        coefficients = np.hstack([self._fields[field] for field in fields])
        values = interpolate(self._atlas, coefficients, self._sites.patch[:, 0], self._sites.uv, 6)
        ends = np.cumsum([field.components for field in fields])
        by_field = np.split(np.ascontiguousarray(values.transpose(1, 2, 0)), ends[:-1], axis=1)
        for field, rows in zip(fields, by_field, strict=True):
            self._jets[field] = [as_vector(*(Scalar(c, NUMPY) for c in row)) for row in rows]

    def datum(self, name: str) -> Value:
        datum = self._data[name]
        if isinstance(datum, AtSites):
            return Scalar(datum.values[self._chosen], NUMPY)
        return Scalar(np.broadcast_to(values_at(datum, self._sites.patch[:, 0]), self.size), NUMPY)
