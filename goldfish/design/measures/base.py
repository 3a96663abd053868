"""Responses on one shell: their values and partial derivatives, as operations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.mechanics.fields import (
    DISPLACEMENT,
    POSITION,
    TEST,
    Field,
    Fields,
)
from goldfish.mechanics.forms import Form
from goldfish.mechanics.quadrature import warn_if_unresolved
from goldfish.values import Floats


class Measure(ABC):
    """One number of a design, and of the displacement under at most one load case.

    Attributes:
        cases: That load case, or nothing if the number does not depend on a displacement.
        is_aggregate: Whether `value` is a smooth stand-in for a largest or a least value.
    """

    cases: tuple[Case, ...]
    is_aggregate: ClassVar[bool] = False

    def state(self, statics: Statics, displacement: Floats) -> Fields:
        """All that its formulas read."""
        if self.cases:
            return statics.state(self.cases[0], displacement)
        return {**statics.design, DISPLACEMENT: displacement}

    def exact(self, statics: Statics, displacement: Floats) -> float:
        """The true number, for which the value of an aggregate only stands."""
        return self.value(statics, displacement)

    def calibrated(self, statics: Statics, displacement: Floats, sharpness: float) -> "Measure":
        """The aggregate at a share of its full sharpness, made to meet the true number here."""
        return self

    def audit(self, statics: Statics, displacement: Floats) -> None:  # noqa: B027
        """Warn if the number is not to be trusted at this design."""

    def place(self, statics: Statics, displacement: Floats) -> str | None:
        """Where the number is found, in words, if it belongs to one place."""
        return None

    @abstractmethod
    def value(self, statics: Statics, displacement: Floats) -> float:
        """The number."""

    @abstractmethod
    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """Its partial derivatives by some fields of the design, and by the `DISPLACEMENT`."""


class Integrated(Measure):
    """A sum of forms.

    Args:
        forms: What is integrated.
        cases: As for `Measure`.
        work: The forms are a virtual work, whose test function stands for the displacement.
    """

    def __init__(self, forms: Sequence[Form], cases: tuple[Case, ...], work: bool = False) -> None:
        self._forms = forms
        self._is_work = work
        self.cases = cases

    @staticmethod
    def of_users(model: Model, form: Form, case: Case, what: str) -> "Integrated":
        """A user's own form; it needs the load case only if it reads the displacement."""
        form = model.adopt(form, what)
        cases = (model.case(case),) if DISPLACEMENT in model.engine.reads(form) else ()
        return Integrated([form], cases)

    def audit(self, statics: Statics, displacement: Floats) -> None:
        baseline = statics.model.geometry
        points = statics.design[POSITION]
        # The loads have an audit of their own.
        if not self._is_work and not np.array_equal(points, baseline.atlas.points):
            for form in self._forms:
                warn_if_unresolved(form, baseline.moved(points), "Integral")

    def value(self, statics: Statics, displacement: Floats) -> float:
        fields = {**self.state(statics, displacement), TEST: displacement}
        return statics.model.engine.value(self._forms, fields)

    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        fields = {**self.state(statics, displacement), TEST: displacement}
        if not (self._is_work and DISPLACEMENT in by):
            return statics.model.engine.gradient(self._forms, fields, by)
        parts = statics.model.engine.gradient(self._forms, fields, [*by, TEST])
        parts[DISPLACEMENT] = parts[DISPLACEMENT] + parts.pop(TEST)
        return parts
