"""The equations of a path. A *state* is a vector of the free unknowns, and then the load factor."""

import numpy as np

from goldfish.analysis.statics.residual import Residual
from goldfish.analysis.statics.tangent import Tangent, UnsolvableError
from goldfish.linalg.factorization import Factorization
from goldfish.mechanics.fields import DISPLACEMENT, NEWTON_STEP, STEP_START, THICKNESS
from goldfish.values import Floats

_DIFFERENCE = 1e-4
"""Of the thickness: the step of a central difference of the tangent, which then has eight
digits."""


class StepError(Exception):
    """A step along a path has failed. The message says how."""


class Equations:
    """Those of one design under one load case. Forces and modes are of the free unknowns.

    Attributes:
        areas: The share of the surface that each free unknown stands for, on the baseline.
        thicknesses: That at each.
        thickness: Their mean.
    """

    def __init__(self, residual: Residual) -> None:
        self.residual = residual
        model = residual.model
        self.model = model
        counts = np.diff(model.geometry.offsets)
        areas = np.repeat([patch.area for patch in model.geometry] / counts, counts)
        nodes = model.free // 3
        self.areas = areas[nodes] / areas.sum()
        self.thicknesses = abs(residual.design[THICKNESS][nodes, 0])
        self.thickness = float(np.average(self.thicknesses, weights=self.areas))

    def displacement(self, state: Floats) -> Floats:
        """The coefficients ``(nodes, 3)`` of a state, or of a change of one."""
        return self.model.spread(state[:-1]) + state[-1] * self.residual.prescribed

    def free(self, forces: Floats) -> Floats:
        """Of forces ``(nodes, 3)``, or of a stack of them."""
        return forces.reshape(self.model.fixed.size, *forces.shape[2:])[self.model.free]

    def unbalanced(self, state: Floats) -> Floats:
        """The residual R."""
        forces = self.free(self.residual(self.displacement(state), state[-1]))
        if not np.isfinite(forces).all():
            raise StepError("the forces are not finite")
        return forces

    def loads(self, state: Floats) -> Floats:
        """``q = -dR/dλ``, with what the motion of the supports adds."""
        forces = self.residual.load_vector(self.displacement(state))
        if self.residual.prescribed.any():
            forces = forces - self.tangent(state).product(self.residual.prescribed)
        return self.free(forces)

    def tangent(self, state: Floats) -> Tangent:
        """K, for its products."""
        return self.residual.tangent(self.displacement(state), state[-1])

    def times(self, tangent: Tangent, columns: Floats, *, transposed: bool = False) -> Floats:
        """The product of a tangent with a vector, or with columns."""
        return self.free(tangent.product(self.model.spread(columns), transposed=transposed))

    def factors(self, state: Floats, before: Floats | None = None) -> Factorization:
        """Those of K; after a straight step from `before`, with "predicted" `Kinematics`."""
        now = self.displacement(state)
        start = now if before is None else self.displacement(before)
        fields = {DISPLACEMENT: now, STEP_START: start, NEWTON_STEP: now - start}
        forms = self.residual.predicted_stiffness(state[-1])
        try:
            return Tangent(self.model, forms, {**self.residual.design, **fields}).factors
        except UnsolvableError:
            raise StepError("the tangent stiffness is singular") from None

    def rate(self, state: Floats, along: Floats, columns: Floats) -> Floats:
        """The change of ``Kᵀ columns`` along a change of the state, as ``(nodes, 3, columns)``.

        It steers iterations only, so a difference serves and no third derivative is compiled.
        """
        motion = abs(self.displacement(along)).max()
        # K is linear in the load factor, so a change of that alone may have any size.
        step = _DIFFERENCE * self.thickness / motion if motion else 1.0
        ahead, behind = (
            self.tangent(state + sign * step * along).product(
                self.model.spread(columns), transposed=True
            )
            for sign in (1, -1)
        )
        return (ahead - behind) / (2 * step)
