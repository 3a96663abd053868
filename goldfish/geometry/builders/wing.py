"""A parametric wing box: skins, spars and ribs."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.geometry.builders.airfoils import airfoil_sides
from goldfish.geometry.builders.planform import Planform, kinked, trapezoid
from goldfish.geometry.builders.primitives import LINE, MOST_HOLES, ruled
from goldfish.geometry.patches.faces import Piece
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import basis_matrix, clamped_knots, greville, subdivide
from goldfish.splines.patch import Patch
from goldfish.values import Floats, counts, finite_array, listing, number

_KNOTS = clamped_knots(np.linspace(0, 1, 5), 3)
"""Of a skin along the chord. Between the spars an airfoil is gentle, and four cubics follow it."""
_DRIFT_PER_CUBIC = 1 / 8
"""Of the chord. A spar that moves across the airfoil gets cubics as short as a usual skin's."""
_LARGEST_HOLE = 0.9
"""Of the rib's depth or the holes' pitch, so that some material is left round each."""
_FIT_POINTS, _RIB_POINTS = 101, 201
"""Along one side of the section: for the fit of a skin, and for a rib's outline."""
MOST_FACES = 20_000
"""As for a CAD file."""


class _Cut(NamedTuple):
    """The box at one station.

    Attributes:
        webs: The spars' chord fractions.
        skins: Control points ``(2, n, 3)`` of the upper and the lower skin.
        corners: The points ``(2, spars, 3)`` where the spars meet them.
    """

    webs: Floats
    skins: Floats
    corners: Floats


