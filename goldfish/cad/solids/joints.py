"""Extends a mid-surface to those that it joins, and bridges the steps between parallel ones."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.interpolate import make_interp_spline
from shapely.geometry.polygon import orient

from goldfish.cad.solids.bodies import Body
from goldfish.cad.solids.marching import Meetings, meetings, view
from goldfish.cad.solids.regions import grown, samples_in
from goldfish.cad.solids.sheets import Sheet
from goldfish.cad.solids.vectors import arc_lengths, unit
from goldfish.geometry.trimming.division import polygons
from goldfish.splines.fitting import interpolation_sites
from goldfish.splines.patch import Patch
from goldfish.values import Floats

_CORNER = np.cos(np.radians(20))
"""A boundary that turns by more than this at one vertex has a corner there."""
_SAME_JOINT = 0.1
"""Runs in line that move by the same distance, to this share, are kept from parting."""
_MOST_PROBES = 400
"""Round one boundary, besides its own vertices. Else they are two thicknesses apart."""
_WIDEST_RIM = 3.0
"""In thicknesses: half the width of the widest rounding, chamfer or foot of a boss."""
_FEWEST_PROBES = 64
"""Round one boundary, however short it is against the thickness."""
_JUMP = 1 / 4
"""In thicknesses: neighbouring probes whose distances differ by more meet different joints."""
_SNAP = 1 / 4
"""In thicknesses: an edge that stays this close to a boundary follows it."""
_ALONG_RIM = 3
"""A bare part is a margin if its outline over this lies on a rim. One side of a strip is half."""
_TAKEN = 1 / 4
"""A margin of which this share is in other walls is theirs."""

_RISER_SAMPLES = 200
_RISER_ELEMENTS = (1, 2, 4, 8, 16, 32, 64, 128)
_RISER_DEGREE = 3
_RISER_ACCURACY = 10
"""A riser is a ruled surface. It gets the fewest elements that follow its samples to the tolerance
over this, which leaves nearly all of the tolerance for joining it."""
_JOINED = 0.9
"""A step of less than this share of the tolerance is safely joined without a riser."""


class Run(NamedTuple):
    """A smooth stretch of a boundary that meets its neighbour in one way.

    Attributes:
        line: Its vertices, with the region on the left.
        normals: Outward, at the vertices.
        distances: How far each vertex moves.
        sheet: The position of the sheet that it meets, or -1.
        step: Whether it is to be bridged to that sheet.
    """

    line: Floats
    normals: Floats
    distances: Floats
    sheet: int
    step: bool


def extended(body: Body, sheets: list[Sheet], own: int) -> tuple[Any, list[tuple[int, Floats]]]:
    """A sheet's final region; and each of its edges at a step, with the sheet beyond it."""
    sheet = sheets[own]
    additions = []
    steps = []
    all_runs = []
    for ring in _rings(sheet):
        chords = np.diff(ring, axis=0)
        outward = unit(chords[:, ::-1] * (1, -1))
        found = meetings(body, sheets, own, ring[:-1] + chords / 2, outward)
        runs = list(_runs(ring, outward, found, sheet.thickness))
        all_runs += runs
        for k, run in enumerate(runs):
            edge = _moved(runs[k - 1], run, runs[(k + 1) % len(runs)])
            if run.step and run.distances.any():
                edge = _snapped(sheet, sheets[run.sheet], edge)
            if run.distances.any():
                additions.append(_strip(run.line, edge))
            if run.step:
                steps.append((run.sheet, edge))
    others = [other for other in sheets if other is not sheet]
    additions += [part for part in _margins(sheet, all_runs) if not _is_taken(sheet, others, part)]
    if not additions:
        return sheet.core, steps
    region = sheet.cleaned(shapely.union_all([sheet.core, *additions]))
    return region.intersection(shapely.box(*sheet.bounds.ravel())), steps


