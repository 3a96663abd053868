"""A parametric wing box: skins, spars and ribs."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.builders.primitives import MOST_HOLES, ruled
from goldfish.geometry.patches.faces import Piece
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import basis_matrix, clamped_knots, greville, subdivide
from goldfish.splines.patch import Patch
from goldfish.values import Floats, counts, finite_array, number, positive

_KNOTS = clamped_knots(np.linspace(0, 1, 5), 3)
"""Of a skin along the chord. Between the spars an airfoil is gentle, and four cubics follow it."""
_STEEPEST = 85
"""In degrees. The slope of a sweep or a dihedral grows without bound towards 90°."""
_LARGEST_HOLE = 0.9
"""Of the rib's depth or the holes' pitch, so that some material is left round each."""
_FIT_POINTS, _RIB_POINTS, _NACA_POINTS = 101, 201, 801
"""Along one side of the section: for the fit of a skin, a rib's outline, and the airfoil's table.
The table is interpolated linearly, and so is the densest."""
MOST_FACES = 20_000
"""As for a CAD file."""


def wing_box(
    span: float = 10.0,
    root_chord: float = 2.5,
    *,
    airfoil: str | ArrayLike = "NACA 2412",
    taper: float = 0.5,
    sweep: float = 10.0,
    dihedral: float = 0.0,
    spars: Sequence[float] = (0.15, 0.65),
    ribs: int | Sequence[float] = 8,
    holes: int = 0,
    hole_size: float = 0.5,
) -> Geometry:
    """The box between the first and last spar of one wing: x aft, y along the span, z up.

    Args:
        span: From the root, at y = 0, to the tip.
        root_chord: The root's chord; its leading edge is the origin.
        airfoil: A four-digit NACA name, or points ``(n, 2)`` that run from the trailing edge
            round the nose and back, as in a Selig file.
        taper: The tip's chord over the root's.
        sweep: Of the leading edge, in degrees.
        dihedral: In degrees.
        spars: Two or more chord fractions.
        ribs: The number of evenly spaced ribs, the last at the tip; or their span fractions.
        holes: The number of round lightening holes in each rib between two spars.
        hole_size: Their diameter, over the rib's depth or the holes' pitch if that is less.

    Returns:
        Bay by bay from the root: the upper skin, the lower skin and the spars from the front;
        then the ribs. They are named ``"upper skin"``, ``"lower skin"``, ``"front spar"``,
        ``"middle spar"``, ``"rear spar"`` and ``"rib"``. Normals point out of the box.
    """
    span = positive(span, "The span")
    root_chord = positive(root_chord, "The root chord")
    taper = positive(taper, "The taper")
    slopes = [_slope(sweep, "The sweep"), 1.0, _slope(dihedral, "The dihedral")]
    webs = _fractions(spars, "The spars")
    if len(webs) < 2 or webs[0] == 0 or webs[-1] == 1:
        raise ModelError(f"Give two or more spars inside the chord, not {tuple(spars)}.")
    if isinstance(ribs, Sequence | np.ndarray):
        stations = _fractions(ribs, "The ribs")
    else:
        rib_count = counts(ribs, 1, "The number of ribs", 0, MOST_FACES)[0]
        stations = np.linspace(0, 1, rib_count + 1)[1:]
    faces = (len(stations) + 1) * (len(webs) + 3)
    if faces > MOST_FACES:
        raise ModelError(
            f"This wing would have about {faces:,} faces, and the limit is {MOST_FACES:,}. Give "
            "fewer ribs or spars."
        )
    hole_count = counts(holes, 1, "holes", 0, MOST_HOLES // (len(webs) - 1))[0]

    section = _section(airfoil, webs[0], webs[-1])
    at_webs = basis_matrix(_KNOTS, 3, (webs - webs[0]) / np.ptp(webs)) @ section

    def placed(points: Floats, station: float) -> Floats:
        return root_chord * (1 + (taper - 1) * station) * points + span * station * np.array(slopes)

    names = ["front spar", *["middle spar"] * (len(webs) - 2), "rear spar"]
    patches = []
    for inner, outer in pairwise(np.union1d([0, 1], stations)):
        for curve, name in ((section[0], "upper skin"), (section[1, ::-1], "lower skin")):
            patches.append(ruled(placed(curve, inner), placed(curve, outer), _KNOTS, name=name))
        for k, name in enumerate(names):
            line = at_webs[::-1, k] if k == 0 else at_webs[:, k]
            patches.append(ruled(placed(line, inner), placed(line, outer), name=name))
    pieces = [Piece(patch, k) for k, patch in enumerate(patches)]
    for face, station in enumerate(stations, len(patches)):
        upper, lower = placed(section, station)
        rib = ruled(upper, lower, _KNOTS, name="rib")
        if hole_count:
            pieces += _lightened(rib, webs, hole_count, hole_size, face)
        else:
            pieces.append(Piece(rib, face))
    face_names = [patch.name for patch in patches] + ["rib"] * len(stations)
    return Geometry.of_pieces(pieces, face_names, None)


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


def _slope(angle: float, what: str) -> float:
    if abs(number(angle, what)) >= _STEEPEST:
        raise ModelError(f"{what} must lie between -85° and 85°, but is {angle:g}°.")
    return float(np.tan(np.radians(angle)))


def _fractions(values: ArrayLike, what: str) -> Floats:
    array = finite_array(values, what)
    if array.ndim != 1 or (np.diff(array) <= 0).any() or (abs(array - 0.5) > 0.5).any():
        raise ModelError(f"{what} must be rising fractions between 0 and 1, but are {values!r}.")
    return array


def _section(airfoil: str | ArrayLike, front: float, rear: float) -> Floats:
    """Control points ``(2, n, 3)`` of the upper and the lower side, for a chord of one."""
    outline = _naca(airfoil) if isinstance(airfoil, str) else finite_array(airfoil, "The airfoil")
    nose = int(outline[:, 0].argmin()) if outline.ndim == 2 and outline.shape[1] == 2 else 0
    if not 1 < nose < len(outline) - 2:
        raise ModelError(
            "The airfoil must be points (n, 2) from the trailing edge round the nose and back."
        )
    outline = (outline - [outline[nose, 0], 0]) / np.ptp(outline[:, 0])
    u = np.linspace(0, 1, _FIT_POINTS)
    sides = (outline[nose::-1], outline[nose:])
    heights = np.array([np.interp(front + (rear - front) * u, *side.T) for side in sides])
    heights = heights[np.argsort(-heights.mean(axis=1))]
    if (heights[0] <= heights[1]).any():
        raise ModelError("The airfoil has no depth between the spars. Give a thicker one.")
    z = np.linalg.lstsq(basis_matrix(_KNOTS, 3, u), heights.T, rcond=None)[0].T
    x = np.broadcast_to(front + (rear - front) * greville(_KNOTS, 3), z.shape)
    return np.stack([x, np.zeros_like(z), z], axis=-1)


def _naca(name: str) -> Floats:
    """Points ``(n, 2)`` of a four-digit airfoil, from the trailing edge round the nose and back.

    The formulas are those of Jacobs, Ward and Pinkerton, NACA Report 460, 1933.
    """
    match = re.fullmatch(r"(?:NACA)?[ -]?(\d)(\d)(\d\d)", name.strip().upper())
    if match is None:
        raise ModelError(
            f"The airfoil {name!r} is unknown. Give a name such as 'NACA 2412', or points (n, 2)."
        )
    camber = int(match[1]) / 100
    crest = max(int(match[2]) / 10, 1e-9)  # it is a divisor, and 0 in a symmetric airfoil
    thickness = int(match[3]) / 100
    x = np.linspace(0, 1, _NACA_POINTS) ** 2  # dense at the nose
    polynomial = np.polyval([-0.1015, 0.2843, -0.3516, -0.1260, 0], x)
    half_thickness = 5 * thickness * (0.2969 * x**0.5 + polynomial)
    # Points are complex numbers. The mean line is two parabolas that meet at the crest, and the
    # thickness is laid off along its normal.
    arm = np.where(x < crest, crest, 1 - crest)
    mean = x + 1j * camber * (1 - ((x - crest) / arm) ** 2)
    slope = -2 * camber * (x - crest) / arm**2
    offset = 1j * half_thickness * np.exp(1j * np.arctan(slope))
    outline = np.concatenate([(mean + offset)[::-1], (mean - offset)[1:]])
    return np.column_stack([outline.real, outline.imag])
