"""Newton's method for large displacements, under load control with automatic steps.

See Crisfield, Non-linear Finite Element Analysis of Solids and Structures, 1991, chapter 9. The
line search compares the lengths of successive Newton steps, as the natural monotonicity test does
(Deuflhard, Newton Methods for Nonlinear Problems, 2004).
"""

from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from goldfish.analysis.statics.residual import Residual
from goldfish.analysis.statics.snapping import LoadStep, may_have_snapped
from goldfish.analysis.statics.tangent import Tangent, UnsolvableError
from goldfish.errors import ConvergenceError, warn
from goldfish.mechanics.fields import DISPLACEMENT, NEWTON_STEP, STEP_START
from goldfish.values import Floats

# The lengths of Newton steps are relative to the displacement.
_TOLERANCE = 1e-10
"""A step this short ends the iteration, so that central differences keep five digits."""
_ROUND_OFF = 1e-7
"""The digits that a direct solve leaves. Steps that stop shrinking below this are noise."""
_LINEAR_ERROR = 1e-4
"""The accuracy of each linear solve. The next iteration corrects the rest."""
_TRY_OLD_FACTORS = 1e-2
"""After a step this short, the next is tried with the old factors: it may well be the last, and a
solve costs a small part of a factorization."""
_KEEP_OLD_FACTORS = 1e-3
"""After a step this short the tangent has hardly changed, and the modified method goes on."""
_MODIFIED_GAIN = 30.0
"""It does so while each step is this many times shorter than the last: five then reach the end."""
_MOST_GROWTH = 2.0
"""The line search lets a step be this many times the last, as a large rotation needs."""
_LEAST_SHARE = 0.2
"""It halves a step twice. After that a smaller load step is the cheaper remedy."""
_MOST_TRAVEL = 4.0
"""On the path the end lies near the predictor. An iteration that goes this many times further is
on its way to another branch."""
_MOST_ITERATIONS = 25
"""Three times what an easy step takes. Beyond that a smaller load step is the cheaper remedy."""
_THERMAL_FLOOR = 1e-5
"""Of the model's size: about what one degree would move it by. A held shell that is heated may not
move at all, and its displacement is then round-off, against which no step would ever be short."""

# Load steps.
_EASY_ITERATIONS = 8
"""A step that takes no more lay within Newton's quadratic range, so the next is twice as long."""
_CUT = 4.0
"""A failed step is divided by this, so that the doubling after it does not fail again at once."""
_MOST_STEPS = 300
"""Only a guard: a step can be cut to its least, and grow back, many times within this."""
_LEAST_STEP = 1e-4
"""Of the load that has been reached: a critical load is found to four digits."""
_JUST_BEYOND = 1.01
"""Times the load that was reached. An unstable equilibrium this near is why the steps fail."""
_MOST_DRIFT = 0.5
"""Warm starts may take the displacement this far from one that was reached from rest. Small
changes could otherwise add up to a design that snaps on the way to the same state."""


class _StepError(Exception):
    """One load step failed. The message says how."""


class _UnstableError(_StepError):
    """A load step converged on an equilibrium that is not stable."""


class _SnapError(_StepError):
    """A load step converged, but perhaps beyond a snap-through."""


class WarmStart(NamedTuple):
    """Where the iteration of a like design may start.

    Attributes:
        displacement: An equilibrium under the whole load.
        anchor: The last one that was reached from rest, on a path that came near no snap-through.
    """

    displacement: Floats
    anchor: Floats


@dataclass(frozen=True)
class Equilibrium:
    """A displacement ``(nodes, 3)`` that balances the loads, and the tangent there."""

    displacement: Floats
    tangent: Tangent
    warm_start: WarmStart | None = None


class _Converged(NamedTuple):
    displacement: Floats
    tangent: Tangent
    predictor: Floats
    iterations: int


