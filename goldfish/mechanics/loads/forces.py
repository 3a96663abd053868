"""Forces on areas, lines and points."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError, warn
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.patches.orientation import bodies
from goldfish.geometry.regions.regions import Region, checked_region
from goldfish.mechanics.forms import Form
from goldfish.mechanics.functions import (
    Extent,
    area_extent,
    extent_of,
    line_extent,
    traced,
)
from goldfish.mechanics.loads.base import Load, VectorField, VectorWork, work_of
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import TINY, Value, Vector, dot
from goldfish.values import number, vector


def _projected_work(force: Vector, point: Point) -> Value:
    """The virtual work of a force per area projected along itself."""
    share = abs(dot(force, point.normal)) / np.sqrt(dot(force, force) + TINY)
    # The share is a cosine. Saying so keeps its interval bounds tight where the force vanishes.
    return np.minimum(share, 1.0) * work_of(force, point)


_DEAD = VectorWork(work_of)
_PROJECTED = VectorWork(_projected_work)


@dataclass(frozen=True)
class AreaLoad(Load):
    """A force per area that keeps its direction.

    Attributes:
        vector: Three numbers; or a function of the position, as one array or as ``x, y, z``,
            written with arithmetic and NumPy's elementary functions.
        patches: Where it acts, by index or name. Default: everywhere.
        projected: Per area projected along the vector, as snow is, and not per shell area.
        region: The part of those patches on which it acts, such as a `box`.
    """

    vector: VectorField
    patches: Selection = None
    projected: bool = False
    region: Region | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._keep_vector(self.vector)
        self._keep_patches(self.patches)
        if self.region is not None:
            checked_region(self.region, "AreaLoad")

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        extent = area_extent(geometry, self.patches, self.region, "AreaLoad")
        return self._vector_form(self.vector, extent, _PROJECTED if self.projected else _DEAD)


def _pressure_work(point: Point) -> Value:
    return point.datum("pressure") * work_of(point.normal, point)


def _follower_pressure_work(point: Point) -> Value:
    return point.datum("pressure") * work_of(point.deformed_area, point)


@dataclass(frozen=True)
class Pressure(Load):
    """A force per area along each patch's normal.

    Attributes:
        value: Positive along the normal, ∂/∂u × ∂/∂v.
        patches: Where it acts, by index or name. Default: everywhere.
        follower: In a nonlinear analysis it turns and grows with the surface, as a fluid's does.
        region: The part of those patches on which it acts, such as a `box`.
    """

    value: float
    patches: Selection = None
    follower: bool = True
    region: Region | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        number(self.value, "The pressure")
        self._keep("value", copy.copy(self.value))  # it may be an array of one number
        self._keep_patches(self.patches)
        if self.region is not None:
            checked_region(self.region, "Pressure")

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        formula = _follower_pressure_work if nonlinear and self.follower else _pressure_work
        work = self._form(formula, geometry)
        _warn_of_reversed(geometry, work.patches)
        return work

    def load_stiffness(self, geometry: Geometry) -> Form | None:
        if not self.follower:
            return None
        return self._form(_follower_pressure_work, geometry).linearized().homogeneous()

    def _form(self, formula: Callable[[Point], Value], geometry: Geometry) -> Form:
        extent = area_extent(geometry, self.patches, self.region, "Pressure")
        return Form(formula, extent.domain, {"pressure": float(self.value)})


def _warn_of_reversed(geometry: Geometry, patches: Sequence[int]) -> None:
    """Warn if a pressure changes sides on a smooth surface, or on one that wraps round a space."""
    for body in bodies(geometry, patches):
        doubtful = body.reversed()
        if doubtful:
            pair = geometry.label(*sorted(body.quarrel(doubtful)))
            warn(
                f"The pressure changes sides between {pair}: the normals of "
                f"{geometry.label(*doubtful)} are reversed against the rest of their surface. If "
                "that is not meant, use geometry.oriented(), which turns all normals outward, or "
                "patch.flipped()."
            )
            return


@dataclass(frozen=True)
class LineLoad(Load):
    """A force per length on the edges or lines of `region`; `vector` is as for `AreaLoad`."""

    region: Region
    vector: VectorField

    def __post_init__(self) -> None:
        checked_region(self.region, "LineLoad")
        self._keep_vector(self.vector)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        return self._vector_form(self.vector, line_extent(geometry, self.region, "LineLoad"), _DEAD)


@dataclass(frozen=True)
class PointLoad(Load):
    """A force at one `point` of the mid-surface, given as ``(x, y, z)`` or as ``at(x, y, z)``."""

    point: ArrayLike | Region
    vector: ArrayLike

    def __post_init__(self) -> None:
        if not isinstance(self.point, Region):
            self._keep("point", tuple(vector(self.point, "The point of PointLoad").tolist()))
        self._keep_vector(self.vector)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        if not isinstance(self.point, Region):
            site = geometry.locate(self.point, "The loaded point")
            return self._vector_form(self.vector, Extent(site), _DEAD)
        selected = self.point.select(geometry)
        if selected.dimension > 0:
            remedy = "edges. Use LineLoad" if selected.dimension == 1 else "an area. Use AreaLoad"
            raise ModelError(f"PointLoad needs a point, but {self.point!r} is {remedy}.")
        return self._vector_form(self.vector, Extent(selected.distinct_points(geometry)), _DEAD)


@dataclass(frozen=True)
class CustomLoad(Load):
    """A load of your own, with exact gradients on every engine.

    Attributes:
        force: Takes a `Point` and returns the force there, per area of the unloaded shell. It
            may depend on the displacement; a linear analysis then keeps the first-order part.
        patches: Where it acts, by index or name. Default: everywhere.
        region: In place of patches: an area; lines, on which the force is per length; or points.
    """

    force: Callable[[Point], Any]
    patches: Selection = None
    region: Region | None = None

    def __post_init__(self) -> None:
        if not callable(self.force):
            raise ModelError("CustomLoad needs a function, as in lambda p: -k * p.displacement.")
        self._keep_patches(self.patches)
        self._keep("_traced", traced(self.force, 3, self.region, "CustomLoad"))

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        extent = extent_of(geometry, self.patches, self.region, "CustomLoad")
        tape = self._traced.tape(nonlinear=nonlinear)
        return extent.form(lambda point: work_of(tape(point), point), tape)
