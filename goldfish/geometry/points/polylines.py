"""Curves given as points ``(n, 3)``."""

from collections.abc import Callable, Sequence

import numpy as np

from goldfish.runtime.jit import jit
from goldfish.splines.roundoff import TINY
from goldfish.values import Floats

_SAG = 0.2
"""A curve may lie off the middle of a chord by a quarter of this share of it, as an arc of 23°
does."""
_NEWTON_STEPS = 6
"""From the nearest chord, Gauss-Newton finds the foot on a curve to round-off in so many."""
_SETTLED = 1e-14
"""A shorter step in a curve's parameter is round-off."""


def arc_lengths(line: Floats) -> Floats:
    """The length along a polyline, in any dimension, up to each of its points."""
    lengths = np.zeros(len(line))
    _add_up_chords(np.array(line, float, order="C"), lengths)
    return lengths


def length(line: Floats) -> float:
    """The sum of the chords."""
    return float(arc_lengths(line)[-1]) if len(line) else 0.0


@jit()
def _add_up_chords(line: Floats, lengths: Floats) -> None:
    for k in range(len(line) - 1):
        squared = 0.0
        for axis in range(line.shape[1]):
            step = line[k + 1, axis] - line[k, axis]
            squared += step * step
        lengths[k + 1] = lengths[k] + np.sqrt(squared)


def covered(points: Floats, lines: Sequence[Floats], gap: float) -> np.ndarray:
    """Which points lie on one of the curves, allowing for a gap on both and for the chords' sag."""
    result = np.zeros(len(points), bool)
    places = np.array(points, float, order="C")
    for line in lines:
        _mark(places, np.array(line, float, order="C"), float(gap), result)
    return result


@jit()
def _mark(points: Floats, line: Floats, gap: float, marks: np.ndarray) -> None:
    """Set the `marks` of the points that lie on one curve."""
    for q in range(len(points)):
        for k in range(len(line) - 1):
            if marks[q]:
                break
            squared_chord = TINY
            product = 0.0
            for c in range(3):
                squared_chord += (line[k + 1, c] - line[k, c]) ** 2
                product += (line[k + 1, c] - line[k, c]) * (points[q, c] - line[k, c])
            # The nearest point of the chord lies at this share of it.
            share = min(max(product / squared_chord, 0.0), 1.0)
            squared_distance = 0.0
            for c in range(3):
                offset = points[q, c] - line[k, c] - share * (line[k + 1, c] - line[k, c])
                squared_distance += offset**2
            sag = _SAG * np.sqrt(squared_chord) * share * (1 - share)
            marks[q] = np.sqrt(squared_distance) <= 2 * gap + sag


def feet_on(
    curve: Callable[[Floats], tuple[Floats, Floats]], samples: Floats, line: Floats, points: Floats
) -> Floats:
    """The parameters, from 0 to 1, at which a curve is nearest to some points.

    Args:
        curve: From parameters to points and tangents, in any dimension.
        samples: Rising parameters, from 0 to 1.
        line: The curve's points at them.
        points: Those whose feet are wanted.
    """
    # The nearest sample would not do: on a closed curve it may be the wrong end.
    chords = np.diff(line, axis=0)
    arms = points[:, None] - line[:-1]
    shares = ((arms * chords).sum(axis=2) / ((chords * chords).sum(axis=1) + TINY)).clip(0, 1)
    nearest = np.linalg.norm(arms - shares[..., None] * chords, axis=2).argmin(axis=1)
    along = samples[nearest] + shares[np.arange(len(points)), nearest] * np.diff(samples)[nearest]
    for _ in range(_NEWTON_STEPS):
        feet, tangents = curve(along)
        steps = ((points - feet) * tangents).sum(axis=1) / ((tangents**2).sum(axis=1) + TINY)
        previous = along
        along = (along + steps).clip(0, 1)
        if (abs(along - previous) <= _SETTLED).all():
            break
    return along
