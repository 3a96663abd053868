"""Supports: which displacements and rotations are held, and by what."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError, warn
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.regions import Region, Selected, checked_region
from goldfish.mechanics.forms import Data, Form, vector_data
from goldfish.mechanics.functions import extent_of
from goldfish.mechanics.penalties import SPRING, clamp_energy, symmetry_energy
from goldfish.mechanics.restraint import Hold, Restraint, rigid_restraint
from goldfish.mechanics.scalar import Value
from goldfish.values import Floats, Portable, axes, positive, show, unit_vector, vector

_OUT_OF_PLANE = 10
"""In the geometry's reach: how far an edge on a mirror plane may stray, as CAD edges do. One on
a plane of another normal strays by a good part of its length."""
_SLAB = 0.02
"""Of the model's size. A box whose area is no wider beside its edges was drawn to pick those."""


class Support(Portable, ABC):
    """Base of the supports."""

    @abstractmethod
    def restraint(self, geometry: Geometry) -> Restraint:
        """The support on a geometry."""


@dataclass(frozen=True)
class InertiaRelief(Support):
    """Lets a free structure accelerate, so that its own inertia balances the loads.

    Displacements are then measured from the axes that move with the mass. It may stand beside
    supports that leave some motions free, such as a `Symmetry`.
    """

    def restraint(self, geometry: Geometry) -> Restraint:
        return Restraint()


@dataclass(frozen=True)
class RegionSupport(Support):
    """Base of the supports that act on a region."""

    region: Region

    def __post_init__(self) -> None:
        checked_region(self.region, type(self).__name__)

    def _lines_and_points(self, geometry: Geometry) -> Selected:
        """What the region selects. Of a box, a rigid support holds only the edges."""
        selected = self.region.audited(geometry)
        if selected.dimension < 2:
            return selected
        name = type(self).__name__
        remedy = "For a line inside a face give cut(...) & box(...), and for an area use a Spring."
        if not (selected.edges or selected.lines):
            raise ModelError(
                f"{name} holds lines and points, but {self.region!r} has none. {remedy}"
            )
        length = selected.curve(geometry, name).measures(geometry.atlas).sum()
        area = selected.area_points(geometry, name).measures(geometry.atlas).sum()
        if area > _SLAB * geometry.size * length:
            warn(f"{name} holds the edges in {self.region!r}, and not the area between. {remedy}")
        return selected

    def _keep_direction(self, direction: ArrayLike | str) -> None:
        what = f"The direction of {type(self).__name__}"
        unit_vector(direction, what)
        if not isinstance(direction, str):
            object.__setattr__(self, "direction", tuple(vector(direction, what).tolist()))


def _rotation_penalties(
    formula: Callable[..., Value], data: Data, selected: Selected, geometry: Geometry, what: str
) -> tuple[Form, ...]:
    """On whole edges at their Gauss points, and on other lines at their means."""
    selected.cells(geometry, what)  # a point cannot be held against rotation, and is refused
    forms = []
    edges = tuple(edge for edge in selected.edges if not edge.is_collapsed(geometry))
    if edges:
        forms.append(Form(formula, Selected(edges).curve(geometry, what), data))
    means = selected.means(geometry, whole_edges=False)
    if means is not None:
        forms.append(Form(formula, means, data))
    return tuple(forms)


@dataclass(frozen=True)
class Clamp(RegionSupport):
    """Holds edges or lines in position and rotation. The shell may still stretch next to them."""

    def restraint(self, geometry: Geometry) -> Restraint:
        selected = self._lines_and_points(geometry)
        rotation = _rotation_penalties(clamp_energy, {}, selected, geometry, "Clamp")
        return rigid_restraint(selected, geometry, np.eye(3), rotation)


@dataclass(frozen=True)
class Pin(RegionSupport):
    """Holds edges, lines or points along the axes in `components`, and leaves them free to turn."""

    components: str = "xyz"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not axes(self.components, "The components of a Pin"):
            raise ModelError("A Pin must hold at least one of the components x, y and z.")

    def restraint(self, geometry: Geometry) -> Restraint:
        directions = np.eye(3)[list(axes(self.components, "components"))]
        return rigid_restraint(self._lines_and_points(geometry), geometry, directions)


