"""The displacement as an implicit function of the design."""

from collections.abc import Collection
from functools import reduce

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.relief import Relief
from goldfish.analysis.statics.equilibrium import Key
from goldfish.analysis.statics.newton import Equilibrium
from goldfish.analysis.statics.tangent import ADJOINT_ERROR
from goldfish.design.adjoint.columns import (
    Columns,
    NamedColumns,
    columns_of,
    stack_of,
    summed,
    width,
)
from goldfish.design.adjoint.designs import Designs
from goldfish.design.adjoint.operations import Arrays, Implicit
from goldfish.design.adjoint.pseudo_loads import pseudo_loads
from goldfish.design.adjoint.warm_starts import FromBaseline, FromLatest, Starts
from goldfish.engines.balancing import Weighted
from goldfish.errors import ModelError
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Field
from goldfish.values import Floats, finite_array

_FORCES = "forces"


def displacement_name(case: Case, cases: Collection[Case]) -> str:
    """The name of a load case's displacement; with several cases it has the case's number."""
    return "displacement" if len(cases) == 1 else f"displacement_{list(cases).index(case)}"


class Equilibration(Implicit):
    """From the fields of a design to the displacement ``(nodes, 3)`` under one load case.

    The residual is the unbalanced force, and at a support the displacement less the support's own.
    The matrix of its derivative by the design is never formed: the derivative of
    ``seed · residual`` is integrated point by point.

    Args:
        designs: Gives the equations.
        case: The load case.
        forces: Take an input of that name, which adds to the loads.
        warm: Start each nonlinear analysis `FromLatest`, and not `FromBaseline`.
    """

    is_costly = True

    def __init__(
        self, designs: Designs, case: Case = None, *, forces: bool = False, warm: bool = False
    ) -> None:
        self._designs = designs
        self._model = designs.model
        case = self._model.case(case)
        self._case = case
        self._forms = self._model.residual(case)
        self._prescribed = self._model.cases[case].support_motion.prescribed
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
        displacement = np.where(self._model.held, self._prescribed, values[self.output])
        return dict(self._model.state(self._designs.design(values), self._case, displacement))

    def compute(self, inputs: Arrays) -> Floats:
        return self._equilibrium(inputs).displacement

    def residual(self, values: Arrays) -> Floats:
        forces = self._model.forces(self._forms, self._state(values)) - self._outside(values)
        return np.where(self._model.fixed, values[self.output] - self._prescribed, forces)

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        fields = self._state(values)
        forms = []
        for name, field in self._fields.items():
            if name in changes:
                change = changes[name]
                is_state = field == DISPLACEMENT
                fields[field.direction] = change * ~self._model.held if is_state else change
                forms += [form.derivative(field) for form in self._forms]
        forces = self._model.forces(forms, fields) - self._outside(changes)
        return np.where(self._model.fixed, changes.get(self.output, 0.0), forces)

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        adjoint = np.where(self._model.fixed, 0.0, seed)
        names = {field: name for name, field in self._fields.items() if name in wanted}
        result = {}
        if names:
            fields = {**self._state(values), TEST: adjoint}
            parts = self._model.engine.gradient(self._forms, fields, list(names))
            result = {names[field]: part for field, part in parts.items()}
        if self.output in wanted:
            result[self.output] = np.where(self._model.held, seed, result[self.output])
        if _FORCES in wanted:
            result[_FORCES] = -adjoint
        return result

    def _takes_stacks(self, names: Collection[str], count: int) -> bool:
        """Whether `Engine.gradients` serves: for several columns, and for design fields alone."""
        return count > 1 and all(name in self._designs.fields for name in names)

    def forward_all(self, values: Arrays, changes: NamedColumns) -> Columns:
        if not self._takes_stacks(changes, width(changes)):
            return super().forward_all(values, changes)
        state = self._state(values)
        parts = (
            pseudo_loads(self._model, self._forms, state, self._fields[name], own)
            for name, own in changes.items()
        )
        return reduce(summed, parts)

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        if not self._takes_stacks(wanted, seeds.shape[1]):
            return super().reverse_all(values, seeds, wanted)
        adjoints = stack_of(seeds, self.shape) * ~self._model.fixed[..., None]
        by = [self._fields[name] for name in wanted]
        parts = self._model.engine.gradients(self._forms, self._state(values), by, {TEST: adjoints})
        return {name: columns_of(parts[self._fields[name]]) for name in wanted}

    def solved(self, values: Arrays, rights: Floats, transposed: bool) -> Floats:
        found = self._equilibrium(values).tangent.solve_all(rights, transposed=transposed)
        found[self._model.fixed] = rights[self._model.fixed]
        return found

    def inverse_product(
        self, values: Arrays, seeds: Columns, loads: Columns, error: float | None
    ) -> Floats | None:
        if isinstance(seeds, np.ndarray) or isinstance(loads, np.ndarray):
            return None
        tangent = self._equilibrium(values).tangent
        return tangent.inverse_product(seeds, loads, error or ADJOINT_ERROR)

    def system(self, values: Arrays) -> object:
        return self._equilibrium(values).tangent.factors


