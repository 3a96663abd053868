"""The penalty energies that join patches and hold them.

One dimensionless parameter serves displacement and rotation, scaled by the stiffness of the
sections and the size of the elements (Herrema, Johnson, Proserpio, Wu, Kiendl and Hsu, Penalty
coupling of non-matching isogeometric Kirchhoff-Love shell patches, CMAME 346, 2019).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from goldfish.mechanics.curves import Frame, frame_of
from goldfish.mechanics.fields import POSITION, TEST
from goldfish.mechanics.forms import vector_datum
from goldfish.mechanics.point import Jet, Point, normal_of
from goldfish.mechanics.scalar import Value, Vector, as_vector, dot, unit
from goldfish.values import Portable


class _Parameters(NamedTuple):
    """The penalty parameters: stiffnesses per length."""

    displacement: Value
    rotation: Value


def junction_energy(a: Point, b: Point) -> Value:
    """The penalty energy per length that keeps the gap and the angle between two patches.

    The gap is measured in the moving frame of `a`, so that a rigid rotation stores no energy.
    Where there is no gap, this is the penalty on the difference of the displacements.
    """
    return _joining_energy(a, b, _parameters(a, b))


def sliding_energy(a: Point, b: Point) -> Value:
    """The same where `a` slides over `b`. Its section sets the penalty, as the other's jumps."""
    return _joining_energy(a, b, _parameters(a, a))


def _joining_energy(a: Point, b: Point, penalty: _Parameters) -> Value:
    def gap_and_angle(on_a: Jet, on_b: Jet) -> Vector:
        frame = frame_of(a, on_a)
        gap = on_b[0] - on_a[0]
        return as_vector(*(dot(gap, axis) for axis in frame), *_angle(frame, normal_of(on_b)))

    changes = a.change(gap_and_angle, b)
    of_gap = penalty.displacement * _squared(changes[:3])
    of_angle = penalty.rotation * _squared(changes[3:])
    return (of_gap + of_angle) / 2


def clamp_energy(point: Point, _same_point: Point | None = None) -> Value:
    """The junction's penalty on rotation, against the ground. On `Means` it gets a point twice."""
    return _rotation_penalty(point, point.normal)


def symmetry_energy(point: Point, _same_point: Point | None = None) -> Value:
    """The junction's penalty on rotation, against a fixed plane."""
    return _rotation_penalty(point, vector_datum(point, "plane"))


class Tie(Portable):
    """Ties some directions of the displacement to the ground, with the stiffness of a formula.

    The rows of the projector onto those directions are the data ``held_x``, ``held_y`` and
    ``held_z``.

    Attributes:
        energy: Its formula.
        ground_work: The virtual work that it does when the ground moves by the datum ``ground``.
    """

    def __init__(self, stiffness: Callable[[Point], Value]) -> None:
        self.energy = partial(_tie_energy, stiffness)
        self.ground_work = partial(_ground_work, stiffness)


def _held_part(point: Point, motion: Vector) -> Vector:
    return as_vector(*(dot(vector_datum(point, f"held_{axis}"), motion) for axis in "xyz"))


def _tie_energy(stiffness: Callable[[Point], Value], point: Point, *_same_point: Point) -> Value:
    return stiffness(point) * _squared(_held_part(point, point.displacement)) / 2


def _ground_work(stiffness: Callable[[Point], Value], point: Point, *_same_point: Point) -> Value:
    moved = _held_part(point, vector_datum(point, "ground"))
    return stiffness(point) * dot(moved, point.jet(TEST)[0])


def _point_stiffness(point: Point) -> Value:
    """The junction's penalty on displacement, for one element's length."""
    sheet = point.equivalent_sheet
    return point.datum("penalty") * sheet.plane_stress_modulus * sheet.thickness


def _line_stiffness(point: Point) -> Value:
    return _parameters(point, point).displacement


def _spring_stiffness(point: Point) -> Value:
    return point.datum("stiffness")


AT_A_POINT = Tie(_point_stiffness)
ALONG_A_LINE = Tie(_line_stiffness)
SPRING = Tie(_spring_stiffness)


def _rotation_penalty(point: Point, fixed_normal: Vector) -> Value:
    rotation = point.change(lambda x: _angle(frame_of(point, x), fixed_normal))
    return _parameters(point, point).rotation * _squared(rotation) / 2


def _angle(frame: Frame, other_normal: Vector) -> Vector:
    """The sine and cosine of the angle about the tangent between two surfaces."""
    return as_vector(dot(frame.conormal, other_normal), dot(frame.normal, other_normal))


def _squared(values: Vector) -> Value:
    return sum(values * values)


def _parameters(a: Point, b: Point) -> _Parameters:
    """``α E t / h`` and ``α E t³ / 12 h``, with the means of both sides for E, t and h.

    Those of each side are of the sheet that is as stiff in bending about the curve.
    """
    along = unit(a.along_curve(a.jet(POSITION)))
    first = a.sheet_across(along)
    second = b.sheet_across(along)
    modulus = (first.plane_stress_modulus + second.plane_stress_modulus) / 2
    thickness = (first.thickness + second.thickness) / 2
    width = (a.element_width(along) + b.element_width(along)) / 2
    displacement = a.datum("penalty") * modulus * thickness / width
    return _Parameters(displacement, displacement * thickness * thickness / 12)
