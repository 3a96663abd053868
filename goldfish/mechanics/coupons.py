"""A section by itself, as a flat panel in the xy plane: its numbers in place of its formulas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.mechanics.constitutive import OF_THE_TEMPERATURE, Question
from goldfish.mechanics.fields import POSITION, THICKNESS, Field
from goldfish.mechanics.point import Jet, Point
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.mechanics.sections import FailureRatio, Section
from goldfish.values import Floats, finite_array, positive


@dataclass(frozen=True)
class _Coupon:
    """The `Source` and the `Law` of a flat panel without a temperature."""

    section: Section
    thickness: float

    def jet(self, field: Field) -> Jet:
        jet = np.zeros((6, field.components))
        if field == POSITION:
            jet[1:3, :2] = np.eye(2)
        if field == THICKNESS:
            jet[0] = self.thickness
        return list(jet.astype(object))

    def datum(self, name: str) -> Value:
        return 1.0

    def ask(self, question: Question, point: Point, *numbers: Value) -> Vector:
        if question in OF_THE_TEMPERATURE:
            return as_vector(*[0.0] * question.size)
        return as_vector(*question.answer(self.section, point, *numbers))


def coupon_of(section: Section, thickness: float) -> tuple[Section, Point]:
    """The section as it is placed on a flat panel, and a point of that."""
    coupon = _Coupon(section.placed(None), positive(thickness, "The thickness"))
    return coupon.section, Point(coupon, "linear", coupon)


def stiffness_of(section: Section, thickness: float) -> Floats:
    """See `Section.ABD`."""
    placed, point = coupon_of(section, thickness)
    membrane, coupling, bending = (np.array(part, float) for part in placed.stiffness(point))
    return np.block([[membrane, coupling], [coupling, bending]])


def failures_of(
    section: Section, thickness: float, strain: ArrayLike, curvature: ArrayLike
) -> list[FailureRatio]:
    """See `Section.failures`."""
    placed, point = coupon_of(section, thickness)
    strains = [finite_array(strain, "The strain"), finite_array(curvature, "The curvature")]
    if any(part.shape != (3,) for part in strains):
        raise ModelError("The strain and the curvature must each be three numbers (xx, yy, xy).")
    try:
        ratios = placed.failure_ratios(point, *(part.astype(object) for part in strains))
    except TypeError as error:
        if "NoneType" not in str(error):
            raise
        raise ModelError(
            f"Failure needs a strength, but this {type(section).__name__} has none. Give each of "
            "its materials strength=."
        ) from None
    found = (ratio._replace(value=float(ratio.value)) for ratio in ratios)
    return sorted(found, key=lambda ratio: -ratio.value)