class RelievedEquilibration(Equilibration):
    """The same under inertia relief. The anchors' rows keep the displacement in the mean axes.

    They are ``Rᵀ M u``. Rigid motions strain nothing, so the other rows are solved as with anchors.
    """

    @property
    def _relief(self) -> Relief:
        assert self._model.relief is not None
        return self._model.relief

    def _axes(self, values: Arrays) -> Weighted:
        return self._relief.mean_axes(self._designs.design(values))

    def _momenta(self, values: Arrays, displacement: Floats) -> Floats:
        return np.tensordot(displacement * ~self._model.held, self._axes(values).forces, 2)

    def _momentum_gradient(
        self, values: Arrays, amplitudes: Floats, names: Collection[str]
    ) -> dict[str, Floats]:
        """That of a combination of the anchors' rows, by the design fields among the names."""
        fields = {field: name for name, field in self._designs.fields.items() if name in names}
        design = self._designs.design(values)
        displacement = self._state(values)[DISPLACEMENT]
        parts = self._relief.momentum_gradient(design, displacement, amplitudes, list(fields))
        return {fields[field]: part for field, part in parts.items()}

    def residual(self, values: Arrays) -> Floats:
        rows = super().residual(values)
        displacement = self._state(values)[DISPLACEMENT]
        rows.flat[self._relief.anchors] = np.tensordot(displacement, self._axes(values).forces, 2)
        return rows

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        rows = super().forward(values, changes)
        momenta = self._momenta(values, changes.get(self.output, np.zeros(self.shape)))
        for k, unit in enumerate(np.eye(len(momenta))):
            slopes = self._momentum_gradient(values, unit, changes)
            momenta[k] += sum(np.vdot(slopes[name], changes[name]) for name in slopes)
        rows.flat[self._relief.anchors] = momenta
        return rows

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        result = super().reverse(values, seed, wanted)
        amplitudes = seed.ravel()[self._relief.anchors]
        for name, part in self._momentum_gradient(values, amplitudes, wanted).items():
            result[name] = result[name] + part
        if self.output in wanted:
            result[self.output] += self._axes(values).forces @ amplitudes * ~self._model.held
        return result

    def _takes_stacks(self, names: Collection[str], count: int) -> bool:
        return False  # the anchors' rows have a gradient of their own for each column

    def solved(self, values: Arrays, rights: Floats, transposed: bool) -> Floats:
        axes = self._axes(values)
        anchors = self._relief.anchors
        moving = ~self._model.held[..., None]
        if transposed:
            amplitudes = axes.amplitudes(columns_of(axes.shapes).T @ columns_of(rights * moving))
            balanced = rights - axes.forces @ amplitudes * moving
            solutions = columns_of(super().solved(values, balanced, transposed))
            solutions[anchors] = amplitudes
            return solutions.reshape(rights.shape)
        solutions = columns_of(super().solved(values, rights, transposed))
        solutions[anchors] = 0.0
        momenta = columns_of(axes.forces * moving).T @ solutions
        amplitudes = axes.amplitudes(columns_of(rights)[anchors] - momenta)
        return solutions.reshape(rights.shape) + axes.shapes @ amplitudes * moving


def equilibration(
    designs: Designs, case: Case = None, *, forces: bool = False, warm: bool = False
) -> Equilibration:
    """The operation that suits a shell's supports; the arguments are those of `Equilibration`."""
    if designs.model.relief is None:
        return Equilibration(designs, case, forces=forces, warm=warm)
    if forces:
        raise ModelError(
            "InertiaRelief balances a shell's own loads, and takes no input of forces. Hold the "
            "shell by supports, or give those forces as loads."
        )
    return RelievedEquilibration(designs, case, warm=warm)
