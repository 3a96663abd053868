"""Curves given as points ``(n, 3)``."""

from collections.abc import Sequence

import numpy as np

from goldfish.runtime.jit import jit
from goldfish.values import Floats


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
    result, places = np.zeros(len(points), bool), np.array(points, float, order="C")
    for line in lines:
        _mark(places, np.array(line, float, order="C"), float(gap), result)
    return result


@jit()
def _mark(points: Floats, line: Floats, gap: float, marks: np.ndarray) -> None:
    for q in range(len(points)):
        for k in range(len(line) - 1):
            if marks[q]:
                break
            square, along, distance = 1e-300, 0.0, 0.0
            for c in range(3):
                square += (line[k + 1, c] - line[k, c]) ** 2
                along += (line[k + 1, c] - line[k, c]) * (points[q, c] - line[k, c])
            along = min(max(along / square, 0.0), 1.0)
            for c in range(3):
                distance += (points[q, c] - line[k, c] - along * (line[k + 1, c] - line[k, c])) ** 2
            marks[q] = np.sqrt(distance) <= 2 * gap + 0.2 * np.sqrt(square) * along * (1 - along)
