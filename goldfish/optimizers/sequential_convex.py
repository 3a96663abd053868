"""Sequential convex programming, for any mix of variables and any number of constraints.

Each step minimizes a convex `Approximation`, plus a quasi-Newton term for the curvature that the
approximation lacks. In a smooth problem the approximation is linear, and this is limited-memory SQP
with a line search on Powell's merit function (Nocedal and Wright, Numerical Optimization, 2006,
chapter 18).

With aggregates, a step may bring down a mode that the model had not seen. Its merit is then worse,
but the next model knows that mode. So a few such steps are taken all the same, as in the watchdog
technique (Chamberlain, Powell, Lemaréchal and Pedersen, Math. Programming Study 16, 1982), and move
limits that follow those of MMA (Svanberg, Int. J. Numer. Methods Eng. 24, 1987) keep them rare.
Modes that have left the model stay as `PastModes`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from goldfish.optimizers.approximation import Approximation
from goldfish.optimizers.move_limits import MoveLimits
from goldfish.optimizers.past_modes import PastModes
from goldfish.optimizers.quadratic import Limits
from goldfish.optimizers.quasi_newton import QuasiNewton
from goldfish.optimizers.state import OptimizerState
from goldfish.optimizers.subproblem import Proposal, Subproblem
from goldfish.values import Floats

_EXPONENT_RANGE = (0.1, 2.0)
"""About the first exponent, 1, which is exact for a mass and for a statically determinate sheet.
Where loads can take other paths it is less. More would only mirror a mode that was not seen."""
_REFIT = 1.5
"""The factor by which an exponent may change in a step, which probes one direction only."""
_ADDED_CURVATURE = 0.3
"""In a logarithm, the quasi-Newton term starts from this share of the approximation's curvature.
That damps the first steps, and leaves the updates something to take away."""
_LEAST_CURVATURE = 1e-3
"""And from at least this, as a thickness may be in no function that has a multiplier."""
_PRICES = (5.0, 5e4)
"""Of a unit of violation: the first, above the usual multipliers of about 1; and the most."""
_STUCK = 0.9
"""A step that leaves this share of the violation has found its price too low."""
_RELAXED = 1e-4
"""With more of the violation left, the multipliers are those of the price and show no curvature."""
_ACCURACY = 0.02
"""Of the tolerance: what the subproblem may leave to gain."""
_SETTLED = 0.25
"""Of the tolerance: the gain of a last step. All later ones usually add three times it."""
_NO_GAIN = 1e-4
"""A step that foresees less of the tolerance, or of the price of what is broken, leads nowhere."""
_SUFFICIENT = 1e-4
"""Armijo's share of the foreseen fall of the merit, which a step must bring."""
_SHORTENING = (0.1, 0.5)
"""The range of the factor by which the line search shortens a step."""
_MOST_TRIALS = 10
"""Of a line search. They shorten a step a thousandfold or more."""
_WATCHED_STEPS = 4
"""So many steps in a row may stay above the least merit so far."""
_WORST_SURPRISE = 1.0
"""But none may break a limit by more than this beyond its start: a factor of e in a stress."""


class _Trial(NamedTuple):
    """A share of a proposed step, the functions after it, and the change of the merit."""

    length: float
    values: Floats
    rise: float


def sequential_convex(state: OptimizerState, banded: np.ndarray, options: Mapping[str, Any]) -> str:
    """Run the method, which has no options; return how it ended."""
    search = _Search(state, banded)
    while True:
        proposal = search.proposal()
        if search.has_aggregates:
            state.is_settled = search.gain(proposal) <= _SETTLED * state.tolerance
        if state.finished:
            return "it has reached its end"
        trial = search.line_search(proposal)
        if trial is None:
            state.is_settled = True
            return "no step along its direction improves the design"
        state.is_settled = not search.has_aggregates
        search.advance(proposal, trial)


