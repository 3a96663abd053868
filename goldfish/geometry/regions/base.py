"""What every region can do, and unions and intersections of regions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import product
from typing import Any

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.misses import missed_by_factors
from goldfish.geometry.regions.selected import Selected
from goldfish.geometry.regions.zones import Zone, intersection


class Region(ABC):
    """Areas, lines or points of a geometry. Made by `at`, `edge`, `where`, `cut` and `box`.

    ``a | b`` is all that is in either, and ``a & b`` what is in both.
    """

    @abstractmethod
    def select(self, geometry: Geometry) -> Selected:
        """What it comes to on `geometry`; a `ModelError` if that is nothing."""

    @property
    def may_have_area(self) -> bool:
        """Whether it can select parts of faces."""
        return False

    @property
    def is_in_space(self) -> bool:
        """Whether it has a `cut` or a `box` in it, through which a change of shape can move."""
        return False

    def terms(self, geometry: Geometry) -> list[list[Zone | Selected]]:
        """The region as a union of intersections, for ``&``."""
        return [[self.select(geometry)]]

    def audit(self, geometry: Geometry, selected: Selected) -> None:  # noqa: B027
        """Warn if the region seems to mean more than the edges that were `selected`."""

    def audited(self, geometry: Geometry) -> Selected:
        """What `select` gives, after an `audit`."""
        selected = self.select(geometry)
        self.audit(geometry, selected)
        return selected

    def described(self, geometry: Geometry) -> list[Any]:
        """The region as plain data, for `region_from`: by default, what it selects here."""
        found = self.select(geometry)
        points = [point.positions(geometry.atlas)[0].tolist() for point in found.points]
        return ["listed", len(geometry), [list(map(int, e)) for e in found.edges], points]

    def __or__(self, other: "Region") -> "Region":
        return _Union(self, other) if isinstance(other, Region) else NotImplemented

    def __and__(self, other: "Region") -> "Region":
        return _Intersection(self, other) if isinstance(other, Region) else NotImplemented


def checked_region(region: object, what: str) -> Region:
    """`region`, if it is one."""
    if not isinstance(region, Region):
        raise ModelError(
            f"{what} needs a region such as at(x=0) or edge(0, 'u0'), but got {region!r:.60}."
        )
    return region


@dataclass(frozen=True)
class _Union(Region):
    first: Region
    second: Region

    def __repr__(self) -> str:
        return f"{self.first!r} | {self.second!r}"

    def described(self, geometry: Geometry) -> list[Any]:
        return ["union", self.first.described(geometry), self.second.described(geometry)]

    def select(self, geometry: Geometry) -> Selected:
        return Selected.union(geometry, [self.first.select(geometry), self.second.select(geometry)])

    @property
    def may_have_area(self) -> bool:
        return self.first.may_have_area or self.second.may_have_area

    @property
    def is_in_space(self) -> bool:
        return self.first.is_in_space or self.second.is_in_space

    def terms(self, geometry: Geometry) -> list[list[Zone | Selected]]:
        return self.first.terms(geometry) + self.second.terms(geometry)

    def audit(self, geometry: Geometry, selected: Selected) -> None:
        self.first.audit(geometry, selected)
        self.second.audit(geometry, selected)


@dataclass(frozen=True)
class _Intersection(Region):
    first: Region
    second: Region

    def __repr__(self) -> str:
        both = self.first, self.second
        return " & ".join(f"({r!r})" if isinstance(r, _Union) else repr(r) for r in both)

    def described(self, geometry: Geometry) -> list[Any]:
        return ["intersection", self.first.described(geometry), self.second.described(geometry)]

    def select(self, geometry: Geometry) -> Selected:
        terms = self.terms(geometry)
        found = Selected.union(geometry, [intersection(geometry, term) for term in terms])
        if found.is_empty:
            raise ModelError(f"{self!r} selects nothing. {missed_by_factors(geometry, terms)}")
        return found

    @property
    def may_have_area(self) -> bool:
        return self.first.may_have_area and self.second.may_have_area

    @property
    def is_in_space(self) -> bool:
        return self.first.is_in_space or self.second.is_in_space

    def terms(self, geometry: Geometry) -> list[list[Zone | Selected]]:
        return [a + b for a, b in product(self.first.terms(geometry), self.second.terms(geometry))]