def riser(sheet: Sheet, other: Sheet, edge: Floats, tolerance: float) -> Patch | None:
    """The strip from an edge of one sheet to another; none if the gap is joined as it is."""
    line = shapely.LineString(edge)
    dense = shapely.segmentize(line, line.length / _RISER_SAMPLES)
    near = sheet.points_and_normals(shapely.get_coordinates(dense))[0]
    feet = other.feet(near)
    arcs = arc_lengths(near)
    if abs(feet.height).max() < _JOINED * tolerance or arcs[-1] < 2 * tolerance:
        return None
    far = near - feet.height[:, None] * feet.normal
    rails = np.hstack([near, far])
    arcs /= arcs[-1]
    for elements in _RISER_ELEMENTS:
        knots, sites = interpolation_sites(elements, _RISER_DEGREE)
        values = np.column_stack([np.interp(sites, arcs, column) for column in rails.T])
        spline = make_interp_spline(sites, values, _RISER_DEGREE, knots)
        if abs(spline(arcs) - rails).max() < tolerance / _RISER_ACCURACY:
            break
    return Patch(spline.c.reshape(-1, 2, 3), (knots, [0, 0, 1, 1]), (_RISER_DEGREE, 1))


def _rings(sheet: Sheet) -> Iterator[Floats]:
    """The boundaries of a sheet's core, with it on their left, and a segment for each probe."""
    for polygon in polygons(sheet.core, 0):
        polygon = orient(polygon.simplify(sheet.precision))
        for ring in (polygon.exterior, *polygon.interiors):
            spacing = max(2 * sheet.thickness, ring.length / _MOST_PROBES)
            spacing = min(spacing, ring.length / _FEWEST_PROBES)
            yield shapely.get_coordinates(shapely.segmentize(ring, spacing))


def _runs(ring: Floats, outward: Floats, found: Meetings, thickness: float) -> Iterator[Run]:
    """Cut a closed polyline at its corners, and where what lies beyond it changes."""
    lengths = np.linalg.norm(np.diff(ring, axis=0), axis=1)
    corner = (outward * np.roll(outward, 1, axis=0)).sum(axis=1) < _CORNER
    _carry_into_corners(found, corner, lengths)
    # Rims are one kind, crossings another, and a step to each sheet is a kind of its own.
    kind = np.select([found.step, found.sheet < 0], [found.sheet, -2], default=-1)
    change = abs(found.distance - np.roll(found.distance, 1))
    jump = change > np.minimum(_JUMP * thickness, lengths)
    cuts = np.flatnonzero(corner | jump | (kind != np.roll(kind, 1))).tolist() or [0]
    for start, end in pairwise([*cuts, cuts[0] + len(lengths)]):
        rows = np.arange(start, end) % len(lengths)
        arcs = np.append(0, np.cumsum(lengths[rows]))
        middles = (arcs[1:] + arcs[:-1]) / 2
        # The probes are at the middles of the segments, and their results go to the vertices.
        values = np.column_stack([found.distance[rows], outward[rows]])
        if len(rows) == 1:
            at_vertices = np.repeat(values, 2, axis=0)
        else:
            at_vertices = make_interp_spline(middles, values, 1)(arcs)
        line = ring[np.append(rows, rows[-1] + 1)]
        normals = unit(at_vertices[:, 1:])
        distances = at_vertices[:, 0].clip(min=0)
        yield Run(line, normals, distances, int(found.sheet[rows[0]]), bool(found.step[rows[0]]))


def _carry_into_corners(found: Meetings, corner: np.ndarray, lengths: Floats) -> None:
    """Beside a slanting rim, the way to a joint leads through air. The joint goes on there."""
    count = len(lengths)
    for at in np.flatnonzero(corner):
        forward = (at + np.arange(count)) % count
        backward = (at - 1 - np.arange(count)) % count
        for rows in (forward, backward):
            first = int(np.argmax(found.sheet[rows] >= 0))
            gap = rows[:first]
            source = rows[first]
            passed = rows[1 : first + 1] if rows[0] == at else gap
            if not corner[passed].any() and lengths[gap[:-1]].sum() < 2 * found.distance[source]:
                for values in found:
                    values[gap] = values[source]


