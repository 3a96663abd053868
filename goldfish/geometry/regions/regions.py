"""Whole edges and points, chosen by position or by name; and any region from its saved form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from goldfish.errors import ModelError, warn
from goldfish.geometry.patches.faces import (
    HOLE,
    OUTER,
    Piece,
    Selection,
    described_selection,
    kept_selection,
    selection_from,
)
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.polylines import covered
from goldfish.geometry.points.sites import SIDES
from goldfish.geometry.regions.base import Region, checked_region
from goldfish.geometry.regions.edges import Edge, all_edges, points_of
from goldfish.geometry.regions.in_space import box, cut
from goldfish.geometry.regions.predicates import of_position
from goldfish.geometry.regions.selected import Selected, quadrature_points
from goldfish.values import Portable, norms, number, positive, show
from goldfish.values.snapshots import snapshot

__all__ = [
    "Edge",
    "Region",
    "Selected",
    "at",
    "box",
    "checked_region",
    "cut",
    "edge",
    "of_position",
    "quadrature_points",
    "region_from",
    "where",
]

_MOSTLY = 0.6
"""An edge with a larger share of its points at a coordinate was probably meant."""
_NAMED = {name: (k,) for k, name in enumerate(SIDES)} | {
    "outer": (0, 1, 2, 3, OUTER),
    "holes": (HOLE,),
}
"""The codes in `Piece.sides` that each name of an edge stands for."""


@dataclass(frozen=True)
class _At(Region):
    axes: tuple[int, ...]
    values: tuple[float, ...]
    tolerance: float | None

    def __repr__(self) -> str:
        given = zip(self.axes, self.values, strict=True)
        return "at(" + ", ".join(f"{'xyz'[axis]}={value:g}" for axis, value in given) + ")"

    def described(self, geometry: Geometry) -> list[Any]:
        given = dict(zip(self.axes, self.values, strict=True))
        return ["at", given.get(0), given.get(1), given.get(2), self.tolerance]

    def select(self, geometry: Geometry) -> Selected:
        if len(self.axes) == 3:
            return Selected(points=(geometry.locate(self.values, "The point", self.tolerance),))
        tolerance = self.tolerance or geometry.reach
        edges = all_edges(geometry)
        offsets = [points[:, self.axes] - self.values for points in points_of(edges, geometry)]
        gaps = [norms(offset) for offset in offsets]
        distance = np.array([gap.max() for gap in gaps])
        if distance.min() > tolerance:
            raise ModelError(
                f"{self!r} selects no edge. The nearest is "
                f"{edges[distance.argmin()].describe(geometry)}, which lies up to "
                f"{distance.min():.4g} away; the tolerance is {tolerance:.3g}. Correct the "
                "coordinate or the unit, or give at() a larger tolerance. For a line inside a "
                f"face, use cut{repr(self).removeprefix('at')}."
            )
        for candidate, gap in zip(edges, gaps, strict=True):
            if _MOSTLY < np.count_nonzero(gap <= tolerance) / len(gap) < 1:
                warn(
                    f"{self!r} leaves out {candidate.describe(geometry)}, which lies there only in "
                    "part. To include it, give at() a larger tolerance; for that part, use cut()."
                )
        return Selected(tuple(edges[i] for i in np.flatnonzero(distance <= tolerance)))


@dataclass(frozen=True)
class _Side(Region):
    patch: Selection
    side: str

    def __repr__(self) -> str:
        return f"edge({self.patch!r}, {self.side!r})"

    def described(self, geometry: Geometry) -> list[Any]:
        if geometry.left_out_of(self.patch):
            return super().described(geometry)
        return ["edge", described_selection(self.patch, geometry.patches), self.side]

    def select(self, geometry: Geometry) -> Selected:
        named = _NAMED[self.side]
        hairlines = geometry.left_out_of(self.patch)
        edges = [
            Edge(i, k)
            for i in geometry.indices(self.patch, may_be_empty=bool(hairlines))
            for k in range(4)
            if geometry.pieces[i].sides[k] in named
        ]
        for piece in hairlines:
            edges += [e for e in _edges_along(piece, named, geometry) if e not in edges]
        if not edges:
            raise ModelError(f"{self!r} selects nothing: the face has no such edge. Use at().")
        return Selected(tuple(edges))


def _edges_along(hairline: Piece, named: Sequence[int], geometry: Geometry) -> list[Edge]:
    """The edges that lie where some edges of a patch that was left out did."""
    alone = Geometry([hairline.patch])
    lines = [Edge(0, k).points(alone) for k in range(4) if hairline.sides[k] in named]
    edges = all_edges(geometry)
    return [e for e in edges if covered(e.points(geometry), lines, geometry.reach).all()]


@dataclass(frozen=True)
class _Where(Region, Portable):
    predicate: Callable[..., Any]
    name: str

    def __repr__(self) -> str:
        return f"where({self.name})"

    def select(self, geometry: Geometry) -> Selected:
        holds = of_position(self.predicate)
        edges = all_edges(geometry)
        share = np.array([np.mean([np.all(holds(x)) for x in e.points(geometry)]) for e in edges])
        if share.max() == 0:
            raise ModelError(
                f"{self!r} selects no edge: it holds nowhere on any. The model reaches from "
                f"{show(geometry.bounds[0])} to {show(geometry.bounds[1])}. Check the "
                "coordinates, and allow for round-off with np.isclose."
            )
        if share.max() < 1:
            raise ModelError(
                f"{self!r} selects no edge: it must hold along a whole one. The nearest is "
                f"{edges[share.argmax()].describe(geometry)}, where it holds on {share.max():.0%}. "
                "Widen the condition, or take a part of an edge with at(...) & box(...)."
            )
        return Selected(tuple(edges[i] for i in np.flatnonzero(share == 1)))

    def audit(self, geometry: Geometry, selected: Selected) -> None:
        from goldfish.geometry.regions.strays import stray_point  # it loads SciPy's image filters

        stray = stray_point(of_position(self.predicate), geometry, selected.edges)
        if stray is not None:
            warn(
                f"{self!r} also holds inside {geometry.label(stray[0])}, as at {show(stray[1])}, "
                "but it selects only edges. For a line there, use cut(), or Patch.split if it lies "
                "in no such plane; for an area, box(); for a point, at(x, y, z)."
            )


@dataclass(frozen=True)
class _Listed(Region):
    """What a region of the user's own code selected, on a geometry of so many patches."""

    count: int
    edges: tuple[Edge, ...]
    points: Sequence[Sequence[float]]

    def __repr__(self) -> str:
        return f"<{len(self.edges)} edges and {len(self.points)} points of a saved result>"

    def select(self, geometry: Geometry) -> Selected:
        if len(geometry) != self.count:
            raise ModelError(f"{self!r} belong to other patches. Give the region again.")
        return Selected(self.edges, tuple(geometry.locate(p, "The point") for p in self.points))


