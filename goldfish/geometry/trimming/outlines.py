"""Closed outlines in a plane, as dense polylines with corners, and four-sided cells."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from goldfish.geometry.points.polylines import arc_lengths
from goldfish.splines.roundoff import TINY
from goldfish.values import Floats, Ints, norms

CORNER = np.radians(3.0)
"""An outline that turns by more than this at one point has a corner there."""
_AT_AN_END = 1e-7
"""Of a polyline. A point this near to the end of a part is dropped: its chord has no direction."""
_UNGRADED = 1.01
"""A smaller growth counts as none, since the formula of the grading is 0/0 at 1."""
_CUT_POINTS = 65
"""On a cut along a parameter line: enough that a bend of 180° shows no `CORNER`."""
_QUALITY_GRID = np.array([0, 0.01, *np.linspace(0.1, 0.9, 9), 0.99, 1])
"""Where a cell is judged. The thin rows along its sides measure the angles at its corners."""
_TAPER = 3
"""A cell may be so many times wider at one end than at the other with no loss of quality."""


def cross(a: Floats, b: Floats) -> Floats:
    """The vector product in the plane."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turns(chords: Floats) -> Floats:
    """The angle from each chord to the next, positive to the left."""
    return np.arctan2(cross(chords[:-1], chords[1:]), (chords[:-1] * chords[1:]).sum(axis=1))


def along(line: Floats, shares: Floats | float) -> Floats:
    """The points at shares of the length of a polyline ``(n, 2)``."""
    return _as_pairs(np.interp(shares, *_by_share(line)))


def _by_share(line: Floats) -> tuple[Floats, np.ndarray]:
    """The share of a polyline's length at each of its points, and the points as x + iy.

    NumPy works much faster on complex numbers than on a last axis of two.
    """
    lengths = arc_lengths(line)
    return lengths / (lengths[-1] or 1.0), line[:, 0] + 1j * line[:, 1]


def _as_pairs(points: ArrayLike) -> Floats:
    """Complex numbers as points ``(..., 2)``."""
    return np.asarray(points)[..., None].view(float)


def stretch(line: Floats, start: float, end: float) -> Floats:
    """The part of a polyline between two shares of its length."""
    lengths = arc_lengths(line)
    shares = lengths / lengths[-1]
    inner = line[(shares > start + _AT_AN_END) & (shares < end - _AT_AN_END)]
    return np.vstack([along(line, start), inner, along(line, end)])


class Outline:
    """A closed polyline, with the area on its left.

    Args:
        points: Its points ``(n, 2)``, the first not repeated.
        pins: Points that count as corners though the outline runs on smoothly.
        noise: Points closer together than this are one.
    """

    def __init__(self, points: Floats, pins: Floats, noise: float) -> None:
        self.points = points[np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1) > noise]
        wrapped = self.points[np.r_[-1, : len(self.points), 0]]
        self.turns = turns(np.diff(wrapped, axis=0))
        pinned = (np.linalg.norm(self.points[:, None] - pins, axis=2) <= noise).any(axis=1)
        self.corners: Ints = np.flatnonzero((abs(self.turns) > CORNER) | pinned)

    @property
    def angles(self) -> Floats:
        """The inner angle at each corner."""
        return np.pi - self.turns[self.corners]

    @cached_property
    def sides(self) -> list[Floats]:
        """The polylines from each corner to the next; without corners, the whole outline."""
        count = len(self.points)
        corners = self.corners.tolist() or [0]
        return [
            self.points[np.arange(a, b + 1) % count]
            for a, b in pairwise([*corners, corners[0] + count])
        ]


@dataclass(frozen=True)
class Cell:
    """Four polylines that run anticlockwise round an area, mapped from the unit square.

    Attributes:
        growth: How many times longer the steps of the second parameter are at its end than at
            its start, as they are on the way out from a small hole.
    """

    sides: tuple[Floats, Floats, Floats, Floats]
    growth: float = 1.0

    def __call__(self, u: Floats, v: Floats) -> Floats:
        """The Coons patch on a grid: ``(len(u), len(v), 2)``.

        It is the sum of the two ruled surfaces, less the bilinear one of the corners. See Coons,
        "Surfaces for computer-aided design of space forms", MIT report MAC-TR-41, 1967.
        """
        if self.growth > _UNGRADED:
            v = (self.growth**v - 1) / (self.growth - 1)
        bottom, top = (np.interp(u, *table)[:, None] for table in self._tables[::2])
        right, left = (np.interp(v, *table) for table in self._tables[1::2])
        a, b, c, d = (complex(*side[0]) for side in self.sides)
        # The corners' surface is ruled too, so it is taken off the two sides that run along v.
        left = left - ((1 - v) * a + v * d)
        right = right - ((1 - v) * b + v * c)
        s = u[:, None]
        return _as_pairs((1 - v) * bottom + v * top + (1 - s) * left + s * right)

    @cached_property
    def _tables(self) -> list[tuple[Floats, np.ndarray]]:
        """The sides `_by_share`, each in the direction in which its parameter rises."""
        bottom, right, top, left = self.sides
        return [_by_share(line) for line in (bottom, right, top[::-1], left[::-1])]

    def split(self, side: int, share: float) -> tuple["Cell", "Cell"]:
        """The two cells between which a parameter line runs, from a share of one side's length."""
        if side % 2:
            turned = Cell((self.sides[1], self.sides[2], self.sides[3], self.sides[0]))
            return turned.split(side - 1, share)
        bottom, right, top, left = self.sides
        u = share if side == 0 else 1 - share
        cut = Cell(self.sides)(np.array([u]), np.linspace(0, 1, _CUT_POINTS))[0]
        before = (stretch(bottom, 0, u), cut, stretch(top, 1 - u, 1), left)
        after = (stretch(bottom, u, 1), right, stretch(top, 0, 1 - u), cut[::-1])
        return Cell(before, self.growth), Cell(after, self.growth)

    @cached_property
    def quality(self) -> float:
        """The least sine of the angle between the parameter lines, less if the cell is pinched."""
        points = self(_QUALITY_GRID, _QUALITY_GRID)
        chords_u, chords_v = np.diff(points, axis=0), np.diff(points, axis=1)
        # The tangents in each small quadrilateral are the sums of its opposite sides.
        du = chords_u[:, :-1] + chords_u[:, 1:]
        dv = chords_v[:-1] + chords_v[1:]
        length_u, length_v = norms(du), norms(dv)
        sines = cross(du, dv) / (length_u * length_v + TINY)
        taper_u = (length_u.min(axis=1) / length_u.max(axis=1) * self.growth).min()
        taper_v = (length_v.min(axis=0) / length_v.max(axis=0)).min()
        return float(min(sines.min(), _TAPER * taper_u, _TAPER * taper_v))

    def bend(self, axis: int) -> float:
        """By how much the two sides along a parameter turn, at most."""
        return max(float(abs(turns(np.diff(side, axis=0))).sum()) for side in self.sides[axis::2])
