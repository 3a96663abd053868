"""A formula together with where it is integrated: all that an engine needs to know."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from goldfish.geometry.points.cells import Cells
from goldfish.geometry.points.sites import Means, Sites
from goldfish.mechanics.point import FIELDS, Kinematics, Point, Source
from goldfish.mechanics.scalar import NUMPY, Scalar, Value, Vector, as_vector, norm, raw
from goldfish.values import Floats, Ints

Fields: TypeAlias = Mapping[str, Floats]
"""Coefficients ``(nodes, components)`` of some of `FIELDS`. A missing one is zero."""

LINEARIZE = ("u", "")
"""The step that replaces a form by its first-order expansion about zero displacement."""

FIRST_ORDER = ("u", "u")
"""The step that keeps only the first-order term of that expansion."""


@dataclass(frozen=True)
class Surface:
    """Whole patches as a domain of integration."""

    patches: tuple[int, ...]
    rows = 6


Domain: TypeAlias = Surface | Sites | Means


@dataclass(frozen=True, eq=False)
class AtSites:
    """A datum that has its own value at each of a domain's `Sites`."""

    values: Floats


Data: TypeAlias = Mapping[str, float | Floats | AtSites]


def values_at(datum: float | Floats | AtSites, patch: Ints) -> Floats | float:
    """A datum at points that lie on these patches; one number if it is the same at all."""
    if isinstance(datum, AtSites):
        return datum.values
    values = np.asarray(datum)
    return (
        float(values.flat[0])
        if (values == values.flat[0]).all() or not values.ndim
        else values[patch]
    )


@dataclass(frozen=True, eq=False)
class Form:
    """The integral of a formula over patches or curves, or its sum over points.

    Attributes:
        formula: Takes a `Point`, or two on a junction, and gives an amount per area or length.
        domain: Where it is integrated.
        data: What `Point.datum` returns: one number, one for each patch, or `AtSites`.
        kinematics: How strains and other changes follow from the displacement.
        steps: Directional derivatives ``(field, direction)`` to take first, or `LINEARIZE`.
        scale: A constant factor.
        raw: The formula is in the FEniCS engine's own terms: from a patch to an integral in UFL.
        cells: The elements of the domain, if the formula may vary sharply within them.
    """

    formula: Callable[..., Value]
    domain: Domain
    data: Data = field(default_factory=dict)
    kinematics: Kinematics = "linear"
    steps: tuple[tuple[str, str], ...] = ()
    scale: float = 1.0
    raw: bool = False
    cells: Cells | None = None

    @property
    def kind(self) -> str:
        """``"surface"``, ``"area"`` (on `Sites`), ``"junction"``, ``"edge"`` or ``"point"``."""
        if isinstance(self.domain, Surface):
            return "surface"
        if isinstance(self.domain, Means):
            return "junction"
        if self.domain.area is not None:
            return "area"
        return "point" if self.domain.step is None else "edge"

    @property
    def sides(self) -> int:
        """The number of points that the formula takes."""
        return 2 if isinstance(self.domain, Means) else 1

    @property
    def rows(self) -> int:
        """The length of a jet: 6 with second derivatives, and else 3."""
        return self.domain.rows

    @property
    def patches(self) -> tuple[int, ...]:
        """The patches that the domain touches."""
        if isinstance(self.domain, Surface):
            return self.domain.patches
        return tuple(np.unique(self.domain.patch).tolist())

    @property
    def symmetric(self) -> bool:
        """Whether this is the variation of an energy, so that its matrix is symmetric."""
        return self.steps[:1] == (("u", "v"),)

    def derivative(self, name: str, direction: str) -> "Form":
        """The derivative by one field, in the direction of another."""
        return replace(self, steps=(*self.steps, (name, direction)))

    def linearized(self) -> "Form":
        """The first-order expansion about zero displacement."""
        return replace(self, steps=(*self.steps, LINEARIZE))

    def homogeneous(self) -> "Form":
        """A linearized form without its constant part."""
        return replace(self, steps=tuple(FIRST_ORDER if s == LINEARIZE else s for s in self.steps))

    def scaled(self, factor: float) -> "Form":
        """The form times a number."""
        return replace(self, scale=self.scale * factor)

    def integrand(self, sources: Sequence[Source]) -> Any:
        """The formula times the area or length element, before `steps` and `scale`."""
        points = [Point(source, self.kinematics) for source in sources]
        value, first = self.formula(*points), points[0]
        if self.kind == "surface":
            return raw(value * first.area_element)
        if self.kind == "area":
            return raw(value * first.area_element * first.datum("parametric_area"))
        return raw(
            value if self.kind == "point" else value * norm(first.along_curve(first.jet("X")))
        )

    def reads(self) -> frozenset[str]:
        """The fields and data that the formula asks for, found by running it once."""
        source = _Recorder(self.rows)
        with np.errstate(all="ignore"):
            self.integrand([source] * self.sides)
        return frozenset(source.names)


class _Recorder:
    def __init__(self, rows: int) -> None:
        self.names: set[str] = set()
        self._rows = rows

    def jet(self, field: str) -> Sequence[Vector]:
        return [as_vector(*[self.datum(field)] * FIELDS[field])] * self._rows

    def datum(self, name: str) -> Value:
        self.names.add(name)
        return Scalar(np.ones(1), NUMPY)


def vector_data(name: str, vector: Floats) -> dict[str, float]:
    """A constant vector as data of a form."""
    return {f"{name}_{axis}": float(value) for axis, value in zip("xyz", vector, strict=True)}


def vector_datum(point: Point, name: str) -> Vector:
    """The vector that `vector_data` stored."""
    return as_vector(*(point.datum(f"{name}_{axis}") for axis in "xyz"))