def _mitre(before: Run, after: Run) -> Floats | None:
    """How far the vertex between two runs moves, if they stay together."""
    normals = np.array([before.normals[-1], after.normals[0]])
    distances = np.array([before.distances[-1], after.distances[0]])
    cosine = normals[0] @ normals[1]
    # The shift has each run's distance along that run's normal; runs in line take their mean.
    if abs(cosine) < _CORNER:
        return np.linalg.solve(normals, distances)
    if cosine > 0 and np.ptp(distances) < _SAME_JOINT * distances.max():
        return distances @ normals / (1 + cosine)
    return None


def _moved(before: Run, run: Run, after: Run) -> Floats:
    """A run in its new place."""
    line = run.line + run.distances[:, None] * run.normals
    arcs = arc_lengths(run.line)
    kept = np.ones(len(line), bool)
    for end, shift in ((0, _mitre(before, run)), (-1, _mitre(run, after))):
        if shift is not None:
            inward = run.normals[end, ::-1] * (-1, 1) * (1 if end == 0 else -1)
            line[end] = run.line[end] + shift
            # Vertices that the mitre has passed would make the line double back.
            kept &= abs(arcs - arcs[end]) > shift @ inward
    kept[[0, -1]] = True
    return line[kept]


def _snapped(sheet: Sheet, other: Sheet, edge: Floats) -> Floats:
    """The stretch of another sheet's boundary that an edge follows, which is free of its noise."""
    if any(sheet.wall.base.chart.closed) or any(other.wall.base.chart.closed):
        return edge
    places = shapely.points(view(sheet, other, edge).place)
    rings = shapely.get_rings(polygons(other.core, 0))
    misses = shapely.distance(rings[:, None], places).max(axis=1)
    if misses.min() > _SNAP * sheet.thickness:
        return edge
    ring = rings[misses.argmin()]
    arcs = np.unwrap(shapely.line_locate_point(ring, places), period=ring.length)
    # The stretch may pass the ring's start, so its vertices are repeated for some laps each way.
    one_lap = arc_lengths(shapely.get_coordinates(ring))[1:]
    vertices = (one_lap + ring.length * np.arange(-2, 3)[:, None]).ravel()
    low, high = sorted(arcs[[0, -1]])
    between = vertices[(vertices > low + sheet.tie) & (vertices < high - sheet.tie)]
    stations = np.concatenate([[low], between, [high]])
    if not arcs[0] < arcs[-1]:
        stations = stations[::-1]
    xy = shapely.get_coordinates(shapely.line_interpolate_point(ring, stations % ring.length))
    return view(other, sheet, xy).place


def _strip(line: Floats, edge: Floats) -> Any:
    """The region that a line sweeps on its way to an edge."""
    outline = shapely.make_valid(shapely.Polygon(np.vstack([line, edge[::-1]])))
    return shapely.MultiPolygon(polygons(outline, 0))


def _margins(sheet: Sheet, runs: list[Run]) -> list[Any]:
    """The narrow parts of a wall's base that have no partner and no joint, as at a rounded rim."""
    rims = shapely.MultiLineString([run.line for run in runs if run.sheet < 0])
    # The base of a joint runs on past the other mid-surface, by as much again at most.
    joints = [
        _strip(run.line, run.line + (2 * run.distances[:, None] + sheet.thickness) * run.normals)
        for run in runs
        if run.distances.any()
    ]
    bare = sheet.face.difference(shapely.union_all([sheet.core, *joints]))
    return [
        part
        for part in polygons(bare, sheet.sliver)
        if part.buffer(-_WIDEST_RIM * sheet.thickness).is_empty
        and rims.intersection(grown(part, sheet.sliver)).length > part.length / _ALONG_RIM
    ]


def _is_taken(sheet: Sheet, others: list[Sheet], part: Any) -> bool:
    """Whether a part of a wall's base is mostly that of other walls, as under a deep pocket."""
    xy = samples_in(part)
    taken = np.zeros(len(xy), bool)
    for other in others:
        taken |= view(sheet, other, xy).alongside
    return bool(taken.sum() > _TAKEN * len(xy))
