"""The residual R(u, λ): the unbalanced forces at a displacement u and a load factor λ."""

from dataclasses import dataclass, replace

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ModelError
from goldfish.linalg.factorization import Factorization
from goldfish.mechanics.fields import Design, Fields
from goldfish.mechanics.forms import Form
from goldfish.values import Floats


@dataclass(frozen=True, eq=False)
class Residual:
    """That of one design under one load case. All vectors are ``(nodes, 3)``.

    Attributes:
        outside: More forces, given as numbers, which keep their direction and grow with λ.
    """

    model: Model
    design: Design
    case: Case
    outside: Floats | float = 0.0

    def __call__(self, displacement: Floats, load_factor: float) -> Floats:
        """Internal less external forces; zero at the supports."""
        forms = self.model.residual(self.case, load_factor)
        forces = self.model.forces(forms, self._state(displacement))
        return (forces - load_factor * self.outside) * ~self.model.fixed

    def tangent(
        self, displacement: Floats, load_factor: float, *, near: Factorization | None = None
    ) -> Tangent:
        """∂R/∂u. Its `inertia` counts the critical points that lie before this state."""
        forms = self.model.stiffness(self.case, load_factor)
        return Tangent(self.model, forms, self._state(displacement), near=near)

    def load_vector(self, displacement: Floats) -> Floats:
        """-∂R/∂λ at a fixed u, with the forces on the supports."""
        forms = self.model.cases[self.case].reference_load
        return self.model.forces(forms, self._state(displacement)) + self.outside

    @property
    def prescribed(self) -> Floats:
        """Where the supports have moved the held coefficients at λ = 1."""
        return self.model.cases[self.case].support_motion.prescribed

    def forces_at_rest(self) -> Floats:
        """The right-hand side of the linear equations: -R(0, 1), less what `prescribed` takes."""
        loads = self.model.cases[self.case]
        loads.require_all()
        forces = self.load_vector(np.zeros(self.model.fixed.shape))
        forces -= self.model.forces(loads.potential_energies, self.design)
        if self.prescribed.any():
            forces -= self.tangent(np.zeros_like(forces), 1.0).product(self.prescribed)
        is_finite = np.isfinite(forces).all(axis=1)
        if not is_finite.all():
            geometry = self.model.geometry
            patch = geometry.patch_of(int(is_finite.argmin()))
            raise ModelError(
                f"A load is NaN or infinite on {geometry.label(patch)}. Check its function for a "
                "root or logarithm of a negative number, or a division by zero."
            )
        return forces

    def predicted_stiffness(self, load_factor: float) -> list[Form]:
        """The forms of Newton's tangent, with the stresses of "predicted" `Kinematics`."""
        return [
            replace(form, kinematics="predicted") if form.symmetric else form
            for form in self.model.stiffness(self.case, load_factor)
        ]

    def _state(self, displacement: Floats) -> Fields:
        return self.model.state(self.design, self.case, displacement)
