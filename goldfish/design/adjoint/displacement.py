"""The displacement as an implicit function of shape and thickness."""

from collections.abc import Collection, Sequence

import numpy as np

from goldfish.analysis.model import Case
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.analysis.statics.newton import Equilibrium
from goldfish.analysis.statics.tangent import Tangent
from goldfish.design.adjoint.designs import PORTS, Designs
from goldfish.design.adjoint.operations import Arrays, Implicit
from goldfish.values import Floats, finite_array


def displacement_name(case: Case, cases: Collection[Case]) -> str:
    """The name of a load case's displacement; with several cases it has the case's number."""
    return "displacement" if len(cases) == 1 else f"displacement_{list(cases).index(case)}"


class Equilibration(Implicit):
    """From control points and thickness to the displacement ``(nodes, 3)`` under one load case.

    The residual is the unbalanced force, and at a support the displacement itself. The matrix of
    its derivative by the design is never formed: the derivative of ``seed · residual`` is
    integrated point by point. With `forces`, an input of that name adds to the loads.
    """

    def __init__(self, designs: Designs, case: Case = None, forces: bool = False) -> None:
        self._designs, self._model = designs, designs.model
        self._case = self._model.case(case)
        self._forms = self._model.residual(self._case)
        self.inputs = dict(designs.ports)
        self.output = displacement_name(self._case, self._model.work)
        self.shape = self._model.fixed.shape
        if forces:
            self.inputs["forces"] = np.zeros(self.shape)
        self._fields = {**PORTS, self.output: "u"}
        self._latest: tuple[Statics, Floats, Equilibrium] | None = None

    def _equilibrium(self, inputs: Arrays) -> Equilibrium:
        statics, latest = self._designs.statics(inputs), self._latest
        outside = finite_array(self._outside(inputs), "The outside forces")
        if latest is None or latest[0] is not statics or not np.array_equal(latest[1], outside):
            guess = None if latest is None else latest[2]
            self._latest = latest = statics, outside, statics.solve(self._case, guess, outside)
        return latest[2]

    def _outside(self, values: Arrays) -> Floats | float:
        return values.get("forces", 0.0) if "forces" in self.inputs else 0.0

    def _state(self, values: Arrays) -> dict[str, Floats]:
        return {**self._designs.statics(values).design, "u": self._free(values[self.output])}

    def _free(self, values: Floats) -> Floats:
        return np.where(self._model.fixed, 0.0, values)

    def compute(self, inputs: Arrays) -> Floats:
        return self._equilibrium(inputs).displacement

    def residual(self, values: Arrays) -> Floats:
        forces = self._model.engine.gradient(self._forms, self._state(values), ["v"])["v"]
        return np.where(self._model.fixed, values[self.output], forces - self._outside(values))

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        fields, forms = self._state(values), []
        for name in (name for name in changes if name != "forces"):
            field, change = self._fields[name], changes[name]
            fields["d" + field] = self._free(change) if field == "u" else change
            forms += [form.derivative(field, "d" + field) for form in self._forms]
        forces = self._model.engine.gradient(forms, fields, ["v"])["v"]
        return np.where(
            self._model.fixed, changes.get(self.output, 0.0), forces - self._outside(changes)
        )

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        fields = {**self._state(values), "v": self._free(seed)}
        names = [self._fields[name] for name in wanted if name != "forces"]
        parts = self._model.engine.gradient(self._forms, fields, names) if names else {}
        if "u" in parts:
            parts["u"] = np.where(self._model.fixed, seed, parts["u"])
        return {n: -fields["v"] if n == "forces" else parts[self._fields[n]] for n in wanted}

    def inverse(self, values: Arrays, rights: Sequence[Floats], transposed: bool) -> list[Floats]:
        found = self.system(values).solve_all(rights, transposed, enough=2e-7)
        return [np.where(self._model.fixed, *pair) for pair in zip(rights, found, strict=True)]

    def system(self, values: Arrays) -> Tangent:
        return self._equilibrium(values).tangent
