"""Curves given as points ``(n, 3)``."""

from collections.abc import Sequence

import numpy as np

from goldfish.values import Floats


def length(line: Floats) -> float:
    """The sum of the chords."""
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def covered(points: Floats, lines: Sequence[Floats], gap: float) -> np.ndarray:
    """Which points lie on one of the curves, allowing for a gap on both and for the chords' sag."""
    result = np.zeros(len(points), bool)
    for line in lines:
        chords, offsets = np.diff(line, axis=0), points[:, None] - line[:-1]
        squares = (chords**2).sum(axis=1) + np.finfo(float).tiny
        along = np.clip((offsets * chords).sum(axis=2) / squares, 0, 1)
        distance = np.linalg.norm(offsets - along[..., None] * chords, axis=2)
        result |= (distance <= 2 * gap + 0.2 * np.sqrt(squares) * along * (1 - along)).any(axis=1)
    return result
