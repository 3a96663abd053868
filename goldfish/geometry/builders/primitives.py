"""Plates and cylinder segments. Refine them before an analysis."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import clamped_knots
from goldfish.splines.patch import Patch
from goldfish.values import Floats, axes, finite_array, number, positive, vector

LINE = np.array([0.0, 0.0, 1.0, 1.0])
"""The knots of a straight line."""
_WIDEST_ARC = 120
"""In degrees. The middle weight of an arc is the cosine of half its angle, and vanishes at 180°."""
MOST_HOLES = 500
"""In one face. Each takes four patches or more, of the 2,000 that a trimmed face may have."""


def ruled(
    first: ArrayLike,
    second: ArrayLike,
    knots: Floats = LINE,
    weights: Floats | None = None,
    name: str | None = None,
) -> Patch:
    """The surface of straight lines (v) between two curves (u), given by control points."""
    points = np.stack([first, second], axis=1)
    net_weights = None if weights is None else np.column_stack([weights, weights])
    degree = len(knots) - len(points) - 1
    return Patch(points, (knots, LINE), (degree, 1), net_weights, name)


def plate(
    length: float = 1.0,
    width: float = 1.0,
    *,
    origin: ArrayLike = (0, 0, 0),
    plane: str = "xy",
    holes: ArrayLike = (),
) -> Geometry:
    """A rectangle with one corner at `origin`.

    `length` (and u) runs along the first axis of `plane`, and `width` (and v) along the second.
    Each of `holes` is a centre, measured from `origin` along those two, and a radius.
    """
    if len(axes(plane, "The plane")) != 2 or len(plane) != 2:
        raise ModelError(f"The plane must be two different axes, as in 'xy', but is {plane!r}.")
    along, across = (np.eye(3)["xyz".index(letter)] for letter in plane)
    side = vector(origin, "The origin") + np.outer([0, positive(length, "The length")], along)
    patch = ruled(side, side + positive(width, "The width") * across)
    circles = finite_array(holes, "The holes")
    if not circles.size:
        return Geometry([patch])
    if circles.ndim != 2 or circles.shape[1] != 3 or (circles[:, 2] <= 0).any():
        raise ModelError(f"Each hole must be (along, across, radius), but the holes are {holes!r}.")
    if len(circles) > MOST_HOLES:
        raise ModelError(
            f"The plate has {len(circles):,} holes, and the limit is {MOST_HOLES}. Build it from "
            "several plates, or give it an equivalent stiffness in place of the holes."
        )
    from goldfish.geometry.trimming.loops import perforated  # it loads Shapely

    outline = np.array([(0, 0), (length, 0), (length, width), (0, width)], float)
    return Geometry.of_pieces(perforated(patch, outline, circles, 0), [None], None)


def cylinder(
    radius: float,
    length: float,
    angles: Sequence[float] = (0.0, 360.0),
    *,
    axis: str = "z",
    origin: ArrayLike = (0, 0, 0),
) -> Geometry:
    """An exact segment of a circular cylinder, with u around it and the normal outward.

    Args:
        radius: The radius.
        length: The length along `axis`, from `origin`.
        angles: From and to, in degrees about `axis`. Zero lies along x for the z axis, along y
            for the x axis, and along z for the y axis.
        axis: ``"x"``, ``"y"`` or ``"z"``.
        origin: The centre of the first end.

    Returns:
        One patch for each 120° or part of that.
    """
    if axis not in ("x", "y", "z"):
        raise ModelError(f"The axis must be 'x', 'y' or 'z', but is {axis!r}.")
    start, end = (number(angle, "An angle") for angle in angles)
    if not 0 < end - start <= 360:
        raise ModelError(f"The angles must rise by at most 360°, but are {start:g} and {end:g}.")
    along, first, second = np.roll(np.eye(3), -"xyz".index(axis), axis=0)
    cuts = np.radians(np.linspace(start, end, int(np.ceil((end - start) / _WIDEST_ARC)) + 1))
    # Each arc is a rational quadratic, whose middle control point is where its end tangents meet.
    weights = np.array([1.0, np.cos((cuts[1] - cuts[0]) / 2), 1.0])
    radii = positive(radius, "The radius") / weights[:, None]
    patches = []
    for low, high in pairwise(cuts):
        turn = np.linspace(low, high, 3)[:, None]
        arc = vector(origin, "The origin") + radii * (np.cos(turn) * first + np.sin(turn) * second)
        far = arc + positive(length, "The length") * along
        patches.append(ruled(arc, far, clamped_knots([0, 1], 2), weights))
    return Geometry(patches)
