"""Follows a mid-surface outward from its edge, through the material, to the wall that it joins."""

from typing import NamedTuple

import numpy as np
import shapely

from goldfish.cad.solids.bodies import Body
from goldfish.cad.solids.sheets import Sheet
from goldfish.cad.solids.surfaces import unit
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
    points, normals = sheet.frames(xy)
    place, height, normal = other.feet(points)
    cosine = abs((unit(normals) * normal).sum(axis=1))
    alongside = (cosine > _ALONGSIDE) & (abs(height) < (sheet.thickness + other.thickness) / 2)
    return View(place, height, cosine, alongside & shapely.intersects_xy(other.core, *place.T))


def meetings(body: Body, sheets: list[Sheet], own: int, xy: Floats, outward: Floats) -> Meetings:
    """March from points of a sheet's plane along unit vectors."""
    sheet = sheets[own]
    result = Meetings(np.full(len(xy), -1), np.zeros(len(xy)), np.zeros(len(xy), bool))
    just_beyond = sheet.frames(xy + 2 * sheet.sliver * outward)[0]
    # Where mid-surfaces share their edge already, as at a bend, there is nowhere to go.
    edge = sheet.frames(xy)[0]
    for number, other in enumerate(sheets):
        rows = np.flatnonzero(((edge >= other.box[0]) & (edge <= other.box[1])).all(axis=1))
        if number != own and len(rows):
            result.sheet[rows[covered(edge[rows], other.outlines, sheet.sliver / 4)]] = number
    live = np.flatnonzero(result.sheet < 0)
    live = live[body.depth(just_beyond[live], sheet.thickness) > 0]
    starts, ways = xy[live], outward[live]
    crossings, entries = np.full((2, len(sheets), len(live)), np.inf)
    for number, other in enumerate(sheets):
        inside = (just_beyond[live] >= other.box[0]) & (just_beyond[live] <= other.box[1])
        rows = np.flatnonzero(inside.all(axis=1))
        if number != own and len(rows):
            found = _approach(sheet, other, starts[rows], ways[rows])
            crossings[number, rows], entries[number, rows] = found
    unchecked = crossings.copy()
    for distances in (crossings, entries):
        _drop_those_through_air(body, sheet, starts, ways, distances)
    for number, other in enumerate(sheets):
        rows = np.flatnonzero(np.isfinite(unchecked[number]) & np.isinf(crossings[number]))
        if len(rows):
            corners = starts[rows] + unchecked[number, rows, None] * ways[rows]
            rows = rows[_is_rounded_corner(body, sheet, other, starts[rows], corners)]
            crossings[number, rows] = unchecked[number, rows]
    nearest = crossings.min(axis=0, initial=np.inf)
    # A web under a flange of two thicknesses must reach both their mid-surfaces.
    thicknesses = np.array([other.thickness for other in sheets])
    close = np.isfinite(crossings) & (crossings <= nearest + thicknesses[:, None] / 2)
    furthest = np.where(close, crossings, -np.inf).argmax(axis=0)
    for k, row in enumerate(live):
        entered = int(entries[:, k].argmin())
        if entries[entered, k] < nearest[k] + sheet.sliver / 10:
            # The thinner wall goes on to the thicker, which errs on the side of flexibility.
            yields = (round(thicknesses[entered] / sheet.thickness, 3), entered) > (1, own)
            result.sheet[row] = entered
            result.distance[row] = entries[entered, k] * yields
            result.step[row] = yields
        elif np.isfinite(nearest[k]):
            result.sheet[row] = furthest[k]
            result.distance[row] = crossings[furthest[k], k]
    return result


def _approach(sheet: Sheet, other: Sheet, starts: Floats, ways: Floats) -> tuple[Floats, Floats]:
    """How far it is to where another sheet is crossed, and to where it begins alongside."""
    both = sheet.thickness + other.thickness

    stations = _STATIONS * (REACH * both + sheet.sliver) - sheet.sliver
    paths = starts[:, None] + stations[:, None] * ways[:, None]
    _, heights, _, entered = view(sheet, other, paths.reshape(-1, 2))
    heights, entered = heights.reshape(len(starts), -1), entered.reshape(len(starts), -1)
    crossing, entry = np.full((2, len(starts)), np.inf)

    changes = heights[:, 1:] * heights[:, :-1] < 0
    rows = np.flatnonzero(changes.any(axis=1))
    if len(rows):
        k = changes[rows].argmax(axis=1)
        before, after = heights[rows, k], heights[rows, k + 1]
        distance = stations[k] + np.diff(stations)[k] * before / (before - after)
        place, height, cosine, _ = view(sheet, other, starts[rows] + distance[:, None] * ways[rows])
        real = (cosine < _CROSSING) & (abs(height) < sheet.sliver)
        real &= shapely.dwithin(other.core, shapely.points(place), REACH * both)
        crossing[rows[real]] = distance[real].clip(min=0)

    rows = np.flatnonzero(entered.any(axis=1))
    if len(rows):
        k = entered[rows].argmax(axis=1)
        low, high = stations[(k - 1).clip(min=0)], stations[k]
        for _ in range(14):
            middle = (low + high) / 2
            within = view(sheet, other, starts[rows] + middle[:, None] * ways[rows]).alongside
            low, high = np.where(within, low, middle), np.where(within, middle, high)
        entry[rows] = np.where(high > sheet.sliver / 2, high, 0.0)
    return crossing, entry


def _drop_those_through_air(
    body: Body, sheet: Sheet, starts: Floats, ways: Floats, distances: Floats
) -> None:
    """Make the distances ``(sheets, points)`` infinite on which the material is left."""
    others, rows = np.nonzero(np.isfinite(distances) & (distances > 0))
    if not len(rows):
        return
    stations = distances[others, rows, None] * np.linspace(0.125, 1, 8)
    paths = starts[rows, None] + stations[..., None] * ways[rows, None]
    depth = body.depth(
        sheet.frames(paths.reshape(-1, 2))[0], float(stations.max()) + sheet.thickness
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
    controls = np.array([sheet.frames(starts)[0], sheet.frames(corners)[0], other.frames(ends)[0]])
    s = np.linspace(0, 1, 25)[1:-1]
    paths = np.tensordot(np.column_stack([(1 - s) ** 2, 2 * s * (1 - s), s**2]), controls, 1)
    depth = body.depth(paths.reshape(-1, 3), sheet.thickness + other.thickness)
    return np.asarray((depth.reshape(len(s), -1) > 0).all(axis=0))
