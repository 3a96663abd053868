"""The displacement as an implicit function of the design."""

from collections.abc import Collection, Sequence

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.statics.equilibrium import Key
from goldfish.analysis.statics.newton import Equilibrium
from goldfish.design.adjoint.designs import Designs
from goldfish.design.adjoint.operations import Arrays, Implicit
from goldfish.design.adjoint.warm_starts import FromBaseline, FromLatest, Starts
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Field
from goldfish.values import Floats, finite_array

_FORCES = "forces"


def displacement_name(case: Case, cases: Collection[Case]) -> str:
    """The name of a load case's displacement; with several cases it has the case's number."""
    return "displacement" if len(cases) == 1 else f"displacement_{list(cases).index(case)}"


class Equilibration(Implicit):
    """From the fields of a design to the displacement ``(nodes, 3)`` under one load case.

    The residual is the unbalanced force, and at a support the displacement itself. The matrix of
    its derivative by the design is never formed: the derivative of ``seed · residual`` is
    integrated point by point.

    Args:
        designs: Gives the equations.
        case: The load case.
        forces: Take an input of that name, which adds to the loads.
        warm: Start each nonlinear analysis `FromLatest`, and not `FromBaseline`.
    """

    def __init__(
        self, designs: Designs, case: Case = None, *, forces: bool = False, warm: bool = False
    ) -> None:
        self._designs = designs
        self._model = designs.model
        case = self._model.case(case)
        self._forms = self._model.residual(case)
        self._starts: Starts = FromLatest(case) if warm else FromBaseline(designs, case)
        self._key = Key()
        self.output = displacement_name(case, self._model.cases)
        self.shape = self._model.fixed.shape
        self.inputs = dict(designs.ports)
        if forces:
            self.inputs[_FORCES] = np.zeros(self.shape)
        self._fields = {**designs.fields, self.output: DISPLACEMENT}

    def _equilibrium(self, inputs: Arrays) -> Equilibrium:
        statics = self._designs.statics(inputs)
        outside = self._outside(inputs)
        checked = finite_array(outside, "The outside forces")
        return statics.kept(self._key, checked, lambda: self._starts.solve(statics, outside))

    def _outside(self, values: Arrays) -> Floats | float:
        return values.get(_FORCES, 0.0) if _FORCES in self.inputs else 0.0

    def _state(self, values: Arrays) -> dict[Field, Floats]:
        return {**self._designs.design(values), DISPLACEMENT: self._free(values[self.output])}

    def _free(self, values: Floats) -> Floats:
        return np.where(self._model.fixed, 0.0, values)

    def compute(self, inputs: Arrays) -> Floats:
        return self._equilibrium(inputs).displacement

    def residual(self, values: Arrays) -> Floats:
        forces = self._model.forces(self._forms, self._state(values)) - self._outside(values)
        return np.where(self._model.fixed, values[self.output], forces)

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        fields = self._state(values)
        forms = []
        for name, field in self._fields.items():
            if name in changes:
                change = changes[name]
                fields[field.direction] = self._free(change) if field == DISPLACEMENT else change
                forms += [form.derivative(field) for form in self._forms]
        forces = self._model.forces(forms, fields) - self._outside(changes)
        return np.where(self._model.fixed, changes.get(self.output, 0.0), forces)

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        adjoint = self._free(seed)
        names = {field: name for name, field in self._fields.items() if name in wanted}
        result = {}
        if names:
            fields = {**self._state(values), TEST: adjoint}
            parts = self._model.engine.gradient(self._forms, fields, list(names))
            result = {names[field]: part for field, part in parts.items()}
        if self.output in wanted:
            result[self.output] = np.where(self._model.fixed, seed, result[self.output])
        if _FORCES in wanted:
            result[_FORCES] = -adjoint
        return result

    def inverse(self, values: Arrays, rights: Sequence[Floats], transposed: bool) -> list[Floats]:
        found = self._equilibrium(values).tangent.solve_all(rights, transposed=transposed)
        return [np.where(self._model.fixed, *pair) for pair in zip(rights, found, strict=True)]

    def system(self, values: Arrays) -> object:
        return self._equilibrium(values).tangent.factors
