"""Small operations on arrays of points."""

import numpy as np

from goldfish.values import Floats

TINY = 1e-300
"""Stands for a zero divisor, where the dividend is zero too."""


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length 1, or left at 0."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(min=TINY)


def in_box(points: Floats, low: Floats, high: Floats) -> np.ndarray:
    """Whether each of the points ``(n, 3)`` is in the box between two corners."""
    return np.asarray(((points >= low) & (points <= high)).all(axis=1))


def arc_lengths(line: Floats) -> Floats:
    """The length of a polyline up to each of its vertices."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
