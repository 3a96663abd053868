"""Brings thicknesses near their optimum under stress and buckling limits, in few analyses.

An aggregate's gradient sees only the panels that are critical now, so a quasi-Newton step thins
the others until they fail. In the logarithms of the thicknesses, such a response is close to a
sum of exponentials with one exponent. The gradient gives its weights, and each step shows the
exponent. SLSQP solves that convex model, within a limit on the step.
"""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, brentq, minimize

from goldfish.optimizers.search import Search, Stop
from goldfish.values import Floats

_FIRST_SHARPNESS, _SMALL_GAIN, _MOST_STEPS = 1 / 8, 0.01, 40
_MOVE, _PENALTY = 0.25, 5.0
_EXPONENTS = (0.5, 200.0)


@dataclass
class _Model:
    """Functions of a step in the log-thicknesses: the objective, then those to keep below zero."""

    values: Floats
    slopes: Floats
    exponents: Floats

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        """Their values and gradients."""
        values, slopes = self.values.copy(), np.zeros_like(self.slopes)
        for sign in (1, -1):
            weights = (sign * self.slopes).clip(min=1e-200)
            total, terms = (
                weights.sum(axis=1),
                weights * np.exp(sign * np.outer(self.exponents, step)),
            )
            values += total * np.log(terms.sum(axis=1) / total) / self.exponents
            slopes += sign * terms * (total / terms.sum(axis=1))[:, None]
        return values, slopes

    def fitted(self, step: Floats, found: Floats) -> Floats:
        """The exponents with which it would have foretold what a step found, and a little more."""
        exponents = []
        for k, value in enumerate(found):

            def miss(exponent: float, k: int = k, value: float = value) -> float:
                one = _Model(self.values[k : k + 1], self.slopes[k : k + 1], np.array([exponent]))
                return float(one.at(step)[0][0] - value)

            low, high = _EXPONENTS
            exponents.append(
                low if miss(low) >= 0 else high if miss(high) <= 0 else brentq(miss, low, high)
            )
        return np.clip(1.2 * np.array(exponents), self.exponents / 1.5, self.exponents * 3).clip(
            *_EXPONENTS
        )

    def best_step(self, equal: np.ndarray, room: tuple[Floats, Floats], unit: Floats) -> Floats:
        """The model's optimum. Slack variables pay for constraints that one step cannot meet."""
        n, m = len(unit), len(equal)
        rows = np.concatenate([np.arange(m), np.flatnonzero(equal)])
        signs = np.where(np.arange(len(rows)) < m, -1.0, 1.0)

        def objective(u: Floats) -> tuple[float, Floats]:
            values, slopes = self.at(u[:n] * unit)
            return values[0] + _PENALTY * u[n:].sum(), np.append(slopes[0] * unit, [_PENALTY] * m)

        def spare(u: Floats) -> Floats:
            return u[n:][rows] + signs * self.at(u[:n] * unit)[0][1 + rows]

        def jacobian(u: Floats) -> Floats:
            slopes = self.at(u[:n] * unit)[1][1 + rows] * unit
            return np.hstack([signs[:, None] * slopes, np.eye(m)[rows]])

        bounds = Bounds(np.append(room[0] / unit, [0] * m), np.append(room[1] / unit, [np.inf] * m))
        outcome = minimize(
            objective,
            np.append(np.zeros(n), abs(self.values[1:])),
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=[{"type": "ineq", "fun": spare, "jac": jacobian}] * bool(m),
            options={"maxiter": 150, "ftol": 1e-7},
        )
        return np.clip(outcome.x[:n] * unit, *room)


def approach(search: Search) -> None:
    """Take steps and sharpen the aggregates in turn. All variables must be thicknesses."""
    scaled, move = search.scaled, _MOVE
    space, equal = scaled.problem.space, scaled.rows.equal
    unit, signs = space.scale / space.start, np.append(1.0, np.where(equal, 1.0, -1.0))
    exponents, sharpness = (
        np.append(1.0, np.where(equal, 1.0, 10.0)),
        max(search.sharpness, _FIRST_SHARPNESS),
    )
    for _ in range(_MOST_STEPS):
        if sharpness > 0.99 or search.exhausted or search.interrupted:
            break
        search.calibrate(sharpness, search.tolerance)
        now = search.current
        slopes = signs[:, None] * np.vstack([now.gradient, now.jacobian]) / unit
        model = _Model(signs * np.append(now.objective, now.constraints), slopes, exponents)
        down, up = (scaled.lower - now.z) * unit, (scaled.upper - now.z) * unit
        step = model.best_step(equal, (down.clip(min=-move), up.clip(max=2 * move)), unit)
        with contextlib.suppress(Stop):
            if (found := search.values(now.z + step / unit)) is None:
                move /= 2
                continue
            exponents = model.fitted(step, signs * np.append(*found))
            binding = np.append(True, found[1] < 0.05)
            search.curvature = float(np.clip(0.6 * exponents[binding].max(), 1, 50))
            search.accept(now.z + step / unit)
        if abs(search.current.objective - now.objective) < _SMALL_GAIN:
            sharpness, exponents = sharpness * 2**0.5, exponents * 2**0.5
    search.sharpness = 1.0
