"""Restates IGES curves and surfaces with their matrices worked in.

OpenCASCADE discards a matrix that is rounded, chained or stretched. What is made here has none,
or a single exact rotation.
"""

from collections.abc import Sequence

import numpy as np

from goldfish.cad.iges.entities import FORM_FIELD, DamageError, Entity, Model, reals, with_field
from goldfish.cad.iges.kinds import CURVES, SURFACES, Form, Kind, Use
from goldfish.cad.iges.nets import (
    CURVE_KNOTS,
    ends_and_middle,
    layout_of,
    spline_of_arc,
    within_range,
)
from goldfish.cad.iges.placements import (
    IDENTITY,
    is_identity,
    is_rigid,
    matrix_at,
    mirrors,
    stretch_of,
)
from goldfish.values import Floats

_PART_INDICES = {
    Kind.PLANE: [5],
    Kind.RULED_SURFACE: [1, 2],
    Kind.SURFACE_OF_REVOLUTION: [1, 2],
    Kind.TABULATED_CYLINDER: [1],
    Kind.OFFSET_CURVE: [1],
    Kind.OFFSET_SURFACE: [5],
    Kind.PLANE_SURFACE: [1, 2, 3],
    Kind.CYLINDRICAL_SURFACE: [1, 2, 4],
    Kind.CONICAL_SURFACE: [1, 2, 5],
    Kind.SPHERICAL_SURFACE: [1, 3, 4],
    Kind.TOROIDAL_SURFACE: [1, 2, 5],
}
"""The parameters that point to the curves, points, directions or base surface of an entity."""

_WITH_REFERENCE_DIRECTION = {
    Kind.PLANE_SURFACE,
    Kind.CYLINDRICAL_SURFACE,
    Kind.CONICAL_SURFACE,
    Kind.TOROIDAL_SURFACE,
}
"""The surfaces whose last such pointer is there only in form 1."""

_PARTS = CURVES | SURFACES | {Kind.POINT, Kind.DIRECTION, Kind.CONNECT_POINT}
"""All that can be restated."""

_LENGTH_POWERS = {
    Kind.CIRCULAR_ARC: [1] * 7,
    Kind.CONIC_ARC: [-2, -2, -2, -1, -1, 0, 1, 1, 1, 1, 1],
}
"""The power of length in each parameter of an arc. A conic has the six coefficients of
A x² + B x y + C y² + D x + E y + F = 0, and then, like a circle, only coordinates."""

_HEIGHT_INDEX = {Kind.CIRCULAR_ARC: 1, Kind.CONIC_ARC: 7}
"""The parameter ZT, which is the height of an arc's plane."""


def restated(
    model: Model, pointer: int, outer: Floats = IDENTITY, *, boundary: bool = False
) -> int:
    """The pointer to a curve or a surface under its own matrix and then `outer`.

    A `boundary` is a curve whose parameter does not matter.
    """
    with model.reading(pointer, _PARTS) as entity:
        matrix = outer @ matrix_at(model, entity.matrix) if entity.matrix else outer
        new = _transformed(model, entity, matrix, boundary=boundary)
        if new is None:
            raise DamageError(
                f"{model.label(pointer)} is stretched or mirrored by a matrix, which is read only "
                "for splines"
            )
    return pointer if new == entity else model.add(new)


def _transformed(model: Model, entity: Entity, matrix: Floats, *, boundary: bool) -> Entity | None:
    """An entity under a map, or `None` if its type cannot express the result."""
    if entity.kind == Kind.COMPOSITE_CURVE:
        indices = entity.span(2, entity.integer(1))
        return entity.changed(
            {k: restated(model, entity.integer(k), matrix, boundary=boundary) for k in indices}
        )
    entity = with_restated_parts(model, entity)
    if is_identity(matrix):
        return entity.changed({}) if entity.matrix else entity
    if (
        entity.kind == Kind.CIRCULAR_ARC
        and boundary
        and not (is_rigid(matrix) and entity.use != Use.PARAMETRIC)
    ):
        entity = spline_of_arc(entity)
    if entity.kind == Kind.COPIOUS_DATA:
        entity = _spatial_path(entity)
    starts = _point_indices(entity)
    if starts:
        return _with_points_moved(entity, starts, matrix)
    values: dict[int, float] = {}
    stretch = stretch_of(matrix) if entity.kind in _LENGTH_POWERS else None
    if stretch:
        # A plane curve takes a stretch into its numbers, and a mirror by turning its plane over.
        powers = _LENGTH_POWERS[entity.kind]
        values = {k: entity.real(k) * stretch**power for k, power in enumerate(powers, start=1)}
        side = -1.0 if mirrors(matrix) else 1.0
        values[_HEIGHT_INDEX[entity.kind]] *= side
        matrix = matrix @ np.diag([1 / stretch, 1 / stretch, side / stretch, 1])
    if not is_rigid(matrix):
        return None
    return entity.changed(
        values, model.add(Entity.new(Kind.TRANSFORMATION_MATRIX, reals(matrix[:3])))
    )


