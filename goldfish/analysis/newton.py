"""Newton's method for large displacements, with a line search and automatic load steps."""

from dataclasses import dataclass, replace

import numpy as np

from goldfish.analysis.model import Case, Model
from goldfish.analysis.tangent import Tangent
from goldfish.errors import ConvergenceError, warn
from goldfish.mechanics.forms import Fields
from goldfish.values import Floats

_TOLERANCE = 1e-10
_ROUND_OFF = 1e-7
_MOST_ITERATIONS = 25
_MOST_STEPS = 300
_LEAST_STEP = 1e-4
_JUMP = 4.0
_ROUGH = 1e-4
_NEARLY = 1e-2
_CLOSE = 1e-3
_GROWTH = 2.0


class _StepError(Exception):
    """One load step failed. The message says how."""


@dataclass
class Newton:
    """The nonlinear equilibrium of one design under one load case.

    Attributes:
        loads: The forces on the undeformed shell, against which residuals are reported.
        outside: The part of them that is given as numbers, and is in no form.
    """

    model: Model
    design: Fields
    case: Case
    loads: Floats
    outside: Floats | float = 0.0
    _unbalanced: float = np.nan

    def solve(self, guess: Floats | None) -> tuple[Floats, Tangent]:
        """The displacement and the tangent there: from `guess` if that works, else from rest."""
        if guess is not None and self.loads.any():
            try:
                return self._step(1.0, guess, on_path=False)[:2]
            except _StepError:
                pass
        u, reached, step = np.zeros_like(self.loads), 0.0, 1.0
        for _ in range(_MOST_STEPS):
            fraction, cause = min(reached + step, 1.0), "the load steps are used up"
            try:
                u, tangent, iterations = self._step(fraction, u, on_path=True)
            except _StepError as error:
                step, cause = (fraction - reached) / 4, str(error)
                if step < _LEAST_STEP * max(reached, 1e-4):
                    break
                continue
            if fraction == 1:
                return u, tangent
            reached, step = fraction, step * (2 if iterations <= 8 else 1)
        raise ConvergenceError(
            f"Newton's method reached a load fraction of {reached:.4g}, and failed at "
            f"{fraction:.6g} with a residual of {self._unbalanced:.2g} times the load: {cause}. "
            "The structure probably buckles or snaps through there. Lower the load or stiffen "
            "the structure, and check the units."
        )

    def _residual(self, fraction: float, u: Floats) -> Floats:
        forms, fields = self.model.residual(self.case, fraction), {**self.design, "u": u}
        forces = self.model.engine.gradient(forms, fields, ["v"])["v"] - fraction * self.outside
        residual = forces * ~self.model.fixed
        self._unbalanced = _size(residual) / (fraction * _size(self.loads) or 1.0)
        return residual

    def _newton_step(
        self, fraction: float, before: Floats, last: Floats, residual: Floats
    ) -> tuple[Floats, Tangent]:
        """The step from ``before + last``, where `last` is the step that led there."""
        forms = [
            replace(form, kinematics="predicted") if form.symmetric else form
            for form in self.model.stiffness(self.case, fraction)
        ]
        fields = {**self.design, "u": before + last, "before": before, "step": last}
        tangent = Tangent(self.model, forms, fields)
        return -tangent.solve(residual, _ROUGH), tangent

    def _step(self, fraction: float, start: Floats, on_path: bool) -> tuple[Floats, Tangent, int]:
        """The equilibrium at one load fraction, its tangent, and the number of iterations."""
        try:
            u, tangent, iterations = self._iterate(fraction, start, on_path)
        except ConvergenceError:
            raise _StepError("the tangent stiffness is singular") from None
        self._check_stable(tangent)
        forms = self.model.stiffness(self.case, fraction)
        return u, Tangent(self.model, forms, {**self.design, "u": u}, near=tangent), iterations

    def _iterate(
        self, fraction: float, start: Floats, on_path: bool
    ) -> tuple[Floats, Tangent, int]:
        """Iterate, going back along each step until the next one is not much longer.

        The residual is no guide for that line search: a good step that turns a thin shell also
        stretches it a little, which raises the forces by orders of magnitude.
        """
        u, share = start, 1.0
        step, tangent = self._newton_step(fraction, u, 0 * u, self._residual(fraction, u))
        predicted = _size(step)
        # A longer step may end on an equilibrium that the growing load would never lead to.
        if on_path and abs(step).max() > self.model.geometry.size / 2:
            raise _StepError("the displacement is larger than the structure")
        for iteration in range(1, _MOST_ITERATIONS + 1):
            trial = u + share * step
            if on_path and _size(trial - start) > _JUMP * predicted + _ROUND_OFF * _size(trial):
                raise _StepError("the displacement jumps")
            residual = self._residual(fraction, trial)
            if share == 1 and _size(step) <= _NEARLY * _size(trial):
                left = -tangent.solve(residual, _ROUGH)
                stalled = _size(step) / 2 < _size(left) <= _ROUND_OFF * _size(trial)
                if stalled or _size(left) <= _TOLERANCE * _size(trial):
                    return trial + left, tangent, iteration
                # So close to the end, the old factors do nearly as well as new ones.
                if _size(step) <= _CLOSE * _size(trial) and _size(left) <= _size(step) / 30:
                    u, step = trial, left
                    continue
            following, there = self._newton_step(fraction, u, share * step, residual)
            if _size(following) <= _GROWTH * _size(step):
                u, step, tangent, share = trial, following, there, 1.0
            elif (share := share / 2) < 0.2:
                raise _StepError("no step along Newton's direction improves the balance")
        raise _StepError("the iterations do not converge")

    def _check_stable(self, tangent: Tangent) -> None:
        if self.model.solver.is_definite():
            return
        if tangent.symmetric:
            raise _StepError("the equilibrium is unstable")
        warn(
            "The equilibrium is probably unstable: its tangent stiffness has negative pivots, so "
            "the structure buckles under a smaller load."
        )


def _size(values: Floats) -> float:
    return float(np.linalg.norm(values))
