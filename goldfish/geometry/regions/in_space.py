"""Cuts and boxes: the regions that hold whatever lies in a part of space."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import (
    Selection,
    described_selection,
    kept_selection,
)
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.base import Region
from goldfish.geometry.regions.misses import missed_by_zone
from goldfish.geometry.regions.selected import Selected
from goldfish.geometry.regions.zones import Zone, intersection
from goldfish.values import number


class _Zoned(Region):
    """All that lies in some part of space."""

    @abstractmethod
    def zone(self, geometry: Geometry) -> Zone:
        """That part of space."""

    @property
    def is_in_space(self) -> bool:
        return True

    def select(self, geometry: Geometry) -> Selected:
        zone = self.zone(geometry)
        found = intersection(geometry, [zone])
        if found.is_empty:
            raise ModelError(f"{self!r} selects nothing. {missed_by_zone(geometry, zone)}")
        return found

    def terms(self, geometry: Geometry) -> list[list[Zone | Selected]]:
        return [[self.zone(geometry)]]


@dataclass(frozen=True)
class _Cut(_Zoned):
    coordinates: tuple[float | None, ...]
    patches: Selection

    def __repr__(self) -> str:
        named = zip("xyz", self.coordinates, strict=True)
        given = [f"{name}={value:g}" for name, value in named if value is not None]
        if self.patches is not None:
            given.append(f"patches={self.patches!r}")
        return f"cut({', '.join(given)})"

    def described(self, geometry: Geometry) -> list[Any]:
        return ["cut", *self.coordinates, described_selection(self.patches, geometry.patches)]

    def zone(self, geometry: Geometry) -> Zone:
        limits = [(-np.inf, np.inf) if x is None else (x, x) for x in self.coordinates]
        return Zone(np.transpose(limits), frozenset(geometry.indices(self.patches)), is_cut=True)


@dataclass(frozen=True)
class _Box(_Zoned):
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    def __repr__(self) -> str:
        lower, upper = (", ".join(f"{x:g}" for x in corner) for corner in (self.lower, self.upper))
        return f"box(({lower}), ({upper}))"

    def described(self, geometry: Geometry) -> list[Any]:
        corners = self.lower, self.upper
        return ["box", *([x if np.isfinite(x) else None for x in corner] for corner in corners)]

    @property
    def may_have_area(self) -> bool:
        return True

    def zone(self, geometry: Geometry) -> Zone:
        return Zone(np.array([self.lower, self.upper]), frozenset(range(len(geometry))))


def cut(
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    patches: Selection = None,
) -> Region:
    """The curves in which a plane cuts or touches the surfaces, inside faces too.

    A face that lies in the plane adds no curve. Two coordinates give a straight line: where it
    lies in a face, and the points at which it pierces others. `patches` limits it to those faces.
    """
    named = zip("xyz", (x, y, z), strict=True)
    coordinates = tuple(None if value is None else number(value, name) for name, value in named)
    if all(value is None for value in coordinates):
        raise ModelError("cut() needs one of x, y and z, as in cut(x=0.5).")
    return _Cut(coordinates, kept_selection(patches))


def box(lower: ArrayLike, upper: ArrayLike) -> Region:
    """Whatever lies between two corners: parts of faces, and parts of edges.

    A bound may be infinite, or `None` for that. A box that is flat across a face gives the line
    there. With ``&``, it takes a part of any other region.
    """
    low = _corner(lower, "lower", -np.inf)
    high = _corner(upper, "upper", np.inf)
    for name, start, end in zip("xyz", low, high, strict=True):
        if start > end or start == np.inf or end == -np.inf:
            raise ModelError(
                f"box() holds nothing, as its {name} runs from {start:g} to {end:g}. Give the "
                "lower corner first, and then the upper one."
            )
    return _Box(low, high)


def _corner(given: Any, name: str, unbounded: float) -> tuple[float, ...]:
    """A corner of a box as three numbers, which may be infinite."""
    try:
        corner = np.array([unbounded if x is None else x for x in given], float)
    except (TypeError, ValueError):
        corner = np.zeros(0)
    if isinstance(given, str) or corner.shape != (3,) or np.isnan(corner).any():
        raise ModelError(
            f"The {name} corner of box() must be three numbers, as in box((0, 0, -1), (1, 2, 1)), "
            f"but is {given!r:.60}."
        )
    return tuple(corner.tolist())
