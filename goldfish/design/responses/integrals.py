"""The responses that are integrals over the shell."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.shell import Shell
from goldfish.design.measures.base import Integrated, Measure, TotalWork
from goldfish.design.responses.algebra import SCALAR, Quantity
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.geometry.regions.regions import Region
from goldfish.mechanics.energies import displacement_along, mass, shape_regularization
from goldfish.mechanics.forms import Form, vector_data
from goldfish.mechanics.functions import extent_of, traced
from goldfish.mechanics.point import Point
from goldfish.mechanics.tape import TracedFunction
from goldfish.values import Floats, axes, number, unit_vector, vector


@dataclass(frozen=True, repr=False)
class InternalEnergy(Quantity):
    """The strain energy of the shells under a load case, without that of the penalties."""

    case: str | None = None

    def measure(self, shell: Shell) -> Measure:
        return Integrated([shell.model.energy], (shell.model.case(self.case),))


@dataclass(frozen=True, repr=False)
class Compliance(Quantity):
    """The loads of a case times their displacement. If linear, twice the whole strain energy."""

    case: str | None = None

    def measure(self, shell: Shell) -> Measure:
        case = shell.model.case(self.case)
        return Integrated(shell.model.cases[case].external_work, (case,), work=True)

    def with_outside_forces(self, shell: Shell) -> dict[str, Measure]:
        return {SCALAR: TotalWork(shell.model, shell.model.case(self.case))}


@dataclass(frozen=True, repr=False)
class Volume(Quantity):
    """The volume of the material: the integral of the thickness."""

    def measure(self, shell: Shell) -> Measure:
        return Integrated([shell.model.volume], ())


@dataclass(frozen=True, repr=False)
class ShapeRegularization(Quantity):
    """Add this to an objective to keep a change of shape smooth.

    It is ``weight * D / A * ∫ |∇(X - X₀)|² dS`` on each patch, with the bending rigidity D and the
    mean element area A that the patch has at the start.

    Attributes:
        weight: The paper's λ.
        components: The coordinates whose change counts.
    """

    weight: float
    components: str = "xyz"

    def __post_init__(self) -> None:
        axes(self.components, "The components of ShapeRegularization")
        if number(self.weight, "The weight of ShapeRegularization") < 0:
            raise ModelError(
                f"ShapeRegularization cannot have the negative weight {self.weight:g}."
            )

    def measure(self, shell: Shell) -> Measure:
        weights = self.weight * np.isin(range(3), axes(self.components, "components"))
        areas = np.array([patch.area / np.prod(patch.elements) for patch in shell.geometry])
        data: dict[str, Any] = {"element_area": areas, **vector_data("weight", weights)}
        form = Form(shape_regularization, shell.model.surface, data)
        return Integrated([shell.model.adopt(form)], ())


@dataclass(frozen=True, repr=False)
class Integral(Quantity):
    """A response of your own, with exact gradients on every engine.

    Attributes:
        density: Takes a `Point` and returns the amount there, per area of the unloaded shell.
        patches: Where it is integrated, by index or name. Default: everywhere.
        case: The load case whose displacement the point has.
        region: In place of patches: an area or lines to integrate over, or points to sum over.
            It is found on the design that the problem starts from, and then moves with the shape.
        positive: Promise that it cannot be negative, so that its logarithm is minimized.
    """

    density: Callable[[Point], Any]
    patches: Selection = None
    case: str | None = None
    region: Region | None = None
    positive: bool = False

    def __post_init__(self) -> None:
        if not callable(self.density):
            raise ModelError("Integral needs a function, as in Integral(lambda p: p.thickness).")
        object.__setattr__(self, "patches", kept_selection(self.patches))
        object.__setattr__(self, "_traced", traced(self.density, 1, self.region, "Integral"))

    @property
    def is_positive(self) -> bool:
        return self.positive

    def measure(self, shell: Shell) -> Measure:
        extent = extent_of(shell.geometry, self.patches, self.region, "Integral")
        density: TracedFunction = vars(self)["_traced"]
        tape = density.tape(shell.nonlinear)
        form = extent.form(lambda point: tape(point)[0], tape)
        return Integrated.of_users(shell.model, form, self.case, "Integral")


@dataclass(frozen=True, repr=False)
class Mass(Quantity):
    """The mass of the structure, without the shell's `masses`. Each material needs a density."""

    def measure(self, shell: Shell) -> Measure:
        return Integrated([shell.model.adopt(Form(mass, shell.model.surface), "Mass")], ())


@dataclass(frozen=True, repr=False)
class Displacement(Quantity):
    """The displacement of a point of the mid-surface along a direction, with its sign.

    Attributes:
        point: In the design that the problem starts from; it then moves with the shape.
        direction: ``"x"``, ``"y"``, ``"z"``, or a vector of any length.
        case: The load case.
    """

    point: ArrayLike
    direction: ArrayLike | str
    case: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "point", tuple(vector(self.point, "The point").tolist()))
        object.__setattr__(self, "direction", copy.copy(self.direction))
        self._unit()

    @property
    def is_positive(self) -> bool:
        return False

    def _unit(self) -> Floats:
        return unit_vector(self.direction, "The direction of a Displacement")

    def measure(self, shell: Shell) -> Measure:
        site = shell.geometry.locate(self.point, "The point of the Displacement")
        form = Form(displacement_along, site, vector_data("direction", self._unit()))
        return Integrated([shell.model.adopt(form)], (shell.model.case(self.case),))
