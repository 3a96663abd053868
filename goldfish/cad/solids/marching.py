"""Follows a mid-surface outward from its edge, through the material, to the wall that it joins."""

from typing import NamedTuple

import numpy as np
import shapely

from goldfish.cad.solids.bodies import Body
from goldfish.cad.solids.sheets import Sheet
from goldfish.cad.solids.vectors import in_box, unit
from goldfish.geometry.points.polylines import covered
from goldfish.values import Floats, Ints

REACH = 3.0
"""How far a joint may be from a wall's end, in summed thicknesses: room for fillets and slants."""
_STATIONS = np.linspace(0, 1, 25) ** 2
"""Along the way. They crowd at the start, where most joints are."""
_CROSSING = np.cos(np.radians(0.5))
"""Surfaces at a smaller angle than this have no well-defined intersection."""
_ALONGSIDE = np.cos(np.radians(20))
"""Walls at a smaller angle than this continue each other, perhaps with a step."""
_BISECTIONS = 14
"""They narrow the interval between two stations to a small part of a sliver."""
_AIR_STATIONS = np.linspace(0.125, 1, 8)
"""The shares of the way to a joint at which it is checked to be in the material."""
_CORNER_STATIONS = np.linspace(0, 1, 25)[1:-1]
"""The same round a corner. The ends are left out, for they are on the rims of the walls."""
_THICKNESS_DIGITS = 3
"""Walls whose thicknesses agree to so many decimals of their ratio are equally thick."""


class Meetings(NamedTuple):
    """What lies beyond points of an edge.

    Attributes:
        sheet: The position of the sheet that is met, or -1 at a rim.
        distance: How far the edge must move to meet it.
        step: Whether that sheet is parallel, and it is for this one to bridge the offset.
    """

    sheet: Ints
    distance: Floats
    step: np.ndarray


class View(NamedTuple):
    """Another sheet, seen from points of one.

    Attributes:
        place: The feet of the points in its plane.
        height: Of the points above it.
        cosine: Of the angle between the two.
        alongside: Whether it is parallel there, and the two walls have material in common.
    """

    place: Floats
    height: Floats
    cosine: Floats
    alongside: np.ndarray


def view(sheet: Sheet, other: Sheet, xy: Floats) -> View:
    """Look at another sheet from points of a sheet's plane."""
    points, normals = sheet.points_and_normals(xy)
    place, height, normal = other.feet(points)
    cosine = abs((unit(normals) * normal).sum(axis=1))
    alongside = (cosine > _ALONGSIDE) & (abs(height) < (sheet.thickness + other.thickness) / 2)
    return View(place, height, cosine, alongside & shapely.intersects_xy(other.core, *place.T))


def meetings(body: Body, sheets: list[Sheet], own: int, xy: Floats, outward: Floats) -> Meetings:
    """March from points ``(n, 2)`` of a sheet's plane along unit vectors ``(n, 2)``."""
    sheet = sheets[own]
    # Where mid-surfaces share their edge already, as at a bend, there is nowhere to go.
    result = Meetings(_sharing_edge(sheets, own, xy), np.zeros(len(xy)), np.zeros(len(xy), bool))
    just_beyond = sheet.points_and_normals(xy + 2 * sheet.sliver * outward)[0]
    marching = np.flatnonzero(result.sheet < 0)
    marching = marching[body.depth(just_beyond[marching], sheet.thickness) > 0]
    crossings, entries = _distances(
        body, sheets, own, xy[marching], outward[marching], just_beyond[marching]
    )
    nearest = crossings.min(axis=0, initial=np.inf)
    # A web under a flange of two thicknesses must reach both their mid-surfaces.
    thicknesses = np.array([other.thickness for other in sheets])
    close = np.isfinite(crossings) & (crossings <= nearest + thicknesses[:, None] / 2)
    furthest = np.where(close, crossings, -np.inf).argmax(axis=0)
    for k, row in enumerate(marching):
        entered = int(entries[:, k].argmin())
        if entries[entered, k] < nearest[k] + sheet.tie:
            result.sheet[row] = entered
            # The thinner wall goes on to the thicker, which errs on the side of flexibility.
            ratio = round(thicknesses[entered] / sheet.thickness, _THICKNESS_DIGITS)
            if ratio > 1 or (ratio == 1 and entered > own):
                result.distance[row] = entries[entered, k]
                result.step[row] = True
        elif np.isfinite(nearest[k]):
            result.sheet[row] = furthest[k]
            result.distance[row] = crossings[furthest[k], k]
    return result


def _sharing_edge(sheets: list[Sheet], own: int, xy: Floats) -> Ints:
    """For points of a sheet's plane: the other sheet on whose outline each lies, or -1."""
    sheet = sheets[own]
    points = sheet.points_and_normals(xy)[0]
    sharing = np.full(len(xy), -1)
    for number, other in enumerate(sheets):
        rows = np.flatnonzero(in_box(points, *other.box))
        if number != own and len(rows):
            sharing[rows[covered(points[rows], other.outlines, sheet.sliver / 4)]] = number
    return sharing


