"""What all loads have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, NoReturn, TypeAlias

from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.regions import Region, of_position
from goldfish.mechanics.fields import TEST
from goldfish.mechanics.forms import Form, vector_data, vector_datum
from goldfish.mechanics.functions import Extent, components
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, dot
from goldfish.mechanics.tape import TracedFunction
from goldfish.values import Floats, Portable, frozen, vector

VectorField: TypeAlias = ArrayLike | Callable[..., Any]
"""Three numbers, or a function of position that gives them."""


class Load(Portable, ABC):
    """Base of the loads.

    Attributes:
        is_potential: It is an energy of the structure, and no outside force.
        is_force: It counts in the compliance, unlike a temperature.
        acts_on_mass: Its formula is in proportion to `Point.mass`, and acts on added masses too.
    """

    is_potential: ClassVar[bool] = False
    is_force: ClassVar[bool] = True
    acts_on_mass: ClassVar[bool] = False
    _traced: TracedFunction

    @abstractmethod
    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        """The virtual work on a geometry: a form that is linear in the test function."""

    def load_stiffness(self, geometry: Geometry) -> Form | None:
        """The first-order change of the work as the load follows the shell, for buckling."""
        return None

    def inner_curves(self, geometry: Geometry) -> dict[int, list[Floats]]:
        """By patch: the lines inside it on which the load acts, so that the stress has a kink."""
        region = getattr(self, "region", None)
        if not isinstance(region, Region):
            return {}
        selected = region.select(geometry)
        return selected.inner_curves(geometry) if selected.dimension == 1 else {}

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

    def _keep_three(self, name: str) -> None:
        """Replace an attribute by a checked copy of its three numbers."""
        what = f"The {name} of {type(self).__name__}"
        self._keep(name, tuple(vector(getattr(self, name), what).tolist()))

    def _vector_form(self, given: VectorField, extent: Extent, work: "VectorWork") -> Form:
        """The form of a load whose vector was kept by `_keep_vector`."""
        if not callable(given):
            return Form(work.of_constant, extent.domain, vector_data("vector", frozen(given)))
        tape = self._traced.tape(nonlinear=False)
        return extent.form(lambda point: work.of_vector(tape(point), point), tape)

    def _keep_patches(self, patches: Selection) -> None:
        self._keep("patches", kept_selection(patches))


class VectorWork:
    """A virtual work as a function of a vector, and as a formula that reads a constant one."""

    def __init__(self, of_vector: Callable[[Vector, Point], Value]) -> None:
        self.of_vector = of_vector

    @cached_property
    def of_constant(self) -> Callable[[Point], Value]:
        """It is made once, so that all loads of a kind share their kernels."""
        return partial(_with_constant, self.of_vector)


def _with_constant(work: Callable[[Vector, Point], Value], point: Point) -> Value:
    return work(vector_datum(point, "vector"), point)


def work_of(force: Vector, point: Point) -> Value:
    """The virtual work of a force at a point."""
    return dot(force, point.jet(TEST)[0])


def _force_at_position(function: Callable[[Any], Any], what: str, point: Point) -> Vector:
    return components(function(point.position), 3, what)


@dataclass(frozen=True)
class UnsavedLoad(Load):
    """Stands for a load that a saved result could not hold, as it was a user's function."""

    text: str

    @property
    def may_follow(self) -> bool:
        """Whether it may have depended on the displacement, unlike a function of position."""
        return not self.text.startswith(("AreaLoad(", "LineLoad(", "LineMoment(", "PointLoad("))

    def work(self, geometry: Geometry, nonlinear: bool) -> NoReturn:
        self.refuse()

    def refuse(self) -> NoReturn:
        """Raise the `ModelError` that tells how to get the load back."""
        raise ModelError(
            f"The load {self.text} is your own code, which a saved result does not hold. To "
            "analyse this shell anew, give its loads again: shell.replace(loads=...)."
        )
