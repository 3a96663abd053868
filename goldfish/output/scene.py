"""What a picture shows, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from goldfish.values import Floats, Ints

COLOUR_MAP = "viridis"
FACE_COLOURS = ("#a6cee3", "#b2df8a", "#fdbf6f", "#cab2d6", "#ffeda0", "#9edbcf", "#f4c2c2")


@dataclass(frozen=True)
class Lines:
    """Curves ``(n, 3)`` of one colour. A curve of one point is a dot.

    Lines with a name stand in the legend, and show faintly where a surface hides them.
    """

    curves: Sequence[Floats]
    colour: str
    name: str = ""
    width: float = 1.0


@dataclass(frozen=True)
class Scene:
    """Surfaces as quadrilaterals, with lines and labels.

    Attributes:
        face: The face of each point.
        names: What to call each face.
        values: A field at the points, shown by colour; without it, each face has its own colour.
        legend: What the field is.
        labels: Texts, and where each stands.
        limits: The ends of the colour bar, if not those of the values.
    """

    title: str
    points: Floats
    cells: Ints
    face: Ints
    names: Sequence[str] = ()
    values: Floats | None = None
    legend: str = ""
    lines: Sequence[Lines] = field(default_factory=list)
    labels: Sequence[tuple[str, Floats]] = field(default_factory=list)
    limits: tuple[float, float] | None = None

    @property
    def bounds(self) -> Floats:
        """The box around all that is shown."""
        points = np.vstack([self.points, *(c for lines in self.lines for c in lines.curves)])
        return np.array([points.min(axis=0), points.max(axis=0)])

    @property
    def triangles(self) -> Ints:
        """The halves of the cells."""
        return np.vstack([self.cells[:, :3], self.cells[:, [0, 2, 3]]])

    @property
    def colour_range(self) -> tuple[float, float]:
        """The ends of the colour bar. A uniform field lies in its middle."""
        assert self.values is not None
        low, high = self.limits or (float(self.values.min()), float(self.values.max()))
        room = (0.05 * abs(high) or 1.0) if high - low <= 1e-6 * abs(high) else 0.0
        return low - room, high + room


def joined(curves: Sequence[Floats]) -> Floats:
    """Curves as one, with a row of NaN after each, where plotting libraries lift the pen."""
    return np.vstack([row for curve in curves for row in (curve, np.full((1, 3), np.nan))])


def camera(bounds: Floats, view: Sequence[float] | None) -> Floats:
    """The directions to the right, upward and toward the eye. By default the length lies across."""
    x, y, z = np.ptp(bounds, axis=0)
    default = (28, -32 if y > x else -58) if z < 4 * max(x, y) else (15, -58)
    elevation, azimuth = np.radians(default if view is None else view)
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    level = np.array([np.cos(azimuth), np.sin(azimuth), 0])
    toward = np.cos(elevation) * level + [0, 0, np.sin(elevation)]
    return np.array([right, np.cross(toward, right), toward])
