"""What a picture shows, apart from how it is drawn."""

from dataclasses import dataclass, field

import numpy as np

from goldfish.analysis.sampling import lagrange_sites
from goldfish.geometry.geometry import Geometry
from goldfish.output.mesh import quadrilaterals
from goldfish.values import Floats, Ints


@dataclass(frozen=True)
class Lines:
    """Curves ``(n, 3)`` of one colour. A curve of one point is a dot."""

    curves: list[Floats]
    colour: str
    name: str = ""
    width: float = 1.0


@dataclass(frozen=True)
class Scene:
    """Surfaces as quadrilaterals, with lines and labels.

    Attributes:
        values: A field at the points, shown by colour; without it, each face has its own colour.
        legend: What the field is.
        face: The face of each point.
        labels: Texts, and where each stands.
    """

    title: str
    points: Floats
    cells: Ints
    face: Ints
    values: Floats | None = None
    legend: str = ""
    lines: list[Lines] = field(default_factory=list)
    labels: list[tuple[str, Floats]] = field(default_factory=list)

    @property
    def bounds(self) -> Floats:
        """The box around all that is shown."""
        points = np.vstack([self.points, *(c for lines in self.lines for c in lines.curves)])
        return np.array([points.min(axis=0), points.max(axis=0)])


def displayed(geometry: Geometry) -> Geometry:
    """The same surfaces with enough elements to look smooth."""
    patches = []
    for piece in geometry.pieces:
        patch = piece.patch
        for axis in range(2):
            least = 1 if patch.degree == (1, 1) else -(-12 // max(patch.degree))
            patch = patch.subdivided(axis, least)
        patches.append(piece._replace(patch=patch))
    return geometry.derived(patches)


def geometry_scene(geometry: Geometry) -> Scene:
    """The faces with their numbers, and the junctions."""
    shown = displayed(geometry)
    sites = lagrange_sites(shown)
    faces = np.array([piece.face for piece in shown.pieces])
    largest = [
        max(face.patches, key=lambda i: geometry[i].area) for face in geometry.faces if face.patches
    ]
    return Scene(
        f"{len(largest)} faces, {len(geometry.junctions)} junctions",
        sites.positions(shown.atlas),
        quadrilaterals(shown),
        faces[sites.patch[:, 0]],
        lines=[Lines([junction.curve for junction in geometry.junctions], "#d62728", "junctions")],
        labels=[(str(faces[index]), geometry[index](0.5, 0.5)) for index in largest],
    )
