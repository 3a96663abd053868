"""The penalty energies that join patches and hold them.

One dimensionless parameter serves displacement and rotation, scaled by the stiffness of the
sections and the size of the elements (Herrema, Johnson, Proserpio, Wu, Kiendl and Hsu, Penalty
coupling of non-matching isogeometric Kirchhoff-Love shell patches, CMAME 346, 2019).
"""

from typing import NamedTuple

from goldfish.mechanics.fields import POSITION
from goldfish.mechanics.forms import vector_datum
from goldfish.mechanics.point import Jet, Point, normal_of
from goldfish.mechanics.scalar import Value, Vector, as_vector, cross, dot, unit


class _Frame(NamedTuple):
    """The unit vectors at a point of a curve on a surface."""

    tangent: Vector
    conormal: Vector
    normal: Vector


class _Parameters(NamedTuple):
    """The penalty parameters: stiffnesses per length."""

    displacement: Value
    rotation: Value


def junction_energy(a: Point, b: Point) -> Value:
    """The penalty energy per length that keeps the gap and the angle between two patches.

    The gap is measured in the moving frame of `a`, so that a rigid rotation stores no energy.
    Where there is no gap, this is the penalty on the difference of the displacements.
    """

    def gap_and_angle(on_a: Jet, on_b: Jet) -> Vector:
        frame = _frame(a, on_a)
        gap = on_b[0] - on_a[0]
        return as_vector(*(dot(gap, axis) for axis in frame), *_angle(frame, normal_of(on_b)))

    changes = a.change(gap_and_angle, b)
    penalty = _parameters(a, b)
    of_gap = penalty.displacement * _squared(changes[:3])
    of_angle = penalty.rotation * _squared(changes[3:])
    return (of_gap + of_angle) / 2


def clamp_energy(point: Point) -> Value:
    """The junction's penalty on rotation, against the ground."""
    return _rotation_penalty(point, point.normal)


def symmetry_energy(point: Point) -> Value:
    """The junction's penalty on rotation, against a fixed plane."""
    return _rotation_penalty(point, vector_datum(point, "plane"))


def pin_energy(point: Point) -> Value:
    """The junction's penalty on displacement, for one element's length, at a held point."""
    held = point.displacement * vector_datum(point, "held")
    sheet = point.equivalent_sheet
    stiffness = point.datum("penalty") * sheet.plane_stress_modulus * sheet.thickness
    return stiffness * dot(held, held) / 2


def _rotation_penalty(point: Point, fixed_normal: Vector) -> Value:
    rotation = point.change(lambda x: _angle(_frame(point, x), fixed_normal))
    return _parameters(point, point).rotation * _squared(rotation) / 2


def _frame(point: Point, x: Jet) -> _Frame:
    tangent = unit(point.along_curve(x))
    normal = normal_of(x)
    return _Frame(tangent, cross(tangent, normal), normal)


def _angle(frame: _Frame, other_normal: Vector) -> Vector:
    """The sine and cosine of the angle about the tangent between two surfaces."""
    return as_vector(dot(frame.conormal, other_normal), dot(frame.normal, other_normal))


def _squared(values: Vector) -> Value:
    return sum(values * values)


def _parameters(a: Point, b: Point) -> _Parameters:
    """``α E t / h`` and ``α E t³ / 12 h``, with the means of both sides for E, t and h."""
    first = a.equivalent_sheet
    second = b.equivalent_sheet
    modulus = (first.plane_stress_modulus + second.plane_stress_modulus) / 2
    thickness = (first.thickness + second.thickness) / 2
    along = unit(a.along_curve(a.jet(POSITION)))
    width = (a.element_width(along) + b.element_width(along)) / 2
    displacement = a.datum("penalty") * modulus * thickness / width
    return _Parameters(displacement, displacement * thickness * thickness / 12)
