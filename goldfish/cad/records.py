"""The plain data that passes to and from OpenCASCADE's process."""

from typing import NamedTuple

from goldfish.values import Floats

MOST_FACES = 20_000


class Spline(NamedTuple):
    """The first arguments of a `Patch`."""

    points: Floats
    knots: tuple[Floats, Floats]
    degree: tuple[int, int]
    weights: Floats | None


class FaceRecord(NamedTuple):
    """One face of a file, in millimetres by the file's own label.

    Attributes:
        spline: Its surface; `None` if there is a `fault`.
        reversed: Whether the face's normal is opposite to the surface's.
        fault: Why it cannot be used, with the remedy.
    """

    name: str | None
    spline: Spline | None
    reversed: bool = False
    fault: str = ""


class FileRecord(NamedTuple):
    """The faces of a file, and the unit of its label in metres, if it has just one."""

    faces: list[FaceRecord]
    unit: float | None
