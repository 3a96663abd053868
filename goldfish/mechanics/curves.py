"""The frame at a point of a curve on the surface, and how it turns."""

from typing import NamedTuple

from goldfish.mechanics.fields import Field
from goldfish.mechanics.point import Jet, Point, normal_of
from goldfish.mechanics.scalar import Vector, as_vector, cross, dot, unit


class Frame(NamedTuple):
    """Darboux's frame: three unit vectors, right-handed in this order."""

    tangent: Vector
    conormal: Vector
    normal: Vector


def frame_of(point: Point, x: Jet) -> Frame:
    """That of a jet of position."""
    tangent = unit(point.along_curve(x))
    normal = normal_of(x)
    return Frame(tangent, cross(normal, tangent), normal)


def rotation_of(point: Point, motion: Field) -> Vector:
    """The small rotations that a motion gives the deformed frame, about each of its own axes."""
    frame = frame_of(point, point.deformed_jet)
    tangent_rate = point.rate(lambda x: unit(point.along_curve(x)), motion)
    normal_rate = point.rate(normal_of, motion)
    return as_vector(
        -dot(normal_rate, frame.conormal),
        dot(normal_rate, frame.tangent),
        dot(tangent_rate, frame.conormal),
    )
