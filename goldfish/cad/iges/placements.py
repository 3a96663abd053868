"""The affine maps ``(4, 4)`` of IGES matrices and instances, in the file's unit."""

from collections.abc import Iterator

import numpy as np

from goldfish.cad.iges.entities import DamageError, Entity, Model
from goldfish.cad.iges.kinds import Kind
from goldfish.cad.records import check_count
from goldfish.values import Floats

IDENTITY = np.eye(4)

_SINGLE_PRECISION = 1e-6
"""The error in a matrix that was computed in single precision."""

_ROUND_OFF = 1e-14
"""The error in a product of a few matrices in double precision."""

_ROUNDING = 0.95
"""In last digits: what rounding may change. A whole one, as from 1 to 1.001, is meant."""

_FLAT = 1e-9
"""A map that shrinks one direction this much more than another has no inverse to work with."""


def matrix_at(model: Model, pointer: int) -> Floats:
    """The map of a chain of matrices, in which each is applied before the next (3.2.3)."""
    total = IDENTITY
    seen = set()
    while pointer:
        if pointer in seen:
            raise DamageError(f"{model.label(pointer)} is a matrix that leads back to itself")
        seen.add(pointer)
        with model.reading(pointer, {Kind.TRANSFORMATION_MATRIX}) as entity:
            matrix = np.vstack([entity.array(1, 12).reshape(3, 4), IDENTITY[3]])
            matrix[:3, :3] = _unrounded(matrix[:3, :3])
        total = matrix @ total
        pointer = entity.matrix
    return total


def _unrounded(linear: Floats) -> Floats:
    """The nearest orthogonal matrix, if these are its digits; otherwise the matrix as written."""
    left, stretches, right = np.linalg.svd(linear)
    if not stretches[2] > _FLAT * stretches[0]:
        raise ValueError
    nearest = left @ right  # the orthogonal factor of the polar decomposition
    # With fewer than two decimals, a rotation cannot be told from a stretch.
    decimals = next((d for d in range(2, 6) if (linear.round(d) == linear).all()), 6)
    rounding = max(_ROUNDING * 10.0**-decimals, _SINGLE_PRECISION)
    return nearest if abs(linear - nearest).max() <= rounding else linear


def stretch_of(matrix: Floats) -> float | None:
    """The factor by which a map scales all lengths; `None` if it distorts."""
    stretches = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    return float(stretches[1]) if np.ptp(stretches) <= _SINGLE_PRECISION * stretches[1] else None


def mirrors(matrix: Floats) -> bool:
    """Whether a map turns right hands into left ones."""
    return bool(np.linalg.det(matrix) < 0)


def is_rigid(matrix: Floats) -> bool:
    """Whether a map only turns and shifts."""
    return abs((stretch_of(matrix) or 0) - 1) <= _SINGLE_PRECISION and not mirrors(matrix)


def is_identity(matrix: Floats) -> bool:
    """Whether a map changes nothing but for round-off."""
    return matrix is IDENTITY or bool(abs(matrix - IDENTITY).max() < _ROUND_OFF)


def affine(scale: float | Floats, shift: float | Floats = 0.0) -> Floats:
    """The map that scales about the origin and then shifts."""
    if not np.all(scale):
        raise ValueError
    matrix = np.eye(4)
    matrix[:3, :3] *= scale
    matrix[:3, 3] = shift
    return matrix


def members(model: Model, entity: Entity) -> Iterator[tuple[int, Floats]]:
    """Each entity that a definition or an instance places, with its map."""
    own = matrix_at(model, entity.matrix)
    children = entity.children()
    if entity.kind in (Kind.SUBFIGURE_INSTANCE, Kind.NETWORK_INSTANCE):
        # 2.2.4.4.9.2 has the order: the scale, the instance's matrix, and then its shift.
        shift = np.array([entity.real(k) for k in (2, 3, 4)])
        # Some programs write 0 for the default.
        scale = np.full(3, entity.real(5) or 1.0)
        if entity.kind == Kind.NETWORK_INSTANCE:
            scale[1:] = [entity.real(k) or scale[0] for k in (6, 7)]
        yield children[0], affine(1, shift) @ own @ affine(scale)
    elif entity.kind in (Kind.RECTANGULAR_ARRAY, Kind.CIRCULAR_ARRAY):
        places = (
            _rectangular(entity) if entity.kind == Kind.RECTANGULAR_ARRAY else _circular(entity)
        )
        for place in places:
            yield children[0], own @ place
    elif entity.kind == Kind.SOLID_ASSEMBLY:
        matrices = entity.span(2 + len(children), len(children))
        for child, index in zip(children, matrices, strict=True):
            yield child, own @ matrix_at(model, entity.integer(index))
    else:
        yield from ((child, own) for child in children)


def _rectangular(entity: Entity) -> Iterator[Floats]:
    """The copies of an array (412, 4.136), up each column. The grid is turned, and they are not."""
    # From 2 on: scale, corner (3), columns, rows, their two spacings, angle, DO-DON'T list.
    rows = entity.integer(7)
    cosine = np.cos(entity.real(10))
    sine = np.sin(entity.real(10))
    for position in _positions(entity, entity.integer(6) * rows, 11):
        x = position // rows * entity.real(8)
        y = position % rows * entity.real(9)
        offset = np.array([cosine * x - sine * y, sine * x + cosine * y, 0])
        yield affine(entity.real(2) or 1.0, entity.array(3, 3) + offset)


def _circular(entity: Entity) -> Iterator[Floats]:
    """The copies of an array (414, 4.137), counterclockwise. Nothing is said of turning them."""
    # From 2 on: count, centre (3), radius, first angle, step of the angle, DO-DON'T list.
    for position in _positions(entity, entity.integer(2), 9):
        angle = entity.real(7) + position * entity.real(8)
        offset = entity.real(6) * np.array([np.cos(angle), np.sin(angle), 0])
        yield affine(1, entity.array(3, 3) + offset)


def _positions(entity: Entity, total: int, start: int) -> list[int]:
    """The positions, from 0, that the DO-DON'T list at `start` leaves of an array."""
    listed = {entity.integer(k) - 1 for k in entity.span(start + 2, entity.integer(start))}
    if total < 1 or not all(0 <= position < total for position in listed):
        raise ValueError
    # The flag after the count is 0 if the listed are kept, and 1 if they are left out.
    if listed and not entity.integer(start + 1):
        return sorted(listed)
    check_count(total - len(listed))
    return [position for position in range(total) if position not in listed]
