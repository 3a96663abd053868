"""The plain data that passes to and from OpenCASCADE's process."""

from collections.abc import Sequence
from typing import NamedTuple

from goldfish.values import Floats

MOST_FACES = 20_000

SAMPLED = (48, 5)
"""The elements and the degree of the spline that stands for a trimmed analytic surface."""


class Spline(NamedTuple):
    """The first arguments of a `Patch`."""

    points: Floats
    knots: tuple[Floats, Floats]
    degree: tuple[int, int]
    weights: Floats | None


class FaceRecord(NamedTuple):
    """One face of a file, in millimetres by the file's own label.

    Attributes:
        spline: Its surface; `None` if there are `samples` or a `fault`.
        reversed: Whether the face's normal is opposite to the surface's.
        loops: If it is trimmed: the edges of each loop, as polylines in the unit square.
        samples: For a trimmed face on no spline surface, in place of `spline`: its points at
            the interpolation sites of `SAMPLED`.
        fault: Why it cannot be used, with the remedy.
    """

    name: str | None
    spline: Spline | None
    reversed: bool = False
    fault: str = ""
    loops: Sequence[Sequence[Floats]] = ()
    samples: Floats | None = None


class FileRecord(NamedTuple):
    """The faces of a file, and the unit of its label in metres, if it has just one."""

    faces: list[FaceRecord]
    unit: float | None
    has_solids: bool
