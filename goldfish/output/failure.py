"""The modes in which a solution's sections fail, as pictures and files name them."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from goldfish.analysis.solution import Solution
from goldfish.errors import ModelError
from goldfish.geometry.points.sites import Sites

_COLOURS = {
    "yield": "#8c6d4f",
    "ply strength": "#e69f00",
    "skin strength": "#d55e00",
    "stiffener strength": "#f0e442",
    "local buckling": "#56b4e9",
    "global buckling": "#0072b2",
    "column buckling": "#009e73",
    "crippling": "#cc79a7",
}
"""Each mode has one colour in all pictures: warm for strength, and cool for buckling. All but the
first are those of Okabe and Ito, which the colour-blind can tell apart."""
_OTHER_COLOURS = ("#6a3d9a", "#b2df8a", "#fb9a99", "#555555")
"""For the modes of a user's own sections."""


def modes_of(solution: Solution) -> list[str]:
    """All in which its sections can fail; none if one of them has no strength."""
    count = len(solution.shell.geometry)
    middles = Sites(np.arange(count)[:, None], np.full((count, 1, 2), 0.5))
    try:
        return list(solution.failures_by_mode(middles))
    except ModelError:
        return []


def modes_by_face(solution: Solution) -> dict[int, str]:
    """The mode that governs each face that is loaded."""
    return {face: peak.mode for face, peak in solution.failure_peaks.items() if peak.value}


def mode_colours(modes: Sequence[str]) -> dict[str, str]:
    """A colour for each."""
    others = cycle(_OTHER_COLOURS)
    return {mode: _COLOURS.get(mode) or next(others) for mode in modes}
