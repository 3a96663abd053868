"""Responses on one shell: their values and partial derivatives, as operations."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import ClassVar

import numpy as np

from goldfish.analysis.model import Case, Model
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.design.adjoint.designs import PORTS, Designs
from goldfish.design.adjoint.displacement import displacement_name
from goldfish.design.adjoint.operations import Arrays, Explicit
from goldfish.errors import ModelError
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
        self, statics: Statics, displacement: Floats, names: Sequence[str]
    ) -> dict[str, Floats]:
        """Its partial derivatives by some of the fields ``X``, ``t`` and ``u``."""


class Integrated(Measure):
    """A sum of forms. In them, the test function stands for the displacement."""

    def __init__(self, forms: Sequence[Form], cases: tuple[Case, ...], work: bool = False) -> None:
        self._forms, self.cases, self._work = forms, cases, work

    @staticmethod
    def of_users(model: Model, form: Form, case: Case, what: str) -> "Integrated":
        """A user's own form; it needs the load case only if it reads the displacement."""
        cases = (model.case(case),) if "u" in model.engine.reads(form) else ()
        return Integrated([model.adopt(form, what)], cases)

    def audit(self, statics: Statics, displacement: Floats) -> None:
        baseline, points = statics.model.geometry, statics.design["X"]
        # The loads have an audit of their own.
        if not self._work and not np.array_equal(points, baseline.atlas.points):
            for form in self._forms:
                warn_if_unresolved(form, baseline.moved(points), "Integral")

    def value(self, statics: Statics, displacement: Floats) -> float:
        fields = {**statics.design, "u": displacement, "v": displacement}
        return statics.model.engine.value(self._forms, fields)

    def partials(
        self, statics: Statics, displacement: Floats, names: Sequence[str]
    ) -> dict[str, Floats]:
        fields = {**statics.design, "u": displacement, "v": displacement}
        also = ["v"] if self._work and "u" in names else []
        parts = statics.model.engine.gradient(self._forms, fields, [*names, *also])
        if also:
            parts["u"] = parts["u"] + parts.pop("v")
        return parts


class Measuring(Explicit):
    """A weighted sum of measures plus a constant, of shape ``(1,)``; `label` names it in errors."""

    def __init__(
        self,
        designs: Designs,
        output: str,
        terms: Sequence[tuple[float, Measure]],
        constant: float,
        label: str,
    ) -> None:
        self._designs, self._terms, self._constant, self._label = designs, terms, constant, label
        self.output, self.shape = output, (1,)
        self.cases = tuple(dict.fromkeys(case for _, m in terms for case in m.cases))
        self._names = {case: displacement_name(case, designs.model.work) for case in self.cases}
        self._rest = np.zeros(designs.model.fixed.shape)
        self.inputs = {**designs.ports, **dict.fromkeys(self._names.values(), self._rest)}

    def _displacement(self, measure: Measure, inputs: Arrays) -> Floats:
        return inputs[self._names[measure.cases[0]]] if measure.cases else self._rest

    def _checked(self, values: Floats, what: str) -> Floats:
        if not np.isfinite(values).all():
            raise ModelError(
                f"{what} {self._label} is NaN or infinite. Check its function for a root or "
                "logarithm of zero or less, or a division by zero."
            )
        return values

    def compute(self, inputs: Arrays) -> Floats:
        statics = self._designs.statics(inputs)
        total = sum(w * m.value(statics, self._displacement(m, inputs)) for w, m in self._terms)
        return self._checked(np.array([total + self._constant]), "The value of")

    @property
    def is_aggregate(self) -> bool:
        """Whether `compute` only stands for the true value."""
        return any(measure.is_aggregate for _, measure in self._terms)

    def exact(self, inputs: Arrays) -> float:
        """The true value."""
        statics = self._designs.statics(inputs)
        return self._constant + sum(
            w * m.exact(statics, self._displacement(m, inputs)) for w, m in self._terms
        )

    def audit(self, inputs: Arrays) -> None:
        """Warn if the value is not to be trusted here."""
        for _, measure in self._terms:
            measure.audit(self._designs.statics(inputs), self._displacement(measure, inputs))

    def place(self, inputs: Arrays) -> str | None:
        """Where the first of its terms that has a place is found."""
        statics = self._designs.statics(inputs)
        places = (m.place(statics, self._displacement(m, inputs)) for _, m in self._terms)
        return next(filter(None, places), None)

    def calibrated(self, inputs: Arrays, sharpness: float) -> "Measuring":
        """The operation with aggregates of a `sharpness`, made to meet the true values here."""
        statics = self._designs.statics(inputs)
        terms = [
            (w, m.calibrated(statics, self._displacement(m, inputs), sharpness))
            for w, m in self._terms
        ]
        return Measuring(self._designs, self.output, terms, self._constant, self._label)

    def forward(self, inputs: Arrays, changes: Arrays) -> Floats:
        slopes = self.reverse(inputs, np.ones(1), changes)
        return np.array([sum(np.vdot(slopes[name], changes[name]) for name in changes)], float)

    def reverse(self, inputs: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        statics = self._designs.statics(inputs)
        result = {name: np.zeros_like(self.inputs[name]) for name in wanted}
        for weight, measure in self._terms:
            fields = PORTS | {self._names[case]: "u" for case in measure.cases}
            ports = {fields[name]: name for name in fields if name in wanted}
            if ports:
                parts = measure.partials(statics, self._displacement(measure, inputs), list(ports))
                for field, part in parts.items():
                    result[ports[field]] += (
                        seed[0] * weight * self._checked(part, "A derivative of")
                    )
        return result
