"""The shell's own energy and size, and the penalties that join and hold it."""

from goldfish.mechanics.forms import vector_datum
from goldfish.mechanics.point import Point, change_of, normal_of
from goldfish.mechanics.scalar import Value, Vector, as_vector, cross, dot, unit


def strain_energy(point: Point) -> Value:
    """The shell's energy per area."""
    return point.energy


def volume(point: Point) -> Value:
    """The material's volume per area."""
    return point.thickness


def junction_energy(a: Point, b: Point) -> Value:
    """The penalty energy per length that keeps the gap and the angle between two patches.

    The gap is measured in the moving frame of `a`, so that a rigid rotation stores no energy.
    Where there is no gap, this is the penalty on the difference of the displacements.
    """
    frame = _frame(a)
    gap = b.deforming[0] - a.deforming[0]
    slip = change_of([dot(gap, axis) for axis in frame])
    stretching, turning = _stiffness(a, b)
    return (stretching * dot(slip, slip) + turning * _turn(frame, normal_of(b.deforming))) / 2


def clamp_energy(point: Point) -> Value:
    """The junction's penalty on rotation, against the ground."""
    return _stiffness(point, point)[1] * _turn(_frame(point), point.normal) / 2


def symmetry_energy(point: Point) -> Value:
    """The junction's penalty on rotation, against a fixed plane."""
    return _stiffness(point, point)[1] * _turn(_frame(point), vector_datum(point, "plane")) / 2


def pin_energy(point: Point) -> Value:
    """The junction's penalty on displacement, for one element's length, at a held point."""
    held = point.displacement * vector_datum(point, "held")
    return point.datum("penalty") * point.datum("modulus") * point.thickness * dot(held, held) / 2


def _frame(point: Point) -> tuple[Vector, Vector, Vector]:
    """The curve's tangent, the conormal and the normal, as they deform."""
    tangent, normal = unit(point.along_curve(point.deforming)), normal_of(point.deforming)
    return tangent, cross(tangent, normal), normal


def _turn(frame: tuple[Vector, Vector, Vector], other_normal: Vector) -> Value:
    """For small turns, the square of the change of angle about the tangent."""
    sine, cosine = change_of(as_vector(dot(frame[1], other_normal), dot(frame[2], other_normal)))
    return sine * sine + cosine * cosine


def _stiffness(a: Point, b: Point) -> tuple[Value, Value]:
    """The penalty parameters of displacement and rotation, from the means of both sides."""
    along = unit(a.along_curve(a.jet("X")))
    t, h = (a.thickness + b.thickness) / 2, (a.element_width(along) + b.element_width(along)) / 2
    stretching = a.datum("penalty") * (a.datum("modulus") + b.datum("modulus")) / 2 * t / h
    return stretching, stretching * t * t / 12
