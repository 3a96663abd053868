"""How large a geometry and its patches are."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from goldfish.errors import ModelError
from goldfish.values import Floats

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry

_ROUND_OFF = 1e-14
"""Of the largest coordinate. A control net that passes a bound by less cannot move it."""


def bounds(geometry: Geometry) -> Floats:
    """The lowest and the highest corner ``(2, 3)`` of the box around the surfaces."""
    return np.array([[_extreme(geometry, axis, sign) for axis in range(3)] for sign in (-1.0, 1.0)])


def _extreme(geometry: Geometry, axis: int, sign: float) -> float:
    """`Patch.extreme` of all patches. Only those whose control nets could beat it are searched."""
    nets = sign * geometry.net_boxes[:, 1 if sign > 0 else 0, axis]
    best = -np.inf
    for index in np.argsort(-nets):
        if nets[index] <= best + _ROUND_OFF * abs(nets).max():
            break
        best = max(best, sign * geometry.patches[index].extreme(axis, sign))
    return sign * best


def median_width(geometry: Geometry) -> float:
    """The median of each patch's area over the diagonal of its control net, where it has any."""
    diagonals = np.linalg.norm(geometry.net_boxes[:, 1] - geometry.net_boxes[:, 0], axis=1)
    widths = [
        patch.area / diagonal
        for patch, diagonal in zip(geometry, diagonals, strict=True)
        if diagonal > 0 and patch.area > 0
    ]
    if not widths:
        raise ModelError("The patches have no area. Check their control points.")
    return float(np.median(widths))
