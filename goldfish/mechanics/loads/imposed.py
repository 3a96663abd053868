"""The loads that impose a deformation and no force: a temperature, and the motion of a support."""

from dataclasses import dataclass
from typing import ClassVar, NoReturn

from numpy.typing import ArrayLike

from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.regions import Region, checked_region
from goldfish.mechanics.constitutive import THERMAL_STRAINS
from goldfish.mechanics.fields import TEST
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.loads.base import Load
from goldfish.mechanics.point import Point, double_dot
from goldfish.mechanics.scalar import Value
from goldfish.values import number


def _thermal_potential(point: Point) -> Value:
    """The thermal resultants times the strains (Jones, Mechanics of Composite Materials, 4.5)."""
    free = point.ask(THERMAL_STRAINS, point.datum("change"), point.datum("gradient"))
    forces, moments = point.resultants_of(free[:3], free[3:])
    return double_dot(forces, point.strain) + double_dot(moments, point.bending)


def _linear_thermal_work(point: Point) -> Value:
    return _thermal_potential(point.under(TEST, "linear"))


@dataclass(frozen=True)
class Temperature(Load):
    """A change of temperature, under which the material expands. Several add up.

    Attributes:
        change: At the mid-surface.
        gradient: Per length along the normal: the top's less the bottom's, over the thickness.
        patches: Where it acts, by index or name. Default: everywhere.
    """

    change: float
    gradient: float = 0.0
    patches: Selection = None
    is_force: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._keep("change", number(self.change, "The change of Temperature"))
        self._keep("gradient", number(self.gradient, "The gradient of Temperature"))
        self._keep_patches(self.patches)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        domain = Surface(geometry.indices(self.patches))
        data = {"change": self.change, "gradient": self.gradient}
        if nonlinear:
            return Form(_thermal_potential, domain, data).variation()
        return Form(_linear_thermal_work, domain, data)


@dataclass(frozen=True)
class EnforcedDisplacement(Load):
    """Moves the supports in a `region` by a `vector`, along the directions that they hold.

    The other directions stay free, and held rotations stay zero. A `Spring` has its base moved.
    """

    region: Region
    vector: ArrayLike
    is_force: ClassVar[bool] = False

    def __post_init__(self) -> None:
        checked_region(self.region, "EnforcedDisplacement")
        self._keep_three("vector")

    def work(self, geometry: Geometry, nonlinear: bool) -> NoReturn:
        raise TypeError("An EnforcedDisplacement acts through the supports, and has no own form.")
