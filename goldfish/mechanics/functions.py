"""Users' own functions: what they return, and where they are integrated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells
from goldfish.geometry.regions.regions import Region, Selected, checked_region, quadrature_points
from goldfish.mechanics.forms import Domain, Form, Surface
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.mechanics.tape import Tape, TracedFunction

_ROWS_ON_PATCHES = 6
"""The length of a jet on a surface: the value, two first derivatives and three second ones."""
_ROWS_ON_REGIONS = 3
"""On edges and at points a jet has no second derivatives."""


def components(values: Any, count: int, what: str) -> Vector:
    """What a user's function returned, as `count` numbers."""
    parts = values if isinstance(values, tuple | list) else [values]
    items = [item for part in parts for item in np.array(part, object).flat]
    if len(items) != count or any(item is None for item in items):
        wanted = "one number" if count == 1 else "three numbers"
        returned = "None" if values is None else len(items)
        raise ModelError(
            f"The function of {what} must return {wanted} for a point, but returned {returned}."
        )
    return as_vector(*items)


def traced(
    function: Callable[[Point], Any], count: int, region: Region | None, what: str
) -> TracedFunction:
    """A user's function of a `Point` that gives `count` numbers, on patches or on a region."""
    on_area = region is None or checked_region(region, what).may_have_area
    rows = _ROWS_ON_PATCHES if on_area else _ROWS_ON_REGIONS
    return TracedFunction(partial(_numbers, function, count, what), rows)


def _numbers(function: Callable[[Point], Any], count: int, what: str, point: Point) -> Vector:
    return components(function(point), count, what)


@dataclass(frozen=True)
class Extent:
    """A domain, with its elements unless it is single points."""

    domain: Domain
    cells: Cells | None = None

    def form(self, formula: Callable[[Point], Value], tape: Tape) -> Form:
        """The form of a formula that is built on a user's function."""
        return Form(formula, self.domain, cells=self.cells if tape.may_vary_sharply else None)


def extent_of(geometry: Geometry, patches: Selection, region: Region | None, what: str) -> Extent:
    """Some patches; or else the area, the lines or the points of a region, each counted once.

    With both, it is the region's area on those patches.
    """
    if region is None:
        return area_extent(geometry, patches, None, what)
    if patches is not None and not checked_region(region, what).may_have_area:
        raise ModelError(f"Give {what} either patches or a region of lines or points, not both.")
    selected = checked_region(region, what).audited(geometry)
    if selected.dimension == 2 or patches is not None:
        return _on_area(geometry, patches, selected, what)
    if selected.dimension == 0:
        return Extent(selected.distinct_points(geometry))
    return _on_cells(geometry, selected.cells(geometry, what, once=True))


def area_extent(geometry: Geometry, patches: Selection, region: Region | None, what: str) -> Extent:
    """Some patches; with a region, its area on them."""
    if region is None:
        indices = geometry.indices(patches)
        return Extent(Surface(indices), Cells.elements(geometry.patches, indices))
    return _on_area(geometry, patches, checked_region(region, what).audited(geometry), what)


def line_extent(geometry: Geometry, region: Region, what: str) -> Extent:
    """The edges and lines of a region, each counted once."""
    selected = checked_region(region, what).audited(geometry)
    return _on_cells(geometry, selected.cells(geometry, what, once=True))


def _on_area(geometry: Geometry, patches: Selection, selected: Selected, what: str) -> Extent:
    return _on_cells(geometry, selected.area_cells(geometry, what, geometry.indices(patches)))


def _on_cells(geometry: Geometry, cells: Cells) -> Extent:
    return Extent(quadrature_points(cells, geometry), cells)