def _with_points_moved(entity: Entity, starts: Sequence[int], matrix: Floats) -> Entity:
    """An entity with a map applied to the points that begin at these parameters."""
    points = np.array([entity.array(k, 3) for k in starts]) @ matrix[:3, :3].T
    points += 0 if entity.kind == Kind.DIRECTION else matrix[:3, 3]
    values: dict[int, float] = {}
    for start, point in zip(starts, points, strict=True):
        values.update(enumerate(point, start=start))
    return entity.changed(values)


def with_restated_parts(model: Model, entity: Entity) -> Entity:
    """An entity whose curves, points and base surface are restated; its own matrix stays."""
    if entity.kind == Kind.SPHERICAL_SURFACE and not entity.form:
        return with_restated_parts(model, _with_axes(model, entity))
    indices = _PART_INDICES.get(entity.kind, [])
    if entity.kind in _WITH_REFERENCE_DIRECTION and not entity.form:
        indices = indices[:-1]
    values = {}
    for index in indices:
        old = entity.integer(index)
        if entity.kind == Kind.PLANE and not old:
            continue
        new = restated(model, old, boundary=entity.kind == Kind.PLANE)
        if entity.kind == Kind.OFFSET_SURFACE:
            part = within_range(model.peek(new))
            if part != model.peek(new):
                new = model.add(part)
        if new != old:
            values[index] = new
    return entity.changed(values, entity.matrix) if values else entity


def _with_axes(model: Model, sphere: Entity) -> Entity:
    """A sphere in the form that has axes, without which OpenCASCADE refuses it."""
    axes = [str(model.add(Entity.new(Kind.DIRECTION, reals(IDENTITY[k, :3])))) for k in (2, 0)]
    parameters = [*sphere.parameters[:3], *axes, *sphere.parameters[3:]]
    directory = with_field(sphere.directory, FORM_FIELD, 1)
    return sphere._replace(directory=directory, parameters=parameters, form=1)


def _point_indices(entity: Entity) -> Sequence[int]:
    """Where each point begins, for an entity that is an affine function of its points."""
    if entity.kind in (Kind.LINE, Kind.POINT, Kind.DIRECTION):
        return entity.span(1, 2 if entity.kind == Kind.LINE else 1, 3)
    if entity.kind == Kind.COPIOUS_DATA:
        return entity.span(3, entity.integer(2), 3)
    if entity.kind == Kind.BSPLINE_CURVE:
        count = entity.integer(1) + 1
        knot_count = count + entity.integer(2) + 1
        return entity.span(CURVE_KNOTS + knot_count + count, count, 3)
    if entity.kind == Kind.BSPLINE_SURFACE:
        layout = layout_of(entity)
        return entity.span(layout.points, layout.size, 3)
    return ()


def _polyline(entity: Entity) -> Floats:
    """The points of copious data: pairs at a common z, triples, or triples with vectors."""
    count = entity.integer(2)
    if entity.integer(1) == 1:
        pairs = entity.array(4, 2 * count).reshape(-1, 2)
        points = np.c_[pairs, np.full(count, entity.real(3))]
    else:
        width = 3 if entity.integer(1) == 2 else 6
        points = entity.array(3, width * count).reshape(-1, width)[:, :3]
    if entity.form == Form.CLOSED_PLANAR_CURVE and (points[0] != points[-1]).any():
        return np.vstack([points, points[:1]])
    return points


def _spatial_path(entity: Entity) -> Entity:
    """Copious data as triples, which any map can move."""
    points = _polyline(entity)
    return Entity.new(
        Kind.COPIOUS_DATA, ["2", str(len(points)), *reals(points)], form=Form.SPATIAL_PATH
    )


def traces(model: Model, pointer: int) -> list[Floats] | None:
    """For each piece of a restated curve: its start, a point between, and its end.

    It is `None` if a piece is of a kind that is not evaluated here.
    """
    with model.reading(pointer, _PARTS) as entity:
        if entity.kind == Kind.COMPOSITE_CURVE:
            members = entity.span(2, entity.integer(1))
            return joined_traces(model, [entity.integer(k) for k in members])
        if entity.kind in (Kind.POINT, Kind.CONNECT_POINT):
            return []
        if entity.kind not in CURVES:
            raise DamageError(f"a pointer leads to {model.label(pointer)}, which is no curve")
        if entity.kind == Kind.LINE:
            points = entity.array(1, 6).reshape(2, 3)[[0, 0, 1]]
        elif entity.kind == Kind.COPIOUS_DATA:
            points = _polyline(entity)
            points = points[[0, len(points) // 2, -1]]
        elif entity.kind in (Kind.CIRCULAR_ARC, Kind.BSPLINE_CURVE):
            points = ends_and_middle(
                entity if entity.kind == Kind.BSPLINE_CURVE else spline_of_arc(entity)
            )
        else:
            return None
        matrix = matrix_at(model, entity.matrix)
    return [points @ matrix[:3, :3].T + matrix[:3, 3]]


def joined_traces(model: Model, curves: Sequence[int]) -> list[Floats] | None:
    """The `traces` of several curves in one list; `None` if those of any are not known."""
    each = [traces(model, curve) for curve in curves]
    if None in each:
        return None
    return [trace for own in each for trace in own or ()]