@dataclass(frozen=True)
class Roller(RegionSupport):
    """Holds edges, lines or points along one `direction`: an axis's letter, or any vector."""

    direction: ArrayLike | str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_direction(self.direction)

    def restraint(self, geometry: Geometry) -> Restraint:
        direction = unit_vector(self.direction, "The direction")
        return rigid_restraint(self._lines_and_points(geometry), geometry, direction[None])


@dataclass(frozen=True)
class Spring(RegionSupport):
    """An elastic support. Its direction stays as the shell deforms.

    Attributes:
        region: Points, lines or an area.
        stiffness: Force over displacement: per point, length or area, as the region is.
        direction: An axis's letter, or any vector. Default: all directions alike.
    """

    stiffness: float
    direction: ArrayLike | str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        stiffness = positive(self.stiffness, "The stiffness of a Spring")
        object.__setattr__(self, "stiffness", stiffness)
        if self.direction is not None:
            self._keep_direction(self.direction)

    def restraint(self, geometry: Geometry) -> Restraint:
        selected = self.region.select(geometry)
        directions: Floats = np.eye(3)
        if self.direction is not None:
            directions = unit_vector(self.direction, "The direction")[None]
        domain = extent_of(geometry, None, self.region, "Spring").domain
        hold = Hold(SPRING, domain, directions, {"stiffness": self.stiffness})
        return Restraint(selected, holds=(hold,), is_elastic=True)


@dataclass(frozen=True)
class _Mirror(RegionSupport):
    """Base of the supports on a mirror plane."""

    normal: str = "x"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.normal, str) or self.normal not in ("x", "y", "z"):
            name = "an Antisymmetry" if isinstance(self, Antisymmetry) else "a Symmetry"
            raise ModelError(f"The normal of {name} is 'x', 'y' or 'z', not {self.normal!r}.")

    def _in_plane(self, geometry: Geometry) -> tuple[Selected, int]:
        """The edges or lines, and the axis of the plane's normal."""
        name = type(self).__name__
        axis = "xyz".index(self.normal)
        selected = self._lines_and_points(geometry)
        selected.cells(geometry, name)  # a point is refused
        curves = {edge.describe(geometry): edge.points(geometry) for edge in selected.edges}
        for line in Selected(lines=selected.lines).outline(geometry):
            points = line.positions(geometry.atlas)
            curves[f"the line from {show(points[0])} to {show(points[-1])}"] = points
        for words, points in curves.items():
            if np.ptp(points[:, axis]) > _OUT_OF_PLANE * geometry.reach:
                raise ModelError(
                    f"{name} needs edges in a plane of constant {self.normal}, but {words}, is "
                    "not. Set normal= to the plane's axis."
                )
        return selected, axis


@dataclass(frozen=True)
class Symmetry(_Mirror):
    """Edges on a mirror plane, whose `normal` is ``"x"``, ``"y"`` or ``"z"``."""

    def restraint(self, geometry: Geometry) -> Restraint:
        selected, axis = self._in_plane(geometry)
        normal = np.eye(3)[axis]
        plane = vector_data("plane", normal)
        rotation = _rotation_penalties(symmetry_energy, plane, selected, geometry, "Symmetry")
        return rigid_restraint(selected, geometry, normal[None], rotation)


@dataclass(frozen=True)
class Antisymmetry(_Mirror):
    """Edges on a mirror plane beyond which the displacement is the reverse of the mirror image.

    They may move along the `normal` and turn about themselves. In buckling, only the modes are
    antisymmetric: the prestress is found with a `Symmetry` in this one's place.
    """

    def restraint(self, geometry: Geometry) -> Restraint:
        # An edge that is held within the plane cannot turn about the plane's normal either.
        selected, axis = self._in_plane(geometry)
        return rigid_restraint(selected, geometry, np.delete(np.eye(3), axis, axis=0))
