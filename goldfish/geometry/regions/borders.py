"""The curves that bound an area inside faces."""

import numpy as np

from goldfish.geometry.points.lines import Line, chained, segments_of
from goldfish.geometry.regions.areas import Area
from goldfish.geometry.regions.clipping import clipped
from goldfish.geometry.regions.contours import contours
from goldfish.geometry.regions.overlaps import without_repeats


def borders(area: Area) -> list[Line]:
    """Where the sides of an area's boxes cut its patches, other than inside another box."""
    geometry = area.geometry
    indices = np.unique(area.cells.patch).tolist()
    lines = []
    for number, bounds in enumerate(area.boxes):
        planes = zip(*np.nonzero(np.isfinite(bounds)), strict=True)
        sections = [contours(geometry, indices, axis, bounds[end, axis]) for end, axis in planes]
        own = clipped(geometry, [line for section in sections for line in section], bounds)
        others = np.delete(area.boxes, number, axis=0)
        hidden = [part for other in others for part in clipped(geometry, own, other)]
        lines += without_repeats(own, hidden)
    return chained(*segments_of(lines))
