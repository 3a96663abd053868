"""Newton's method for large displacements, with a line search and automatic load steps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from goldfish.analysis.model import Case, Model
from goldfish.analysis.statics.snapping import LoadStep, may_have_snapped, predicted_stiffness
from goldfish.analysis.statics.tangent import Tangent, UnsolvableError
from goldfish.errors import ConvergenceError, warn
from goldfish.mechanics.forms import Fields
from goldfish.values import Floats

# The lengths of Newton steps are relative to the displacement.
_TOLERANCE = 1e-10
"""A step this short ends the iteration, so that central differences keep five digits."""
_ROUND_OFF = 1e-7
"""The digits that a direct solve leaves. Steps that stop shrinking below this are noise."""
_ROUGH = 1e-4
"""The accuracy of each linear solve. The next iteration corrects the rest."""
_NEARLY = 1e-2
"""After a step this short, the next is tried with the old factors, as it may be the last."""
_CLOSE = 1e-3
"""After a step this short, the old factors do nearly as well as new ones."""
_GROWTH = 2.0
"""The line search lets a step be this many times the last, as a large rotation needs."""
_JUMP = 4.0
"""An iteration that goes this many times further than its first step has left the path."""
_MOST_ITERATIONS = 25
_MOST_STEPS = 300
_LEAST_STEP = 1e-4
"""Of the load that has been reached: a critical load is found to four digits."""
_JUST_BEYOND = 1.01
"""Times the load that was reached. An unstable equilibrium this near is why the steps fail."""
_DRIFT = 0.5
"""Starts from like designs may take the displacement this far from one that was reached from rest.
Small changes could otherwise add up to a design that snaps on the way to the same state."""


class _StepError(Exception):
    """One load step failed. The message says how."""


class _UnstableError(_StepError):
    """A load step converged on an equilibrium that is not stable."""


class _SnapError(_StepError):
    """A load step converged, but perhaps beyond a snap-through."""


@dataclass(frozen=True)
class Equilibrium:
    """A displacement ``(nodes, 3)`` that balances the loads, and the tangent there.

    Attributes:
        anchor: If a like design may start from here: the last displacement that was reached from
            rest, on a path that came near no snap-through.
    """

    displacement: Floats
    tangent: Tangent
    anchor: Floats | None = None


class _Converged(NamedTuple):
    displacement: Floats
    tangent: Tangent
    predictor: Floats
    iterations: int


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
    _has_warned: bool = False

    def solve(self, guess: Equilibrium | None) -> Equilibrium:
        """The equilibrium that the growing load leads to; `guess` is that of a like design."""
        if guess is not None and guess.anchor is not None and self.loads.any():
            try:
                found = self._step(1.0, 1.0, guess.displacement)
                if _size(found.displacement - guess.anchor) <= _DRIFT * _size(guess.anchor):
                    return Equilibrium(found.displacement, found.tangent, guess.anchor)
            except _StepError:
                pass
        return self._from_rest()

    def _from_rest(self) -> Equilibrium:
        u = np.zeros_like(self.loads)
        reached, increment = 0.0, 1.0
        came_near_a_snap, unstable_at = False, np.inf
        for _ in range(_MOST_STEPS):
            fraction = min(reached + increment, 1.0)
            cause = "the load steps are used up"
            try:
                found = self._step(reached, fraction, u)
            except _StepError as error:
                came_near_a_snap |= isinstance(error, _SnapError)
                if isinstance(error, _UnstableError):
                    unstable_at = fraction
                increment = (fraction - reached) / 4
                cause = str(error)
                if increment < _LEAST_STEP * max(reached, 1e-4):
                    break
                continue
            u = found.displacement
            if fraction == 1:
                return Equilibrium(u, found.tangent, None if came_near_a_snap else u)
            reached = fraction
            increment *= 2 if found.iterations <= 8 else 1
        if not reached:  # if the linear equations cannot be solved either, their error says more
            linear = predicted_stiffness(self.model, self.case, fraction)
            Tangent(self.model, linear, self.design).solve(self.loads)
        if reached < unstable_at < _JUST_BEYOND * reached:
            cause = f"the equilibrium at {unstable_at:.4g} is unstable"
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
        forms = predicted_stiffness(self.model, self.case, fraction)
        fields = {**self.design, "u": before + last, "before": before, "step": last}
        tangent = Tangent(self.model, forms, fields)
        return -tangent.attempt([residual], False, _ROUGH)[0], tangent

    def _step(self, reached: float, fraction: float, start: Floats) -> _Converged:
        """The equilibrium at a load fraction, from that at the fraction that has been `reached`."""
        try:
            found = self._iterate(fraction, start, on_path=reached < fraction)
        except UnsolvableError:
            raise _StepError("the tangent stiffness is singular") from None
        self._check_stable(found.tangent)
        step = LoadStep((reached, fraction), start, found.predictor, found.displacement)
        if not self._has_warned and may_have_snapped(self.model, self.design, self.case, step):
            raise _SnapError("the step may have passed a snap-through")
        forms = self.model.stiffness(self.case, fraction)
        fields = {**self.design, "u": found.displacement}
        return found._replace(tangent=Tangent(self.model, forms, fields, near=found.tangent))

    def _iterate(self, fraction: float, start: Floats, on_path: bool) -> _Converged:
        """Iterate, going back along each step until the next one is not much longer.

        The residual is no guide for that line search: a good step that turns a thin shell also
        stretches it a little, which raises the forces by orders of magnitude.
        """
        u, share = start, 1.0
        step, tangent = self._newton_step(fraction, u, 0 * u, self._residual(fraction, u))
        predictor = step
        # A longer step may end on an equilibrium that the growing load would never lead to.
        if on_path and abs(step).max() > self.model.geometry.size / 2:
            raise _StepError("the displacement is larger than the structure")
        for iteration in range(1, _MOST_ITERATIONS + 1):
            trial = u + share * step
            furthest = _JUMP * _size(predictor) + _ROUND_OFF * _size(trial)
            if on_path and _size(trial - start) > furthest:
                raise _StepError("the displacement jumps")
            residual = self._residual(fraction, trial)
            if share == 1 and _size(step) <= _NEARLY * _size(trial):
                left = -tangent.attempt([residual], False, _ROUGH)[0]
                stalled = _size(step) / 2 < _size(left) <= _ROUND_OFF * _size(trial)
                if stalled or _size(left) <= _TOLERANCE * _size(trial):
                    return _Converged(trial + left, tangent, predictor, iteration)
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
            raise _UnstableError("the equilibrium is unstable")
        if not self._has_warned:
            warn(
                "The equilibrium is probably unstable: its tangent stiffness has negative pivots, "
                "so the structure buckles or snaps through under a smaller load."
            )
        self._has_warned = True


def _size(values: Floats) -> float:
    return float(np.linalg.norm(values))
