"""Leaves out the faces that are too narrow to analyse, and too narrow to matter.

A patch of width w in a model of size L is stiffer than the model by (L/w)³. Round-off in that
stiffness acts as a spring to the ground, and falsifies every result from about L/w = 20,000 on.
Without the patch, its neighbours are joined across the gap, which is as rigid as it was.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from goldfish.splines.patch import Patch
from goldfish.splines.roundoff import TINY
from goldfish.values import norms

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry

_OF_THE_MODEL = 1 / 5000
"""A hairline is narrower than this share of the model: 64 times clear of harmful round-off."""
_OF_THE_SHEETS = 1 / 100
"""And than this share of a typical patch's width, so that a slender model keeps its flanges."""


def hairline_width(geometry: Geometry) -> float:
    """The width below which a patch of this geometry is a hairline."""
    widths = [mean_width(patch) for patch in geometry]
    typical = np.average(widths, weights=[patch.area + TINY for patch in geometry])
    return float(min(_OF_THE_MODEL * geometry.size, _OF_THE_SHEETS * typical))


def without_hairlines(geometry: Geometry) -> Geometry:
    """The geometry without its hairline patches; itself if it has none."""
    widths = np.array([mean_width(patch) for patch in geometry])
    limit = hairline_width(geometry)
    narrow = np.flatnonzero(widths < limit).tolist()
    if not narrow:
        return geometry
    note = f"Left out for being narrower than {limit:.3g}: {geometry.label(*narrow)}."
    # Several may lie side by side, and one that tapers is up to twice its mean width.
    gap = 2 * min(widths[narrow].sum(), 2 * limit)
    return geometry.without(narrow, gap, [note]).kept_whole()


def mean_width(patch: Patch) -> float:
    """The area over the longest row of control points."""
    longest = max(net_length(patch, 0), net_length(patch, 1))
    return patch.area / longest if longest else 0.0


def net_length(patch: Patch, axis: int) -> float:
    """The length of the longest row of control points along one parameter."""
    return norms(np.diff(patch.points, axis=axis)).sum(axis=axis).max()
