"""What a formula can ask of the section at its point, in the formulas' own tensor components.

Formulas write a tensor as (11, 12, 22), and sections write (xx, yy, xy) with engineering shear.
Each question here takes plain numbers and gives plain numbers, so that a tape can record it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from goldfish.mechanics.axes import Axes
from goldfish.mechanics.fields import TEMPERATURE
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.mechanics.sections import Section, times

if TYPE_CHECKING:
    from goldfish.mechanics.point import Point


class Question(NamedTuple):
    """A function of a section, a point and some numbers, which gives `size` numbers."""

    answer: Callable[..., Sequence[Value]]
    size: int


class Law(Protocol):
    """Puts a question to whichever section lies at a point. Equal laws share their kernels."""

    def ask(self, question: Question, point: Point, *numbers: Value) -> Vector:
        """The answer of that section."""


def engineering(strain: Sequence[Value] | Vector) -> Vector:
    """A strain (11, 12, 22) as sections write it."""
    return as_vector(strain[0], strain[2], 2 * strain[1])


def _tensor(stress: Sequence[Value]) -> list[Value]:
    return [stress[0], stress[2], stress[1]]


def _resultants(section: Section, point: Point, *strains: Value) -> list[Value]:
    strain = engineering(strains[:3])
    curvature = engineering(strains[3:])
    membrane, coupling, bending = section.stiffness(point)
    forces = times(membrane, strain) + times(coupling, curvature)
    moments = times(coupling, strain) + times(bending, curvature)
    return [*_tensor(list(forces)), *_tensor(list(moments))]


def _stress(section: Section, point: Point, height: Value, *strains: Value) -> list[Value]:
    strain = engineering(strains[:3])
    curvature = engineering(strains[3:])
    return _tensor(list(section.stress(point, strain, curvature, height)))


def _failure(section: Section, point: Point, *strains: Value) -> list[Value]:
    return [section.failure(point, engineering(strains[:3]), engineering(strains[3:]))]


def _thermal_strains(section: Section, point: Point, change: Value, gradient: Value) -> list[Value]:
    both = section.thermal_strains(point, change, gradient)
    return [part for xx, yy, xy in both for part in (xx, xy / 2, yy)]


def _present_thermal_strains(section: Section, point: Point) -> list[Value]:
    return _thermal_strains(section, point, *point.jet(TEMPERATURE)[0])


def _present_temperature(section: Section, point: Point) -> list[Value]:
    return list(point.jet(TEMPERATURE)[0])


def _volume(section: Section, point: Point) -> list[Value]:
    return [section.volume(point)]


def _mass(section: Section, point: Point) -> list[Value]:
    return [section.mass(point)]


def _equivalent_sheet(section: Section, point: Point) -> Sequence[Value]:
    return section.equivalent_sheet(point)


def _sheet_across(section: Section, point: Point, cos: Value, sin: Value) -> Sequence[Value]:
    return section.sheet_across(point, Axes(cos, sin))


RESULTANTS = Question(_resultants, 6)
"""From the membrane strain and the change of curvature to the forces N and the moments M."""
STRESS = Question(_stress, 3)
"""From a height, the membrane strain and the change of curvature to the stress."""
FAILURE = Question(_failure, 1)
"""From the membrane strain and the change of curvature to the share of the strength."""
THERMAL_STRAINS = Question(_thermal_strains, 6)
"""From a change and a gradient of the temperature to the strain and curvature of a free section."""
PRESENT_THERMAL_STRAINS = Question(_present_thermal_strains, 6)
"""The same for the field `TEMPERATURE`."""
PRESENT_TEMPERATURE = Question(_present_temperature, 2)
OF_THE_TEMPERATURE = (PRESENT_THERMAL_STRAINS, PRESENT_TEMPERATURE)
"""Those whose answers are zero in a shell that has no temperature."""
MASS = Question(_mass, 1)
VOLUME = Question(_volume, 1)
EQUIVALENT_SHEET = Question(_equivalent_sheet, 2)
SHEET_ACROSS = Question(_sheet_across, 2)
"""From the `Axes` of a line to the equivalent sheet for bending about it."""

HAS_VON_MISES = "has a von Mises stress"
"""The datum that is one, or else NaN: see `Section.has_von_mises`."""
STRETCH = "stretch of the face"
"""The datum by which a length that a section has taken from its face has changed with the shape."""
