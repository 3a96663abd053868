"""Says what lies nearest to a region that selects nothing."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import square_grid
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.selected import Selected
from goldfish.geometry.regions.zones import Zone, intersection
from goldfish.values import show

_SAMPLES = np.linspace(0, 1, 257)
"""Along each line. They give a distance to 1/500 of its length, which does for a message."""
_REMEDY = "Correct the coordinates or the unit."


def missed_by_zone(geometry: Geometry, zone: Zone) -> str:
    """Why there is nothing in a zone."""
    site, distance = zone.nearest(geometry)
    if distance > geometry.reach:
        return f"The nearest point is {_place(geometry, site)}, {distance:.4g} away. {_REMEDY}"
    uncut = Zone(zone.bounds, zone.patches)
    area = intersection(geometry, [uncut]).area if zone.is_cut else None
    in_plane = sorted(zone.patches.intersection(area.cells.patch.tolist())) if area else []
    if in_plane:
        return (
            f"It cuts no face, and only holds {geometry.label(*in_plane)} in its plane. For the "
            "edges there use at(), and for the area box()."
        )
    return (
        f"It only grazes the surface, at {_place(geometry, site)}. Move it "
        "further in; for a point, use at(x, y, z)."
    )


def missed_by_factors(geometry: Geometry, terms: Sequence[Sequence[Zone | Selected]]) -> str:
    """Why some intersections are all empty: by the one that comes nearest."""
    return min(_miss(geometry, factors) for factors in terms)[1]


def _miss(geometry: Geometry, factors: Sequence[Zone | Selected]) -> tuple[float, str]:
    """How far the factors of an empty intersection are apart, and that in words."""
    # Lines come before boxes, whose distance from a point is known exactly.
    factors = sorted(factors, key=lambda factor: isinstance(factor, Zone) and not factor.is_cut)
    first = factors[0]
    common = intersection(geometry, [first])
    if common.is_empty and isinstance(first, Zone):
        return first.nearest(geometry)[1], missed_by_zone(geometry, first)
    for count in range(2, len(factors) + 1):
        narrower = intersection(geometry, factors[:count])
        if narrower.is_empty:
            break
        common = narrower
    sites = _samples(geometry, common)
    positions = sites.positions(geometry.atlas)
    other = factors[count - 1]
    if isinstance(other, Selected):
        distances, _ = KDTree(_samples(geometry, other).positions(geometry.atlas)).query(positions)
    elif other.is_cut and not other.patches.issuperset(sites.patch[:, 0].tolist()):
        own = intersection(geometry, [other])
        if own.is_empty:
            return other.nearest(geometry)[1], missed_by_zone(geometry, other)
        distances, _ = KDTree(_samples(geometry, own).positions(geometry.atlas)).query(positions)
    else:
        distances = other.distances(positions)
    place = _place(geometry, sites[distances.argmin(keepdims=True)])
    distance = float(distances.min())
    if distance <= geometry.reach:
        return distance, f"Its parts only touch, at {place}. Let them overlap, or use at(x, y, z)."
    return distance, f"Its parts are nearest at {place}, about {distance:.3g} apart. {_REMEDY}"


def _samples(geometry: Geometry, selected: Selected) -> Sites:
    """Points all over a selection."""
    lines = [*(edge.line(geometry) for edge in selected.edges), *selected.lines]
    parts = [*selected.points, *(line.sites(_SAMPLES) for line in lines)]
    if selected.area is not None:
        parts.append(selected.area.cells.at(square_grid(np.linspace(0, 1, 5))))
    return Sites.join(parts)


def _place(geometry: Geometry, site: Sites) -> str:
    return f"{show(site.positions(geometry.atlas)[0])} on {geometry.label(site.patch[0, 0])}"