class Newton:
    """Finds one equilibrium of a residual at the load factor one."""

    def __init__(self, residual: Residual) -> None:
        self._residual = residual
        self._loads = residual.forces_at_rest()
        is_heated = residual.model.cases[residual.case].is_heated
        self._least_size = _THERMAL_FLOOR * residual.model.geometry.size if is_heated else 0.0
        self._unbalanced = np.nan
        self._has_warned = False

    def solve(self, start: WarmStart | None) -> Equilibrium:
        """The equilibrium that the growing load leads to."""
        found = self._from_warm(start) if start is not None and self._loads.any() else None
        return found or self._from_rest()

    def _from_warm(self, start: WarmStart) -> Equilibrium | None:
        try:
            found = self._load_step(1.0, 1.0, start.displacement)
        except _StepError:
            return None
        drift = _size(found.displacement - start.anchor)
        if drift > _MOST_DRIFT * max(_size(start.anchor), self._least_size):
            return None
        warm_start = WarmStart(found.displacement, start.anchor)
        return Equilibrium(found.displacement, found.tangent, warm_start)

    def _from_rest(self) -> Equilibrium:
        u = np.zeros_like(self._loads)
        reached = 0.0
        increment = 1.0
        came_near_a_snap = False
        unstable_at = np.inf
        for _ in range(_MOST_STEPS):
            load_factor = min(reached + increment, 1.0)
            cause = "the load steps are used up"
            try:
                u, tangent, _predictor, iterations = self._load_step(reached, load_factor, u)
            except _StepError as error:
                came_near_a_snap |= isinstance(error, _SnapError)
                if isinstance(error, _UnstableError):
                    unstable_at = load_factor
                increment = (load_factor - reached) / _CUT
                cause = str(error)
                if increment < _LEAST_STEP * max(reached, _LEAST_STEP):
                    break
                continue
            if load_factor == 1:
                return Equilibrium(u, tangent, None if came_near_a_snap else WarmStart(u, u))
            del tangent  # its factors make room for those of the next step
            reached = load_factor
            if iterations <= _EASY_ITERATIONS:
                increment *= 2
        if reached < unstable_at < _JUST_BEYOND * reached:
            cause = f"the equilibrium at {unstable_at:.4g} is unstable"
        self._give_up(reached, load_factor, cause)

    def _give_up(self, reached: float, load_factor: float, cause: str) -> NoReturn:
        if not reached:  # if the linear equations cannot be solved either, their error says more
            forms = self._residual.predicted_stiffness(load_factor)
            at_rest = Tangent(self._residual.model, forms, self._residual.design)
            with at_rest.explained():
                at_rest.solve(self._loads)
        raise ConvergenceError(
            f"Newton's method reached a load fraction of {reached:.4g}, and failed at "
            f"{load_factor:.6g} with a residual of {self._unbalanced:.2g} times the load: {cause}. "
            "The structure probably buckles or snaps through there; shell.path() follows it. "
            "Lower the load or stiffen "
            "the structure, and check the units."
        )

    def _load_step(self, reached: float, load_factor: float, start: Floats) -> _Converged:
        """The equilibrium at a load factor, from that at the factor that has been `reached`."""
        try:
            found = self._iterate(load_factor, start, on_path=reached < load_factor)
        except UnsolvableError:
            raise _StepError("the tangent stiffness is singular") from None
        self._check_stable(found.tangent)
        step = LoadStep(reached, load_factor, start, found.predictor, found.displacement)
        if not self._has_warned and may_have_snapped(self._residual, step):
            raise _SnapError("the step may have passed a snap-through")
        exact = self._residual.tangent(found.displacement, load_factor, near=found.tangent.factors)
        return found._replace(tangent=exact)

    def _iterate(self, load_factor: float, start: Floats, *, on_path: bool) -> _Converged:
        """Iterate, going back along each step until the next one is not much longer.

        The residual is no guide for that line search: a good step that turns a thin shell also
        stretches it a little, which raises the forces by orders of magnitude.
        """
        u = start
        share = 1.0
        step, tangent = self._newton_step(load_factor, u, 0 * u, self._forces(u, load_factor))
        predictor = step
        # A longer step may end on an equilibrium that the growing load would never lead to.
        if on_path and abs(step).max() > self._residual.model.geometry.size / 2:
            raise _StepError("the displacement is larger than the structure")
        for iteration in range(1, _MOST_ITERATIONS + 1):
            trial = u + share * step
            size = max(_size(trial), self._least_size)
            furthest = _MOST_TRAVEL * _size(predictor) + _ROUND_OFF * size
            if on_path and _size(trial - start) > furthest:
                raise _StepError("the displacement jumps")
            forces = self._forces(trial, load_factor)
            if share == 1 and _size(step) <= _TRY_OLD_FACTORS * size:
                rest = -tangent.solve(forces, _LINEAR_ERROR)[0]
                if _has_converged(size, step, rest):
                    return _Converged(trial + rest, tangent, predictor, iteration)
                is_close = _size(step) <= _KEEP_OLD_FACTORS * size
                if is_close and _size(rest) <= _size(step) / _MODIFIED_GAIN:
                    u = trial
                    step = rest
                    continue
            next_step, next_tangent = self._newton_step(load_factor, u, share * step, forces)
            if _size(next_step) <= _MOST_GROWTH * _size(step):
                u = trial
                step = next_step
                tangent = next_tangent
                share = 1.0
            else:
                share /= 2
            del next_tangent  # if it was not taken, its factors make room for the next
            if share < _LEAST_SHARE:
                raise _StepError("no step along Newton's direction improves the balance")
        raise _StepError("the iterations do not converge")

    def _forces(self, u: Floats, load_factor: float) -> Floats:
        """The residual. Its size is noted for a message."""
        forces = self._residual(u, load_factor)
        self._unbalanced = _size(forces) / (load_factor * _size(self._loads) or 1.0)
        return forces

    def _newton_step(
        self, load_factor: float, before: Floats, last: Floats, forces: Floats
    ) -> tuple[Floats, Tangent]:
        """The step from ``before + last``, where `last` is the step that led there."""
        state = {DISPLACEMENT: before + last, STEP_START: before, NEWTON_STEP: last}
        forms = self._residual.predicted_stiffness(load_factor)
        tangent = Tangent(self._residual.model, forms, {**self._residual.design, **state})
        # The step takes the supports the rest of their way, and the free coefficients follow.
        lag = (load_factor * self._residual.prescribed - before - last) * self._residual.model.held
        if lag.any():
            forces = forces + tangent.product(lag)
        solution, tangent = tangent.solve(forces, _LINEAR_ERROR)
        return lag - solution, tangent

    def _check_stable(self, tangent: Tangent) -> None:
        if tangent.factors.is_stable():
            return
        if tangent.symmetric:
            raise _UnstableError("the equilibrium is unstable")
        if not self._has_warned:
            warn(
                "The equilibrium is probably unstable: its tangent stiffness has negative pivots, "
                "so the structure buckles or snaps through under a smaller load."
            )
        self._has_warned = True


def _has_converged(size: float, last: Floats, rest: Floats) -> bool:
    """Whether the `rest` of the way is negligible, or is round-off that no longer shrinks."""
    is_noise = _size(last) / 2 < _size(rest) <= _ROUND_OFF * size
    return is_noise or _size(rest) <= _TOLERANCE * size


def _size(values: Floats) -> float:
    return float(np.linalg.norm(values))
