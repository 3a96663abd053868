"""Tests whether the curves that a file gives for a loop join up."""

import numpy as np

from goldfish.values import Floats

_GAP = 0.02
"""The widest gap that counts as an exporter's inaccuracy, relative to the loop's extent. It is
about what the trimming itself bridges: a hundredth of the loop's length."""


def is_closed(ends: Floats, extent: float) -> bool:
    """Whether each of the curves' ends ``(n, 3)`` meets another, in whatever order they come."""
    gaps = np.linalg.norm(ends - np.roll(ends, 1, axis=0), axis=1)
    # Most files list the curves head to tail, which spares the search.
    joined = gaps[::2] <= _GAP * extent
    loose_starts = 2 * np.flatnonzero(~joined)
    loose = list(ends[np.r_[loose_starts, loose_starts - 1]])
    while loose:
        distances = np.linalg.norm(loose.pop() - np.array(loose), axis=1)
        if distances.min() > _GAP * extent:
            return False
        del loose[int(distances.argmin())]
    return True


def extent_of(points: Floats) -> float:
    """The diagonal of the box around some points."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))
