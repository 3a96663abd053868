"""Whether regions in space still select the same parts of a shell whose shape has changed."""

from collections.abc import Iterable

import numpy as np

from goldfish.errors import ModelError, silenced, warn
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.regions import Region, Selected

_SAME = 1e-3
"""Of a length or an area, and of the model's size. Integrals over regions are exact to that."""


def regions_in_space(items: Iterable[object]) -> list[Region]:
    """The regions of some supports, loads and masses that have a `cut` or a `box` in them."""
    regions = (getattr(item, "region", None) for item in items)
    return [region for region in regions if isinstance(region, Region) and region.is_in_space]


def same_bounds(first: Geometry, second: Geometry) -> bool:
    """Whether two geometries fill the same box, as two meshes of one shape do."""
    return np.allclose(first.bounds, second.bounds, rtol=0, atol=_SAME * first.size)


def warn_of_shifts(regions: Iterable[Region], origin: Geometry, moved: Geometry) -> None:
    """Warn of each region that selects other parts on the `moved` shape than on its `origin`."""
    for region in regions:
        if _shifts(region, origin, moved):
            warn(
                f"The shape has changed, and {region!r} now selects another part of the surface "
                "than it did at first. replace() finds regions anew. Give one that fits the new "
                "shape; or, for a finer mesh, use result.check()."
            )


def _shifts(region: Region, origin: Geometry, moved: Geometry) -> bool:
    with silenced():
        before = region.select(origin)
        try:
            after = region.select(moved)
        except ModelError:
            return True
    if before.dimension != after.dimension:
        return True
    measure, centre = _measure_and_centre(before, moved)
    new_measure, new_centre = _measure_and_centre(after, moved)
    has_grown = abs(new_measure - measure) > _SAME * measure
    return has_grown or bool(np.linalg.norm(new_centre - centre) > _SAME * moved.size)


def _measure_and_centre(selected: Selected, geometry: Geometry) -> tuple[float, np.ndarray]:
    """The area, the length or the number of points, and their centroid."""
    if selected.dimension == 0:
        positions = selected.distinct_points(geometry).positions(geometry.atlas)
        return len(positions), positions.mean(axis=0)
    if selected.dimension == 1:
        lines = Selected(selected.edges, lines=selected.lines)
        sites = lines.curve(geometry, "The region")
    else:
        sites = selected.area_points(geometry, "The region")
    measures = sites.measures(geometry.atlas)
    return float(measures.sum()), measures @ sites.positions(geometry.atlas) / measures.sum()
