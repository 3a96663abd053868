"""Curves given as points ``(n, 3)``."""

from collections.abc import Sequence

import numpy as np

from goldfish.runtime.jit import jit
from goldfish.splines.roundoff import TINY
from goldfish.values import Floats

_SAG = 0.2
"""A curve may lie off the middle of a chord by a quarter of this share of it, as an arc of 23°
does."""


def arc_lengths(line: Floats) -> Floats:
    """The length along a polyline, in any dimension, up to each of its points."""
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))


def length(line: Floats) -> float:
    """The sum of the chords."""
    return float(_length(np.array(line, float, order="C")))


@jit()
def _length(line: Floats) -> float:
    total = 0.0
    for k in range(len(line) - 1):
        squared = 0.0
        for axis in range(line.shape[1]):
            squared += (line[k + 1, axis] - line[k, axis]) ** 2
        total += squared**0.5
    return total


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
