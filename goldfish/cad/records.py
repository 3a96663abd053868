"""The plain data that passes to and from OpenCASCADE's process."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from goldfish.errors import CadError
from goldfish.values import Floats

MILLIMETRE = 1e-3
"""In metres. OpenCASCADE works in millimetres, and so do the records."""

MOST_FACES = 20_000
"""The faces of one file. It bounds the time and memory that nested instances can ask for."""

LARGEST_COORDINATE = 1e15
"""A number beyond this is damage: double precision hardly resolves one unit of length there."""

LARGEST_REAL = 1e100
"""A number beyond this is not computed with, as a product of a few would overflow."""

SAMPLED_ELEMENTS = 48
SAMPLED_DEGREE = 5
"""The spline that stands for a trimmed analytic surface. A full circle turns by 7.5 degrees in
each element, and the error of interpolation goes with the sixth power of that angle."""


class Spline(NamedTuple):
    """A NURBS surface: control points ``(nu, nv, 3)``, and weights ``(nu, nv)`` if rational."""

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
            the interpolation sites of a uniform spline of `SAMPLED_ELEMENTS` and `SAMPLED_DEGREE`.
        fault: Why it cannot be used, with the remedy.
        left_out: Why it is no part of the model, though nothing is wrong with it.
        doubt: What the user should check, though it is read.
    """

    name: str | None
    spline: Spline | None
    reversed: bool = False
    fault: str = ""
    loops: Sequence[Sequence[Floats]] = ()
    samples: Floats | None = None
    left_out: str = ""
    doubt: str = ""

    def moved(self, matrix: Floats) -> "FaceRecord":
        """The face under an affine map ``(4, 4)``, which is exact for a spline's net."""
        linear = matrix[:3, :3].T
        shift = matrix[:3, 3]
        if self.samples is not None:
            return self._replace(samples=self.samples @ linear + shift)
        if self.spline is None:
            return self
        points = self.spline.points @ linear + shift
        return self._replace(spline=self.spline._replace(points=points))


class FileRecord(NamedTuple):
    """The faces of a file.

    Attributes:
        unit: The unit of its label in metres, if it has just one.
        notes: What the user is warned of, beyond single faces.
        remarks: What is kept in the notes without a warning.
        unlabelled: Whether it has no unit that is known. Its numbers are then as written.
        unknown_unit: The label, if it has one that is not known.
    """

    faces: list[FaceRecord]
    unit: float | None
    has_solids: bool
    notes: Sequence[str] = ()
    remarks: Sequence[str] = ()
    unlabelled: bool = False
    unknown_unit: str = ""


class Request(NamedTuple):
    """What OpenCASCADE is to read. Entities are counted from 1, in the file's order.

    Attributes:
        bodies: The entities to transfer, each by itself; `None` for the whole file as one.
        loops: For each entity that is a face: some points ``(n, 3)`` of each of its loops, as
            written. A loop whose points are not known has none.
        units: The millimetres that a written length may stand for.
    """

    bodies: Sequence[int] | None
    loops: Mapping[int, Sequence[Floats]]
    units: Sequence[float]


class Body(NamedTuple):
    """The faces of one transfer, each with its entity, or 0 if that is not known."""

    faces: list[tuple[int, FaceRecord]]
    is_solid: bool


class Answer(NamedTuple):
    """What OpenCASCADE has read.

    Attributes:
        lost: The declared faces that are in no body.
        failures: What it says of each entity on which it has failed.
        entities: How many it has found in the file.
    """

    bodies: list[Body]
    lost: set[int]
    failures: dict[int, str]
    entities: int = 0


def check_count(faces: int) -> None:
    """Refuse a file with too many faces."""
    if faces > MOST_FACES:
        raise CadError(f"it has {faces} faces, and the limit is {MOST_FACES}")