def wing_box(
    span: float | None = None,
    root_chord: float | None = None,
    *,
    airfoil: PathLike | ArrayLike = "NACA 2412",
    taper: float | None = None,
    sweep: float | None = None,
    dihedral: float | None = None,
    planform: ArrayLike | None = None,
    spars: ArrayLike = (0.15, 0.65),
    ribs: int | Sequence[float] | Floats = 8,
    holes: int = 0,
    hole_size: float = 0.5,
) -> Geometry:
    """The box between the first and last spar of one wing: x aft, y along the span, z up.

    Args:
        span: From the root, at y = 0, to the tip. The default is 10.
        root_chord: The root's chord; its leading edge is the origin. The default is 2.5.
        airfoil: A four-digit NACA name, points ``(n, 2)``, or the path of a file of them. They
            run round the outline either way (Selig), or along one side and then the other
            (Lednicer), with x aft and any chord. They are joined by straight lines.
        taper: The tip's chord over the root's. The default is 0.5.
        sweep: Of the leading edge, in degrees. The default is 10.
        dihedral: In degrees. The default is 0.
        planform: In place of `span`, `root_chord`, `taper`, `sweep` and `dihedral`: rows
            (y, leading edge x, chord) at the root, each kink and the tip, with straight edges
            between them. A fourth column is the height z of the chord line.
        spars: Two or more chord fractions; or a row of them at the root, each kink and the tip.
            Spars are straight between those, and the skins follow the airfoil.
        ribs: The number of evenly spaced ribs, the last at the tip; or their span fractions,
            where 0 is the root. One within 1/2000 of the span of a kink is moved onto it.
        holes: The number of round lightening holes in each rib between two spars.
        hole_size: Their diameter, over the rib's depth or the holes' pitch if that is less.

    Returns:
        Bay by bay from the root: the upper skin, the lower skin and the spars from the front;
        then the ribs. A bay ends at each rib and each kink. The faces are named ``"upper skin"``,
        ``"lower skin"``, ``"front spar"``, ``"middle spar"``, ``"rear spar"`` and ``"rib"``.
        Normals point out of the box, and those of the ribs towards the tip.
    """
    plan = _planform(
        planform, span=span, root_chord=root_chord, taper=taper, sweep=sweep, dihedral=dihedral
    )
    layout = _spar_rows(spars, len(plan.stations))
    spar_count = layout.shape[1]
    stations = _rib_stations(ribs)
    faces = (len(stations) + len(plan.chords)) * (spar_count + 3)
    if faces > MOST_FACES:
        raise ModelError(
            f"This wing would have about {faces:,} faces, and the limit is {MOST_FACES:,}. Give "
            "fewer ribs, spars or kinks."
        )
    stations = plan.snapped(stations)
    hole_count = counts(holes, 1, "holes", 0, MOST_HOLES // (spar_count - 1))[0]
    sides = airfoil_sides(airfoil, layout.min(), layout.max())

    @cache
    def unit_cut(*fractions: float) -> _Cut:
        webs = np.array(fractions)
        skins = _section(sides, webs[0], webs[-1])
        return _Cut(webs, skins, basis_matrix(_KNOTS, 3, (webs - webs[0]) / np.ptp(webs)) @ skins)

    def cut(station: float) -> _Cut:
        webs, skins, corners = unit_cut(*plan.chord_fractions(layout, station))
        return _Cut(webs, plan.placed(skins, station), plan.placed(corners, station))

    patches = []
    for inner, outer in pairwise(np.union1d(plan.stations, stations)):
        knots, degree = _along_span(cut(inner).webs, cut(outer).webs)
        shares = greville(knots, degree)
        cuts = [cut(station) for station in (1 - shares) * inner + shares * outer]
        patches += _bay(cuts, knots, degree)
    pieces = [Piece(patch, k) for k, patch in enumerate(patches)]
    for face, station in enumerate(stations, len(patches)):
        webs, (upper, lower), _ = cut(station)
        rib = ruled(upper, lower, _KNOTS, name="rib")
        if hole_count:
            pieces += _lightened(rib, webs, hole_count, hole_size, face)
        else:
            pieces.append(Piece(rib, face))
    face_names = [patch.name for patch in patches] + ["rib"] * len(stations)
    return Geometry.of_pieces(pieces, face_names, None)


def _planform(rows: ArrayLike | None, **measures: float | None) -> Planform:
    given = {name: value for name, value in measures.items() if value is not None}
    if rows is None:
        return trapezoid(**given)
    if given:
        raise ModelError(
            f"planform takes the place of {listing(given)}. Give either its rows or "
            f"{listing(measures)}."
        )
    return kinked(rows)


def _spar_rows(spars: ArrayLike, count: int) -> Floats:
    """The spars' chord fractions at each of the planform's `count` stations."""
    table = finite_array(spars, "The spars, as many in each row,")
    if table.ndim == 2 and len(table) != count:
        raise ModelError(
            f"The spars need {count} rows, for the root, each kink and the tip, but have "
            f"{len(table)}. Give that many, or plain chord fractions for the whole wing."
        )
    for row in table.tolist() if table.ndim == 2 else [spars]:
        webs = _fractions(row, "The spars")
        if len(webs) < 2 or webs[0] == 0 or webs[-1] == 1:
            raise ModelError(f"Give two or more spars inside the chord, not {row!r}.")
    return np.broadcast_to(table, (count, table.shape[-1]))


def _rib_stations(ribs: int | Sequence[float] | Floats) -> Floats:
    if isinstance(ribs, Sequence | np.ndarray):
        return _fractions(ribs, "The ribs")
    count = counts(ribs, 1, "The number of ribs", 0, MOST_FACES)[0]
    return np.linspace(0, 1, count + 1)[1:]


def _along_span(inner: Floats, outer: Floats) -> tuple[Floats, int]:
    """The knots and degree of a bay with these spars at its ends. Ruled, if they are the same."""
    drift = abs(outer - inner).max()
    if drift == 0:
        return LINE, 1
    cubics = int(np.ceil(drift / _DRIFT_PER_CUBIC))
    return clamped_knots(np.linspace(0, 1, cubics + 1), 3), 3


def _bay(cuts: Sequence[_Cut], knots: Floats, degree: int) -> list[Patch]:
    """The skins and spars through cuts at the Greville points of the knots along the span."""
    collocation = basis_matrix(knots, degree, greville(knots, degree))

    def lofted(curves: Floats, across: Floats, name: str) -> Patch:
        points = np.linalg.solve(collocation, curves.swapaxes(0, 1))
        degree_across = len(across) - len(points) - 1
        return Patch(points, (across, knots), (degree_across, degree), name=name)

    skins = np.array([cut.skins for cut in cuts])
    corners = np.array([cut.corners for cut in cuts])
    middle = range(1, len(cuts[0].webs) - 1)
    return [
        lofted(skins[:, 0], _KNOTS, "upper skin"),
        lofted(skins[:, 1, ::-1], _KNOTS, "lower skin"),
        lofted(corners[:, ::-1, 0], LINE, "front spar"),
        *(lofted(corners[:, :, k], LINE, "middle spar") for k in middle),
        lofted(corners[:, :, -1], LINE, "rear spar"),
    ]


def _lightened(rib: Patch, webs: Floats, count: int, size: float, face: int) -> list[Piece]:
    """A rib with holes in the middle of its depth."""
    from goldfish.geometry.trimming.loops import perforated  # it loads Shapely

    if not 0 < number(size, "The hole size") <= _LARGEST_HOLE:
        raise ModelError(f"hole_size must lie above 0 and up to 0.9, but is {size:g}.")
    limits = subdivide((webs - webs[0]) / np.ptp(webs), count)
    top, bottom = rib((limits[1:] + limits[:-1]) / 2, np.array([[0], [1]]))
    room = np.minimum(top[:, 2] - bottom[:, 2], np.diff(rib(limits, 0)[:, 0]))
    u = np.linspace(0, 1, _RIB_POINTS)
    outline = np.vstack([rib(u, 0), rib(u[::-1], 1)])
    # The rib is trimmed from the rectangle around it, in lengths from its upper front corner.
    x0, y, z0 = outline.min(axis=0)
    x1, _, z1 = outline.max(axis=0)
    sheet = ruled([(x0, y, z1), (x1, y, z1)], [(x0, y, z0), (x1, y, z0)], name=rib.name)
    outline, centres = (
        (points[:, ::2] - (x0, z1)) * (1, -1) for points in (outline, (top + bottom) / 2)
    )
    return perforated(sheet, outline, np.column_stack([centres, size * room / 2]), face)


def _fractions(values: ArrayLike, what: str) -> Floats:
    array = finite_array(values, what)
    if array.ndim != 1 or (np.diff(array) <= 0).any() or (abs(array - 0.5) > 0.5).any():
        raise ModelError(f"{what} must be rising fractions between 0 and 1, but are {values!r}.")
    return array


def _section(sides: Sequence[Floats], front: float, rear: float) -> Floats:
    """Control points ``(2, n, 3)`` of the upper and the lower side, for a chord of one."""
    u = np.linspace(0, 1, _FIT_POINTS)
    heights = np.array([np.interp(front + (rear - front) * u, *side.T) for side in sides])
    heights = heights[np.argsort(-heights.mean(axis=1))]
    if (heights[0] <= heights[1]).any():
        raise ModelError("The airfoil has no depth between the spars. Give a thicker one.")
    z = np.linalg.lstsq(basis_matrix(_KNOTS, 3, u), heights.T, rcond=None)[0].T
    x = np.broadcast_to(front + (rear - front) * greville(_KNOTS, 3), z.shape)
    return np.stack([x, np.zeros_like(z), z], axis=-1)
