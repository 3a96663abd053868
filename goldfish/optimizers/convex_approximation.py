"""Sequential convex approximation: brings thicknesses near their optimum in few analyses.

The gradient of a stress or buckling aggregate sees only the panels that are critical now, so a
quasi-Newton step thins the others until they fail. In the logarithms of the thicknesses, such a
response is close to a sum of exponentials with one exponent. The gradient gives its weights, and
each step shows the exponent. SLSQP solves that convex subproblem within move limits.

The scheme is that of approximation concepts (Schmit and Farshi, AIAA Journal 12, 1974). Terms are
split by the sign of their derivative as in CONLIN (Fleury and Braibant, International Journal for
Numerical Methods in Engineering 23, 1986), and exponents are fitted to the previous design as in
the two-point exponential approximation (Fadel, Riley and Barthelemy, Structural Optimization 2,
1990).
"""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, brentq, minimize

from goldfish.optimizers.state import OptimizerState, Stop
from goldfish.values import Floats

_FIRST_SHARPNESS = 1 / 8
"""Aggregates start soft, so that their gradients see the panels that are nearly critical."""
_SHARPENING = 2**0.5
"""The factor from one sharpness to the next. An aggregate's exponent grows in proportion."""
_FULL_SHARPNESS = 0.99
"""A sharpness above this is 1 but for the round-off of those factors."""
_SMALL_GAIN = 0.01
"""A step that changes the scaled objective by less has done what this sharpness allows."""
_MOST_STEPS = 40
"""Ends a sequence that oscillates. SLSQP goes on from wherever it ends."""
_MOVE_LIMIT = 0.25
"""The largest fall of a log-thickness in a step. It may rise twice as far, the safe way."""
_SLACK_PENALTY = 5.0
"""The price of a unit of violation. It must exceed the scaled multipliers, which are near 1."""
_FIRST_EXPONENT = 10.0
"""That of an inequality until a step shows it: sharply curved, so the first step is cautious."""
_EXPONENT_RANGE = (0.5, 200.0)
"""From nearly linear to nearly a maximum. With the move limit, it keeps `exp` from overflow."""
_EXPONENT_MARGIN = 1.2
"""Raises a fitted exponent. The approximation grows with it, and so errs on the safe side."""
_MOST_EXPONENT_FALL = 1.5
"""The factor by which an exponent may fall in a step: one step probes one direction only."""
_MOST_EXPONENT_RISE = 3
"""The factor by which it may rise. Too high an exponent only shortens a step, so this is larger."""
_CURVATURE_PER_EXPONENT = 0.6
"""Gives SLSQP its first Hessian. Along one variable, the approximation's second derivative is at
most the exponent times the slope, and the scaled slopes are of order one; this takes a part."""
_CURVATURE_RANGE = (1, 50)
"""SLSQP's first step is then no longer than by default, nor so short that it stalls."""
_NEARLY_ACTIVE = 0.05
"""A scaled constraint below this may bind in SLSQP's first steps, so its curvature counts."""
_LEAST_WEIGHT = 1e-200
"""Keeps a sum without any term from dividing zero by zero."""
_SUBPROBLEM_OPTIONS = {"maxiter": 150, "ftol": 1e-7}
"""The subproblem needs no analysis, so it is solved far more closely than `_SMALL_GAIN`."""


