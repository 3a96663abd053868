"""Loads, each as the virtual work that it does at a point."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError, warn
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.patches.orientation import bodies
from goldfish.geometry.regions.regions import Region, checked_region, of_position, quadrature_points
from goldfish.mechanics.fields import TEST
from goldfish.mechanics.forms import Form, Surface, vector_data, vector_datum
from goldfish.mechanics.functions import Extent, components, extent_of, traced
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import TINY, Value, Vector, dot
from goldfish.mechanics.tape import TracedFunction
from goldfish.values import Portable, frozen, number, vector

VectorField: TypeAlias = ArrayLike | Callable[..., Any]
"""Three numbers, or a function of position that gives them."""


class Load(Portable, ABC):
    """Base of the loads.

    One that `is_potential` is an energy of the structure, and no outside force.
    """

    is_potential: ClassVar[bool] = False
    _traced: TracedFunction

    @abstractmethod
    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        """The virtual work on a geometry: a form that is linear in the test function."""

    def load_stiffness(self, geometry: Geometry) -> Form | None:
        """The first-order change of the work as the load follows the shell, for buckling."""
        return None

    def _keep(self, name: str, value: object) -> None:
        """Set an attribute of a frozen dataclass, while it is being made."""
        object.__setattr__(self, name, value)

    def _keep_vector(self, value: VectorField) -> None:
        """Keep a checked copy of three numbers, or the tape of a function of position."""
        name = type(self).__name__
        if callable(value):
            function = partial(_force_at_position, of_position(value), name)
            self._keep("_traced", TracedFunction(function, rows=3))
        else:
            self._keep("vector", tuple(vector(value, f"The vector of {name}").tolist()))

    def _keep_patches(self, patches: Selection) -> None:
        self._keep("patches", kept_selection(patches))


def work_of(force: Vector, point: Point) -> Value:
    """The virtual work of a force at a point."""
    return dot(force, point.jet(TEST)[0])


def _constant_work(point: Point) -> Value:
    return work_of(vector_datum(point, "force"), point)


def _constant_projected_work(point: Point) -> Value:
    return _projected_work(vector_datum(point, "force"), point)


def _projected_work(force: Vector, point: Point) -> Value:
    """The virtual work of a force per area projected along itself."""
    share = abs(dot(force, point.normal)) / np.sqrt(dot(force, force) + TINY)
    # The share is a cosine. Saying so keeps its interval bounds tight where the force vanishes.
    return np.minimum(share, 1.0) * work_of(force, point)


def _force_at_position(function: Callable[[Any], Any], what: str, point: Point) -> Vector:
    return components(function(point.position), 3, what)


def _vector_load(
    load: Load, force: VectorField, extent: Extent, *, projected: bool = False
) -> Form:
    """The virtual work of a force that keeps its direction."""
    if not callable(force):
        formula = _constant_projected_work if projected else _constant_work
        return Form(formula, extent.domain, vector_data("force", frozen(force)))
    tape = load._traced.tape(nonlinear=False)
    work = _projected_work if projected else work_of
    return extent.form(lambda point: work(tape(point), point), tape)


@dataclass(frozen=True)
class AreaLoad(Load):
    """A force per area that keeps its direction.

    Attributes:
        vector: Three numbers; or a function of the position, as one array or as ``x, y, z``,
            written with arithmetic and NumPy's elementary functions.
        patches: Where it acts, by index or name. Default: everywhere.
        projected: Per area projected along the vector, as snow is, and not per shell area.
    """

    vector: VectorField
    patches: Selection = None
    projected: bool = False

    def __post_init__(self) -> None:
        self._keep_vector(self.vector)
        self._keep_patches(self.patches)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        extent = extent_of(geometry, self.patches, None, "AreaLoad")
        return _vector_load(self, self.vector, extent, projected=self.projected)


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
    """

    value: float
    patches: Selection = None
    follower: bool = True

    def __post_init__(self) -> None:
        number(self.value, "The pressure")
        self._keep("value", copy.copy(self.value))  # it may be an array of one number
        self._keep_patches(self.patches)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        formula = _follower_pressure_work if nonlinear and self.follower else _pressure_work
        domain = Surface(geometry.indices(self.patches))
        _warn_of_reversed(geometry, domain.patches)
        return Form(formula, domain, {"pressure": float(self.value)})

    def load_stiffness(self, geometry: Geometry) -> Form | None:
        if not self.follower:
            return None
        domain = Surface(geometry.indices(self.patches))
        work = Form(_follower_pressure_work, domain, {"pressure": float(self.value)})
        return work.linearized().homogeneous()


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
    """A force per length on the edges of `region`; `vector` is as for `AreaLoad`."""

    region: Region
    vector: VectorField

    def __post_init__(self) -> None:
        checked_region(self.region, "LineLoad")
        self._keep_vector(self.vector)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        cells = self.region.audited(geometry).cells(geometry, "LineLoad", once=True)
        return _vector_load(self, self.vector, Extent(quadrature_points(cells, geometry), cells))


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
            return _vector_load(self, self.vector, Extent(site))
        selected = self.point.select(geometry)
        if selected.edges:
            raise ModelError(f"PointLoad needs a point, but {self.point!r} is edges. Use LineLoad.")
        return _vector_load(self, self.vector, Extent(selected.distinct_points(geometry)))


def _gravity_work(point: Point) -> Value:
    return point.mass * _constant_work(point)


@dataclass(frozen=True)
class Gravity(Load):
    """The shell's own weight under the acceleration `vector`, such as ``(0, 0, -9.81)``."""

    vector: ArrayLike

    def __post_init__(self) -> None:
        self._keep_vector(vector(self.vector, "The vector of Gravity"))

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        domain = Surface(geometry.indices(None))
        return Form(_gravity_work, domain, vector_data("force", frozen(self.vector)))


@dataclass(frozen=True)
class CustomLoad(Load):
    """A load of your own, with exact gradients on every engine.

    Attributes:
        force: Takes a `Point` and returns the force there, per area of the unloaded shell. It
            may depend on the displacement; a linear analysis then keeps the first-order part.
        patches: Where it acts, by index or name. Default: everywhere.
        region: In place of patches: edges, on which the force is per length, or points.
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


@dataclass(frozen=True)
class UnsavedLoad(Load):
    """Stands for a load that a saved result could not hold, as it was a user's function."""

    text: str

    @property
    def may_follow(self) -> bool:
        """Whether it may have depended on the displacement, unlike a function of position."""
        return not self.text.startswith(("AreaLoad(", "LineLoad(", "PointLoad("))

    def work(self, geometry: Geometry, nonlinear: bool) -> NoReturn:
        self.refuse()

    def refuse(self) -> NoReturn:
        """Raise the `ModelError` that tells how to get the load back."""
        raise ModelError(
            f"The load {self.text} is your own code, which a saved result does not hold. To "
            "analyse this shell anew, give its loads again: shell.replace(loads=...)."
        )
