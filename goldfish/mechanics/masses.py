"""Masses that a shell carries, and that add no stiffness: an engine, fuel, snow."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.regions import Region, checked_region
from goldfish.mechanics.constitutive import MASS, Question
from goldfish.mechanics.forms import Domain, Form
from goldfish.mechanics.functions import area_extent
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.values import Portable, number, vector


@dataclass(frozen=True)
class _OnlyMass:
    """The `Law` of an added mass."""

    def ask(self, question: Question, point: Point, *numbers: Value) -> Vector:
        assert question == MASS
        return as_vector(point.datum("added mass"))


@dataclass(frozen=True, eq=False)
class PlacedMass:
    """An added mass on one geometry: where it lies, and its amount there."""

    domain: Domain
    amount: float

    def under(self, form: Form) -> Form:
        """A form that reads `Point.mass`, for this mass in place of the structure's."""
        data = {**form.data, "added mass": self.amount}
        return replace(form, domain=self.domain, data=data, law=_OnlyMass())


class AddedMass(Portable, ABC):
    """Base of the masses."""

    @abstractmethod
    def placed(self, geometry: Geometry) -> PlacedMass:
        """The mass on a geometry."""


def _amount(value: float, what: str) -> float:
    amount = number(value, what)
    if amount < 0:
        raise ModelError(f"{what} is {amount:g}, but cannot be negative. Give zero or more.")
    return amount


@dataclass(frozen=True)
class PointMass(AddedMass):
    """A `mass` at a `point` of the mid-surface, without rotary inertia."""

    point: ArrayLike
    mass: float

    def __post_init__(self) -> None:
        point = vector(self.point, "The point of PointMass")
        object.__setattr__(self, "point", tuple(point.tolist()))
        object.__setattr__(self, "mass", _amount(self.mass, "The mass of PointMass"))

    def placed(self, geometry: Geometry) -> PlacedMass:
        return PlacedMass(geometry.locate(self.point, "The point of PointMass"), self.mass)


@dataclass(frozen=True)
class AreaMass(AddedMass):
    """A mass that is spread over faces.

    Attributes:
        per_area: Per area of the shell.
        patches: Where it lies, by index or name. Default: everywhere.
        region: The part of those patches on which it lies, such as a `box`.
    """

    per_area: float
    patches: Selection = None
    region: Region | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "per_area", _amount(self.per_area, "The mass of AreaMass"))
        object.__setattr__(self, "patches", kept_selection(self.patches))
        if self.region is not None:
            checked_region(self.region, "AreaMass")

    def placed(self, geometry: Geometry) -> PlacedMass:
        extent = area_extent(geometry, self.patches, self.region, "AreaMass")
        return PlacedMass(extent.domain, self.per_area)