def _distances(
    body: Body, sheets: list[Sheet], own: int, starts: Floats, directions: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """The results of `_approach` for all sheets, ``(sheets, n)``, where material leads there.

    The others are infinite. `points` are in space, just beyond the `starts`.
    """
    sheet = sheets[own]
    crossings, entries = np.full((2, len(sheets), len(starts)), np.inf)
    for number, other in enumerate(sheets):
        rows = np.flatnonzero(in_box(points, *other.box))
        if number != own and len(rows):
            found = _approach(sheet, other, starts[rows], directions[rows])
            crossings[number, rows], entries[number, rows] = found
    unchecked = crossings.copy()
    for distances in (crossings, entries):
        _drop_those_through_air(body, sheet, starts, directions, distances)
    for number, other in enumerate(sheets):
        rows = np.flatnonzero(np.isfinite(unchecked[number]) & np.isinf(crossings[number]))
        if len(rows):
            corners = starts[rows] + unchecked[number, rows, None] * directions[rows]
            rows = rows[_is_rounded_corner(body, sheet, other, starts[rows], corners)]
            crossings[number, rows] = unchecked[number, rows]
    return crossings, entries


def _approach(
    sheet: Sheet, other: Sheet, starts: Floats, directions: Floats
) -> tuple[Floats, Floats]:
    """How far it is to where another sheet is crossed, and to where it begins alongside."""
    reach = REACH * (sheet.thickness + other.thickness)
    stations = _STATIONS * (reach + sheet.sliver) - sheet.sliver
    paths = starts[:, None] + stations[:, None] * directions[:, None]
    _, heights, _, entered = view(sheet, other, paths.reshape(-1, 2))
    heights = heights.reshape(len(starts), -1)
    entered = entered.reshape(len(starts), -1)
    crossing, entry = np.full((2, len(starts)), np.inf)

    # A crossing is where the height changes its sign: one step of the secant method finds it.
    changes = heights[:, 1:] * heights[:, :-1] < 0
    rows = np.flatnonzero(changes.any(axis=1))
    if len(rows):
        k = changes[rows].argmax(axis=1)
        before = heights[rows, k]
        after = heights[rows, k + 1]
        distance = stations[k] + np.diff(stations)[k] * before / (before - after)
        place, height, cosine, _ = view(
            sheet, other, starts[rows] + distance[:, None] * directions[rows]
        )
        real = (cosine < _CROSSING) & (abs(height) < sheet.sliver)
        real &= shapely.dwithin(other.core, shapely.points(place), reach)
        crossing[rows[real]] = distance[real].clip(min=0)

    # An entry is found by bisection, before the first station that is alongside.
    rows = np.flatnonzero(entered.any(axis=1))
    if len(rows):
        k = entered[rows].argmax(axis=1)
        low = stations[(k - 1).clip(min=0)]
        high = stations[k]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            within = view(sheet, other, starts[rows] + middle[:, None] * directions[rows]).alongside
            low = np.where(within, low, middle)
            high = np.where(within, middle, high)
        entry[rows] = np.where(high > sheet.sliver / 2, high, 0.0)
    return crossing, entry


def _drop_those_through_air(
    body: Body, sheet: Sheet, starts: Floats, directions: Floats, distances: Floats
) -> None:
    """Make the distances ``(sheets, points)`` infinite on which the material is left."""
    others, rows = np.nonzero(np.isfinite(distances) & (distances > 0))
    if not len(rows):
        return
    stations = distances[others, rows, None] * _AIR_STATIONS
    paths = starts[rows, None] + stations[..., None] * directions[rows, None]
    depth = body.depth(
        sheet.points_and_normals(paths.reshape(-1, 2))[0], float(stations.max()) + sheet.thickness
    )
    leaves = (depth.reshape(len(rows), -1) < -sheet.sliver).any(axis=1)
    distances[others[leaves], rows[leaves]] = np.inf


def _is_rounded_corner(
    body: Body, sheet: Sheet, other: Sheet, starts: Floats, corners: Floats
) -> np.ndarray:
    """Whether material leads round the inside of a corner at which mid-surfaces cross in the air.

    The way is the parabola from one wall's end to the other's that is tangent to both.
    """
    places = shapely.points(view(sheet, other, corners).place)
    ends = shapely.get_coordinates(shapely.shortest_line(other.core, places))[::2]
    controls = np.array(
        [
            sheet.points_and_normals(starts)[0],
            sheet.points_and_normals(corners)[0],
            other.points_and_normals(ends)[0],
        ]
    )
    # A quadratic Bézier curve: (1 - s)² P0 + 2 s (1 - s) P1 + s² P2.
    s = _CORNER_STATIONS
    paths = np.tensordot(np.column_stack([(1 - s) ** 2, 2 * s * (1 - s), s**2]), controls, 1)
    depth = body.depth(paths.reshape(-1, 3), sheet.thickness + other.thickness)
    return np.asarray((depth.reshape(len(s), -1) > 0).all(axis=0))
