"""The parameter lines of a patch in one direction, on which refinement takes its measures."""

from functools import cached_property

import numpy as np

from goldfish.splines.basis import basis_matrix
from goldfish.splines.patch import Patch
from goldfish.splines.roundoff import SAME_POINT, SAME_SURFACE
from goldfish.values import Floats, dots, norms

_MOST_LINES = 33
"""It bounds the work on a patch that has many elements across the lines."""
_SAMPLES_PER_ELEMENT = 8
"""Chords so short measure even a quarter circle's length to 0.2%."""
_SHORT_CHORD = 1e-3
"""Of an element: a chord so short has the direction of the tangent at its end."""
_VANISHING_SLOPE = 1e-6
"""Of the extent, over one element. The direction of a smaller slope is unreliable."""
_VANISHING_CHORD = 1e-12
"""Of the extent. A line that moves less stands still, as at a pole, and has no direction."""
_LEAST_CHORD = 1e-15
"""Of the extent. It keeps the table of lengths rising, so that it can be inverted."""


class Lines:
    """Some curves of a patch that run along one parameter, its two edges among them.

    Attributes:
        net: Their control points ``(n, lines, 3)``; if rational, ``(n, lines, 4)`` and homogeneous.
        samples: Parameters along them, at which they are measured.
        extent: The longest side of the box around the patch's control points.
    """

    def __init__(self, patch: Patch, axis: int, samples: int = 64) -> None:
        self.knots = patch.knots[axis]
        self.degree = patch.degree[axis]
        self.breaks = patch.breaks[axis]
        self.samples = patch.samples(axis, samples, _SAMPLES_PER_ELEMENT)
        self.extent = float(np.ptp(patch.points, axis=(0, 1)).max())
        across = patch.samples(1 - axis, 4, min(patch.degree[1 - axis], 4))
        if len(across) > _MOST_LINES:
            across = across[np.linspace(0, len(across) - 1, _MOST_LINES).astype(int)]
        net = patch.points
        if patch.weights is not None:
            net = np.dstack([net * patch.weights[..., None], patch.weights])
        basis = basis_matrix(patch.knots[1 - axis], patch.degree[1 - axis], across)
        self.net = basis @ net.swapaxes(0, axis)

    def points(self, along: Floats) -> Floats:
        """Positions ``(along, lines, 3)``."""
        return cartesian(basis_matrix(self.knots, self.degree, along), self.net)

    def slopes(self, along: Floats) -> Floats:
        """Derivatives ``(along, lines, 3)``."""
        slope = _combined(basis_matrix(self.knots, self.degree, along, order=1), self.net)
        if slope.shape[-1] == 3:
            return slope
        value = _combined(basis_matrix(self.knots, self.degree, along), self.net)
        # The quotient rule; the last coordinate is the weight.
        return (slope[..., :3] - slope[..., 3:] * value[..., :3] / value[..., 3:]) / value[..., 3:]

    def coincide_with(self, other: "Lines") -> bool:
        """Whether the lines of the patch in another basis are these, but for round-off."""
        change = other.points(self.samples) - self.points(self.samples)
        return bool(abs(change).max() <= SAME_SURFACE * self.extent)

    def length_to(self, along: Floats) -> Floats:
        """The arc length up to some parameters, as in `lengths`."""
        return np.interp(along, self.samples, self.lengths)

    @cached_property
    def chords(self) -> Floats:
        """The chords ``(samples - 1, lines)`` between the `samples`."""
        points = self.points(self.samples)
        return norms(points[1:] - points[:-1])

    @cached_property
    def lengths(self) -> Floats:
        """The length up to each of the `samples`, along the longest line."""
        longest = self.chords.max(axis=1) + _LEAST_CHORD * self.extent + np.finfo(float).tiny
        return np.append(0.0, np.cumsum(longest)) * (self.chords.sum(axis=0).max() / longest.sum())

    @cached_property
    def angles(self) -> Floats:
        """The largest turn of a line at each inner break, in radians.

        An element without length counts as a half turn at both its ends.
        """
        inner = self.breaks[1:-1]
        if not len(inner):
            return inner
        widths = np.diff(self.breaks)
        before = self._directions(np.nextafter(inner, 0), -widths[:-1])
        after = self._directions(inner, widths[1:])
        is_moving = np.minimum(norms(before), norms(after)) > _VANISHING_CHORD * self.extent
        angles = np.where(is_moving, angle_between(before, after), 0.0).max(axis=1)
        is_empty = np.diff(self.length_to(self.breaks)) < SAME_POINT * self.extent
        return np.where(is_empty[1:] != is_empty[:-1], np.pi, angles)

    def _directions(self, at: Floats, widths: Floats) -> Floats:
        """One-sided tangents at the inner breaks, in the elements of these signed `widths`."""
        slopes = self.slopes(at) * abs(widths)[:, None, None]
        is_reliable = norms(slopes) > _VANISHING_SLOPE * self.extent
        if is_reliable.all():
            return slopes
        # Where control points coincide the slope vanishes, and a short chord takes its place.
        inner = self.breaks[1:-1]
        chords = self.points(inner + _SHORT_CHORD * widths) - self.points(inner)
        return np.where(is_reliable[..., None], slopes, chords * np.sign(widths)[:, None, None])

    def turn(self, first: int, last: int) -> float:
        """The largest angle between a line before one inner break and after another."""
        widths = np.diff(self.breaks)
        start, end = self.breaks[first], self.breaks[last]
        earlier = start - _SHORT_CHORD * widths[first - 1]
        later = end + _SHORT_CHORD * widths[last]
        before, _, after = np.diff(self.points(np.array([earlier, start, end, later])), axis=0)
        return float(angle_between(before, after).max())


def angle_between(first: Floats, second: Floats) -> Floats:
    """The angles between vectors ``(..., 3)``, in radians."""
    return np.arctan2(norms(np.cross(first, second)), dots(first, second))


def cartesian(basis: Floats, net: Floats) -> Floats:
    """Points from basis values ``(points, n)`` and control points like `Lines.net`."""
    values = _combined(basis, net)
    return values if values.shape[-1] == 3 else values[..., :3] / values[..., 3:]


def _combined(basis: Floats, net: Floats) -> Floats:
    """The sums over the first axis of `net`. `np.tensordot` takes twice as long on small nets."""
    return (basis @ net.reshape(len(net), -1)).reshape(len(basis), *net.shape[1:])
