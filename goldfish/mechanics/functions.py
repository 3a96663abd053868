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
from goldfish.geometry.regions.regions import Region, checked_region, quadrature_points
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
    rows = _ROWS_ON_PATCHES if region is None else _ROWS_ON_REGIONS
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
    """Some patches; or else the edges or the points of a region, each counted once."""
    if region is None:
        indices = geometry.indices(patches)
        return Extent(Surface(indices), Cells.elements(geometry.patches, indices))
    if patches is not None:
        raise ModelError(f"Give {what} either patches or a region, not both.")
    selected = checked_region(region, what).audited(geometry)
    if not selected.edges:
        return Extent(selected.distinct_points(geometry))
    cells = selected.cells(geometry, what, once=True)
    return Extent(quadrature_points(cells, geometry), cells)
