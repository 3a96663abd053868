"""A response as an operation: from a design and its displacements to a vector of numbers."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.design.adjoint.designs import Designs
from goldfish.design.adjoint.displacement import displacement_name
from goldfish.design.adjoint.operations import Arrays, Explicit
from goldfish.design.measures.base import Measure
from goldfish.errors import ModelError
from goldfish.mechanics.fields import DISPLACEMENT
from goldfish.values import Floats


@dataclass(frozen=True)
class Row:
    """One number of a response: a constant, plus some measures by their numbers, each weighted."""

    terms: tuple[tuple[float, int], ...]
    constant: float

    @property
    def measures(self) -> list[int]:
        """The numbers of those that it reads."""
        return [number for _, number in self.terms]

    def value(self, measured: Sequence[float]) -> float:
        """From the values of all measures."""
        return sum(weight * measured[number] for weight, number in self.terms) + self.constant

    def slopes(self, count: int) -> Floats:
        """Its derivatives by the values of all measures."""
        slopes = np.zeros(count)
        for weight, number in self.terms:
            slopes[number] += weight
        return slopes


class Measuring(Explicit):
    """Some `rows` of measures, as a result of shape ``(rows,)``.

    Args:
        designs: Gives the equations.
        output: The name of the result.
        measures: All that the rows read.
        rows: By their labels. A response of one number has the one label ``""``.
        name: Of the response, for errors.

    Attributes:
        labels: What tells each row from the others.
        cases: The load cases whose displacements it reads.
    """

    def __init__(
        self,
        designs: Designs,
        output: str,
        measures: Sequence[Measure],
        rows: dict[str, Row],
        name: str,
    ) -> None:
        self._designs = designs
        self._measures = measures
        self._rows = list(rows.values())
        self._name = name
        self.labels = list(rows)
        self.output = output
        self.shape = (len(rows),)
        self.cases = tuple(dict.fromkeys(case for measure in measures for case in measure.cases))
        self._states = {case: displacement_name(case, designs.model.cases) for case in self.cases}
        self._at_rest = np.zeros(designs.model.fixed.shape)
        self.inputs = {**designs.ports, **dict.fromkeys(self._states.values(), self._at_rest)}

    def _displacement(self, measure: Measure, inputs: Arrays) -> Floats:
        return inputs[self._states[measure.cases[0]]] if measure.cases else self._at_rest

    def _checked(self, values: Floats, what: str) -> Floats:
        if not np.isfinite(values).all():
            raise ModelError(
                f"{what} {self._name} is NaN or infinite. Check its function for a root or "
                "logarithm of zero or less, or a division by zero."
            )
        return values

    def compute(self, inputs: Arrays) -> Floats:
        statics = self._designs.statics(inputs)
        measured = [m.value(statics, self._displacement(m, inputs)) for m in self._measures]
        return self._checked(np.array([row.value(measured) for row in self._rows]), "The value of")

    @property
    def is_aggregate(self) -> bool:
        """Whether `compute` only stands for the true values."""
        return any(measure.is_aggregate for measure in self._measures)

    def exact(self, inputs: Arrays) -> Floats:
        """The true values."""
        statics = self._designs.statics(inputs)
        measured = [m.exact(statics, self._displacement(m, inputs)) for m in self._measures]
        return np.array([row.value(measured) for row in self._rows])

    def audit(self, inputs: Arrays) -> None:
        """Warn if the values are not to be trusted here."""
        for measure in self._measures:
            measure.audit(self._designs.statics(inputs), self._displacement(measure, inputs))

    def places(self, inputs: Arrays) -> list[str | None]:
        """For each row: where the first of its measures that has a place is found."""
        statics = self._designs.statics(inputs)
        places = [m.place(statics, self._displacement(m, inputs)) for m in self._measures]
        return [next((places[k] for k in row.measures if places[k]), None) for row in self._rows]

    def calibrated(self, inputs: Arrays, sharpness: float) -> "Measuring":
        """The operation with aggregates of a `sharpness`, made to meet the true values here."""
        statics = self._designs.statics(inputs)
        result = copy.copy(self)
        result._measures = [
            measure.calibrated(statics, self._displacement(measure, inputs), sharpness)
            for measure in self._measures
        ]
        return result

    def forward(self, inputs: Arrays, changes: Arrays) -> Floats:
        result = np.zeros(self.shape)
        for k, seed in enumerate(np.eye(len(result))):
            slopes = self.reverse(inputs, seed, changes)
            result[k] = sum(np.vdot(slopes[name], changes[name]) for name in changes)
        return result

    def reverse(self, inputs: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        statics = self._designs.statics(inputs)
        weights = np.zeros(len(self._measures))
        for k in np.flatnonzero(seed):
            weights += seed[k] * self._rows[k].slopes(len(weights))
        result = {name: np.zeros_like(self.inputs[name]) for name in wanted}
        for weight, measure in zip(weights, self._measures, strict=True):
            fields = self._designs.fields | {self._states[c]: DISPLACEMENT for c in measure.cases}
            names = {field: name for name, field in fields.items() if name in wanted}
            if weight and names:
                parts = measure.partials(statics, self._displacement(measure, inputs), list(names))
                for field, part in parts.items():
                    result[names[field]] += weight * self._checked(part, "A derivative of")
        return result