class _Search:
    """What the method remembers.

    Its functions are the objective and the constraints, each signed so that it is to be low. An
    equality keeps the sign of its response, in which a mass is convex.
    """

    def __init__(self, state: OptimizerState, banded: np.ndarray) -> None:
        scaled = state.scaled
        self._state = state
        self.has_aggregates = scaled.problem.has_aggregates
        low, high = scaled.rows.range(banded)
        self._signs = np.append(1.0, np.where(scaled.rows.equal, 1.0, -1.0))
        # The range of an equality is the same with either sign.
        self._limits = Limits(np.append(-np.inf, -high), np.append(np.inf, -low))
        self._quasi_newton = QuasiNewton(
            np.full(len(scaled.units), state.curvature),
            is_smooth=not self.has_aggregates,
            is_learnt=scaled.units == 0,
        )
        self._moves = MoveLimits(scaled.units) if self.has_aggregates else None
        self._exponents = np.ones(1 + len(low))
        self._multipliers = np.append(1.0, np.zeros(len(low)))
        self._penalties = np.zeros(1 + len(low))
        self._price = _PRICES[0]
        self._above_least = 0.0  # the merit, less the least so far
        self._watched = 0
        self._past_modes = PastModes(scaled.units)
        self._approximate(0 * scaled.units)

    def _approximate(self, step: Floats) -> None:
        """Make the model of the current design, to which a step has led."""
        now = self._state.current
        gradients = np.vstack([now.gradient, now.jacobian])
        gradients *= self._signs[:, None]
        self._model = Approximation(
            self._values, gradients, now.branches, self._state.scaled.units, self._exponents
        )
        self._planes = self._past_modes.planes(step, self._values, gradients, now.branches)
        self._curvature = self._quasi_newton.hessian(self._first_curvature())

    @property
    def _values(self) -> Floats:
        now = self._state.current
        return self._signs * np.append(now.objective, now.constraints)

    def _violations(self, values: Floats) -> Floats:
        return abs(values - np.clip(values, *self._limits))

    def _merit(self, values: Floats) -> float:
        return float(values[0] + self._penalties @ self._violations(values))

    def proposal(self) -> Proposal:
        """The best step from the current design."""
        state = self._state
        z = state.current.z
        bounds = Limits(state.scaled.lower - z, state.scaled.upper - z)
        if self._moves is not None:
            bounds = self._moves.within(bounds, self._violations(self._values).max())
        accuracy = _ACCURACY * state.tolerance
        while True:
            subproblem = Subproblem(
                self._model,
                self._curvature,
                self._limits,
                bounds,
                self._planes,
                self._price,
                accuracy,
            )
            found = subproblem.solve(self._multipliers)
            is_broken = self._violations(self._values).max() > state.feasibility_tolerance
            if not is_broken or found.relaxation < _STUCK or self._price >= _PRICES[1]:
                break
            self._price *= 10
        self._multipliers = found.multipliers
        # Powell's penalties follow a rise of the multipliers at once, and a fall by halves.
        sizes = abs(found.multipliers)
        self._penalties = np.maximum(sizes, (sizes + self._penalties) / 2)
        return found

    def _first_curvature(self) -> Floats:
        """The diagonal of the quasi-Newton term, in the logarithms."""
        units = self._state.scaled.units
        own = self._model.hessian(self._model.at(0 * units), self._multipliers.clip(min=0)).diagonal
        return _ADDED_CURVATURE * own + _LEAST_CURVATURE

    def gain(self, proposal: Proposal) -> float:
        """By how much the model's merit falls."""
        return self._merit(self._values) - self._merit(proposal.model.values) - proposal.remainder

    def line_search(self, proposal: Proposal) -> _Trial | None:
        """The first share of the step that will do, if any does."""
        state = self._state
        now = self._merit(self._values)
        slope = self.gain(proposal) + proposal.remainder
        penalized = float(self._penalties @ self._violations(self._values))
        if not slope > _NO_GAIN * max(state.tolerance, penalized) or not proposal.step.any():
            return None
        allowed_violation = self._violations(self._values).max() + _WORST_SURPRISE
        is_watched = self.has_aggregates and self._watched < _WATCHED_STEPS
        length = 1.0
        for _ in range(_MOST_TRIALS):
            found = state.values(self._design(length * proposal.step))
            if found is None:
                length *= _SHORTENING[1] ** 2
                continue
            values = self._signs * np.append(*found)
            rise = self._merit(values) - now
            is_bearable = is_watched and self._violations(values).max() <= allowed_violation
            if rise <= -_SUFFICIENT * length * slope or (is_bearable and rise < _WORST_SURPRISE):
                return _Trial(length, values, rise)
            # To the minimum of the parabola through both merits.
            length *= np.clip(slope * length / (2 * (rise + slope * length)), *_SHORTENING)
        return None

    def _design(self, step: Floats) -> Floats:
        scaled = self._state.scaled
        return np.clip(self._state.current.z + step, scaled.lower, scaled.upper)

    def advance(self, proposal: Proposal, trial: _Trial) -> None:
        """Take a step, and learn from it."""
        step = trial.length * proposal.step
        foreseen = self._model.at(step)
        shares = self._model.fitted_shares(step, trial.values).clip(1 / _REFIT, _REFIT)
        self._exponents = (self._exponents * shares).clip(*_EXPONENT_RANGE)
        self._above_least = max(self._above_least + trial.rise, 0.0)
        self._watched = self._watched + 1 if self._above_least else 0
        if self._moves is not None:
            self._moves.follow(step, was_shortened=trial.length < 1)
        now = self._state.accept(self._design(step))
        if proposal.relaxation < _RELAXED:
            multipliers = proposal.multipliers
            lagrangian = now.gradient + (self._signs * multipliers)[1:] @ now.jacobian
            change = lagrangian - multipliers @ foreseen.gradients
            self._quasi_newton.update(step, change, self._curvature @ step)
        self._approximate(step)