@dataclass
class _Approximation:
    """Convex functions of a step s in the log-thicknesses: the objective, then constraints <= 0.

    Each is ``f + sum over both signs of (W / p) log(sum_i w_i exp(sign p s_i) / W)``, where w is
    the positive part of sign times the gradient, and W is the sum of w.

    Attributes:
        values: f at s = 0, ``(functions,)``.
        gradients: At s = 0, ``(functions, variables)``.
        exponents: p, ``(functions,)``.
    """

    values: Floats
    gradients: Floats
    exponents: Floats

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        """The values and gradients after a step."""
        values = self.values.copy()
        gradients = np.zeros_like(self.gradients)
        for sign in (1, -1):
            weights = (sign * self.gradients).clip(min=_LEAST_WEIGHT)
            total = weights.sum(axis=1)
            terms = weights * np.exp(sign * np.outer(self.exponents, step))
            values += total * np.log(terms.sum(axis=1) / total) / self.exponents
            gradients += sign * terms * (total / terms.sum(axis=1))[:, None]
        return values, gradients

    def next_exponents(self, step: Floats, found: Floats) -> Floats:
        """The exponents for the next approximation, given the values that a step `found`."""
        fitted = np.array([self._fitted_exponent(k, step, value) for k, value in enumerate(found)])
        lowest = self.exponents / _MOST_EXPONENT_FALL
        highest = self.exponents * _MOST_EXPONENT_RISE
        return np.clip(_EXPONENT_MARGIN * fitted, lowest, highest).clip(*_EXPONENT_RANGE)

    def _fitted_exponent(self, function: int, step: Floats, found: float) -> float:
        """The exponent with which one function would have foretold its value after a step."""
        row = slice(function, function + 1)

        def error(exponent: float) -> float:
            trial = _Approximation(self.values[row], self.gradients[row], np.array([exponent]))
            values, _ = trial.at(step)
            return float(values[0] - found)

        lowest, highest = _EXPONENT_RANGE
        if error(lowest) >= 0:
            return lowest
        if error(highest) <= 0:
            return highest
        return float(brentq(error, lowest, highest))

    def best_step(self, equal: np.ndarray, lower: Floats, upper: Floats, unit: Floats) -> Floats:
        """The subproblem's optimum between the steps `lower` and `upper`.

        The unknowns are the step in the scaled variables, each worth `unit` in log-thickness, and
        then a slack for each constraint, which pays for what one step cannot meet.
        """
        size = len(unit)
        slacks = len(equal)
        # slack - g >= 0 for every constraint, and also slack + g >= 0 for an equality.
        rows = np.concatenate([np.arange(slacks), np.flatnonzero(equal)])
        signs = np.where(np.arange(len(rows)) < slacks, -1.0, 1.0)

        def objective(unknowns: Floats) -> tuple[float, Floats]:
            values, gradients = self.at(unknowns[:size] * unit)
            value = values[0] + _SLACK_PENALTY * unknowns[size:].sum()
            return value, np.append(gradients[0] * unit, [_SLACK_PENALTY] * slacks)

        def constraints(unknowns: Floats) -> Floats:
            values, _ = self.at(unknowns[:size] * unit)
            return unknowns[size:][rows] + signs * values[1 + rows]

        def jacobian(unknowns: Floats) -> Floats:
            _, gradients = self.at(unknowns[:size] * unit)
            by_step = signs[:, None] * (gradients[1 + rows] * unit)
            return np.hstack([by_step, np.eye(slacks)[rows]])

        least = np.append(lower / unit, [0] * slacks)
        most = np.append(upper / unit, [np.inf] * slacks)
        outcome = minimize(
            objective,
            np.append(np.zeros(size), abs(self.values[1:])),
            jac=True,
            method="SLSQP",
            bounds=Bounds(least, most),
            constraints=[{"type": "ineq", "fun": constraints, "jac": jacobian}] if slacks else [],
            options=dict(_SUBPROBLEM_OPTIONS),
        )
        return np.clip(outcome.x[:size] * unit, lower, upper)


def sequential_convex_approximation(state: OptimizerState) -> None:
    """Take steps and sharpen the aggregates in turn. All variables must be thicknesses."""
    scaled = state.scaled
    equal = scaled.rows.equal
    unit = scaled.problem.space.scale / scaled.problem.space.start
    # The scaled inequalities must stay above zero, and those of the approximation below.
    signs = np.append(1.0, np.where(equal, 1.0, -1.0))
    exponents = np.append(1.0, np.where(equal, 1.0, _FIRST_EXPONENT))
    sharpness = max(state.sharpness, _FIRST_SHARPNESS)
    move_limit = _MOVE_LIMIT
    for _ in range(_MOST_STEPS):
        if sharpness > _FULL_SHARPNESS or state.must_stop:
            break
        state.calibrate(sharpness, state.tolerance)
        start = state.current
        values = signs * np.append(start.objective, start.constraints)
        gradients = signs[:, None] * np.vstack([start.gradient, start.jacobian]) / unit
        approximation = _Approximation(values, gradients, exponents)
        lower = ((scaled.lower - start.z) * unit).clip(min=-move_limit)
        upper = ((scaled.upper - start.z) * unit).clip(max=2 * move_limit)
        step = approximation.best_step(equal, lower, upper, unit)
        trial = start.z + step / unit
        with contextlib.suppress(Stop):
            found = state.values(trial)
            if found is None:
                move_limit /= 2
                continue
            objective, constraints = found
            exponents = approximation.next_exponents(
                step, signs * np.append(objective, constraints)
            )
            state.curvature = _curvature(exponents, constraints)
            state.accept(trial)
        if abs(state.current.objective - start.objective) < _SMALL_GAIN:
            sharpness *= _SHARPENING
            exponents = exponents * _SHARPENING
    state.sharpness = 1.0


def _curvature(exponents: Floats, constraints: Floats) -> float:
    """About the Lagrangian's, from the objective and the nearly active constraints."""
    relevant = np.append(True, constraints < _NEARLY_ACTIVE)
    return float(np.clip(_CURVATURE_PER_EXPONENT * exponents[relevant].max(), *_CURVATURE_RANGE))
