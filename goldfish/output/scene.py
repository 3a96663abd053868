"""What a picture shows, apart from how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from goldfish.errors import GoldfishError
from goldfish.values import Floats, Ints, listing

COLOUR_MAP = "viridis"
_DIVERGING_MAP = "RdBu_r"
"""From blue through white to red. Matplotlib and Plotly both know it by this name."""
FACE_COLOURS = ("#a6cee3", "#b2df8a", "#fdbf6f", "#cab2d6", "#ffeda0", "#9edbcf", "#f4c2c2")
NO_VALUE_COLOUR = "#d4d4d4"
"""That of a face which has no such field."""

_UNIFORM = 1e-6
"""A field that varies by less than this share of itself would show only its round-off."""
_UNIFORM_RANGE = 0.05
"""The colour bar of such a field reaches this share of it either way."""
_MOST_CHOICES = 40
"""Enough to list all fields of a solution on stiffened laminates."""
_TOWER = 4
"""A body that is so many times as high as wide is seen from lower down."""
# The elevation and the azimuth of the default views, in degrees.
_VIEW_OF_TOWER = (15, -58)
_VIEW_ACROSS_X = (28, -58)
_VIEW_ACROSS_Y = (28, -32)


@dataclass(frozen=True)
class Lines:
    """Curves ``(n, 3)`` of one colour. A curve of one point is a dot.

    Lines with a name stand in the legend. Where a surface hides them they are faint, if they are
    `shows_through`, and else unseen.
    """

    curves: Sequence[Floats]
    colour: str
    name: str = ""
    width: float = 1.0
    shows_through: bool = True

    @property
    def strokes(self) -> list[Floats]:
        """The curves that are no dots."""
        return [curve for curve in self.curves if len(curve) != 1]

    @property
    def dots(self) -> list[Floats]:
        """The curves of one point."""
        return [curve for curve in self.curves if len(curve) == 1]


@dataclass(frozen=True)
class Scene:
    """Surfaces as quadrilaterals, with lines and labels.

    Attributes:
        points: ``(points, 3)``.
        cells: The corners of each quadrilateral, ``(cells, 4)``.
        face: The face of each point.
        names: What to call each face.
        values: A field at the points, shown by colour; without it, each face has its own colour.
            It is NaN on a face that has none.
        legend: What the field is.
        labels: Texts, and where each stands.
        limits: The ends of the colour bar, if not those of the values.
        is_signed: Whether the field's sign matters, so that its colours diverge from zero.
        classes: Names with their colours. If given, the values are numbers of these, one to a face.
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
    is_signed: bool = False
    classes: Mapping[str, str] = field(default_factory=dict)

    @property
    def has_colour_bar(self) -> bool:
        """Whether its colours stand for numbers."""
        return self.values is not None and not self.classes

    @property
    def plain_parts(self) -> list[tuple[str, str, np.ndarray]]:
        """The parts of one colour that a legend names: each name, colour and mask of points."""
        if self.values is None:
            return []
        classes = enumerate(self.classes.items())
        parts = [(name, colour, self.values == k) for k, (name, colour) in classes]
        parts.append((f"no {self.legend}", NO_VALUE_COLOUR, np.isnan(self.values)))
        return [part for part in parts if part[2].any()]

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
    def colour_map(self) -> str:
        """The name of the field's colours."""
        return _DIVERGING_MAP if self.is_signed else COLOUR_MAP

    @property
    def colour_range(self) -> tuple[float, float]:
        """The ends of the colour bar. Its middle is a uniform field, or a signed one's zero."""
        assert self.values is not None
        low, high = self.limits or (float(np.nanmin(self.values)), float(np.nanmax(self.values)))
        if self.is_signed:
            high = max(abs(low), abs(high))
            low = -high
        if high - low > _UNIFORM * abs(high):
            return low, high
        room = _UNIFORM_RANGE * abs(high) or 1.0
        return low - room, high + room


def check_choice(given: object, known: Sequence[object], what: str) -> None:
    """Raise a `GoldfishError` that lists all that a picture can show, unless `given` is of it."""
    if given not in known:
        raise GoldfishError(
            f"There is no {what} {given!r}. Give one of {listing(map(repr, known), _MOST_CHOICES)}."
        )


def joined(curves: Sequence[Floats]) -> Floats:
    """Curves as one, with a row of NaN after each, where plotting libraries lift the pen."""
    return np.vstack([row for curve in curves for row in (curve, np.full((1, 3), np.nan))])


def camera(bounds: Floats, view: Sequence[float] | None) -> Floats:
    """The directions to the right, upward and toward the eye, as the rows of ``(3, 3)``."""
    elevation, azimuth = np.radians(_default_view(bounds) if view is None else view)
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    level = np.array([np.cos(azimuth), np.sin(azimuth), 0])
    toward = np.cos(elevation) * level + [0, 0, np.sin(elevation)]
    return np.array([right, np.cross(toward, right), toward])


def _default_view(bounds: Floats) -> tuple[float, float]:
    """The view in which a body's length lies across the picture."""
    x, y, z = np.ptp(bounds, axis=0)
    if z >= _TOWER * max(x, y):
        return _VIEW_OF_TOWER
    return _VIEW_ACROSS_Y if y > x else _VIEW_ACROSS_X
