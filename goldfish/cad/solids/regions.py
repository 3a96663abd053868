"""Offsets of plane regions, which are Shapely's polygons.

Opening and closing are those of mathematical morphology: Serra, Image Analysis and Mathematical
Morphology, 1982.
"""

from typing import Any

import numpy as np
import shapely

from goldfish.values import Floats

_SAMPLES = 40
"""Round a polygon: enough to tell the share of it that has some property to a few percent."""
_MITRE_LIMIT = 20
"""In offsets: how far the tip of a corner may move. Corners down to 6 degrees stay sharp."""


def samples_in(polygon: Any) -> Floats:
    """Points on a line round the inside of a polygon."""
    # Area over perimeter is half the width of a strip, so half of that stays inside.
    inner = polygon.buffer(-polygon.area / polygon.length / 2).boundary
    shares = np.linspace(0, 1, _SAMPLES)
    return shapely.get_coordinates(shapely.line_interpolate_point(inner, shares, normalized=True))


def grown(region: Any, distance: float) -> Any:
    """A region with its boundary moved outward, and its corners kept sharp."""
    return shapely.buffer(region, distance, join_style="mitre", mitre_limit=_MITRE_LIMIT)


def opening(region: Any, distance: float) -> Any:
    """A region without the parts that are narrower than twice a distance."""
    return grown(grown(region, -distance), distance)


def closing(region: Any, distance: float) -> Any:
    """A region without the gaps that are narrower than twice a distance."""
    return grown(grown(region, distance), -distance)