def region_from(data: Sequence[Any], geometry: Geometry) -> Region:
    """The reverse of `Region.described`."""
    match data:
        case ["at", x, y, z, tolerance]:
            return at(x, y, z, tolerance)
        case ["edge", patches, side]:
            return edge(selection_from(patches, geometry.patches), side)
        case ["union", first, second]:
            return region_from(first, geometry) | region_from(second, geometry)
        case ["intersection", first, second]:
            return region_from(first, geometry) & region_from(second, geometry)
        case ["cut", x, y, z, patches]:
            return cut(x, y, z, selection_from(patches, geometry.patches))
        case ["box", lower, upper]:
            return box(lower, upper)
        case ["listed", count, edges, points]:
            return _Listed(count, tuple(Edge(*pair) for pair in edges), points)
    raise ModelError(f"{data!r:.60} describes no region.")


def at(
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    tolerance: float | None = None,
) -> Region:
    """The whole edges that lie at one or two coordinates; with all three, that point.

    `tolerance` is how far off they may lie. The default is the geometry's tolerance for edges,
    and 1/200 of its size for a point.
    """
    given = {
        axis: number(value, "xyz"[axis])
        for axis, value in enumerate((x, y, z))
        if value is not None
    }
    if not given:
        raise ModelError("at() needs at least one of x, y and z, as in at(y=0).")
    if tolerance is not None:
        tolerance = positive(tolerance, "The tolerance")
    return _At(tuple(given), tuple(given.values()), tolerance)


def edge(patch: Selection, side: str) -> Region:
    """One edge of a patch, given by index or name: ``"u0"``, ``"u1"``, ``"v0"`` or ``"v1"``.

    ``"outer"`` is all of its outer boundary, and ``"holes"`` the rims of its holes.
    """
    if side not in _NAMED:
        raise ModelError(f"An edge is one of {', '.join(map(repr, _NAMED))}, but got {side!r}.")
    return _Side(kept_selection(patch), side)


def where(predicate: Callable[..., Any]) -> Region:
    """The whole edges along which ``predicate(point)``, or ``predicate(x, y, z)``, holds."""
    if not callable(predicate):
        raise ModelError("where() needs a function of position, as in where(lambda p: p[1] < 1).")
    # As a partial, any callable is pickled with its code, even an object of a local class.
    return _Where(partial(snapshot(predicate)), getattr(predicate, "__name__", "..."))
