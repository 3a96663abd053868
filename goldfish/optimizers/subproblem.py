"""The best step on an `Approximation`, by sequential quadratic programming with its exact Hessian.

That takes no analysis. A constraint that one step cannot meet is relaxed in proportion to its
violation (Powell, A fast algorithm for nonlinearly constrained optimization calculations, 1978).
"""

from dataclasses import dataclass

import numpy as np

from goldfish.optimizers.approximation import Approximation, Modelled
from goldfish.optimizers.optimality import FLAT
from goldfish.optimizers.past_modes import Planes
from goldfish.optimizers.quadratic import Hessian, Limits, minimum
from goldfish.values import Floats, norms

_MOST_PROGRAMS = 12
"""Newton's method needs about five. The next design's subproblem corrects what is left."""
_MOST_HALVINGS = 12
"""The last trial is 1/2048 of the program's step; a shorter one would gain next to nothing."""
_SUFFICIENT = 1e-2
"""Armijo's share of the foreseen fall of the merit, which a step must bring."""
_PENALTY_MARGIN = 1.5
"""The merit's price of a violation over its multiplier. Above one, the minimum is the same."""


@dataclass(frozen=True)
class Proposal:
    """A step, and what the model foresees of it.

    Attributes:
        multipliers: Of the functions; that of the objective is one.
        relaxation: The share of the violations that it leaves.
        model: The functions after it.
        remainder: What the quasi-Newton term adds to the objective.
    """

    step: Floats
    multipliers: Floats
    relaxation: float
    model: Modelled
    remainder: float


@dataclass(frozen=True)
class Subproblem:
    """Minimize the model's objective plus ``sᵀ H s / 2`` over the steps s within `bounds`.

    Attributes:
        limits: Of the functions. Those of the objective are infinite.
        planes: They are limited as their functions are, but may stay as far beyond as they start.
        price: Of the worst violation that is left, in units of the objective.
        accuracy: A gain of the objective that is not worth another quadratic program.
    """

    model: Approximation
    curvature: Hessian
    limits: Limits
    bounds: Limits
    planes: Planes
    price: float
    accuracy: float

    def solve(self, multipliers: Floats) -> Proposal:
        """The best step, from a guess of the multipliers."""
        step = np.zeros(len(self.bounds.lower))
        at = self.model.at(step)
        violations = at.values - np.clip(at.values, *self.limits)
        relaxation = 1.0
        for _ in range(_MOST_PROGRAMS):
            change, relaxed, multipliers = self._program(step, at, violations, multipliers)
            if self.model.is_linear:
                return self._proposal(change, multipliers, relaxed, self.model.at(change))
            penalties = _PENALTY_MARGIN * abs(multipliers)
            now = self._merit(step, at.values, relaxation, violations, penalties)
            tangent = at.values + at.gradients @ change
            fall = now - self._merit(step + change, tangent, relaxed, violations, penalties)
            for length in 0.5 ** np.arange(_MOST_HALVINGS):
                trial = step + length * change
                share = relaxation + length * (relaxed - relaxation)
                there = self.model.at(trial)
                merit = self._merit(trial, there.values, share, violations, penalties)
                if merit <= now - _SUFFICIENT * length * fall:
                    break
            else:
                break
            step, at, relaxation = trial, there, share
            if fall < self.accuracy:
                break
        return self._proposal(step, multipliers, relaxation, at)

    def _proposal(
        self, step: Floats, multipliers: Floats, relaxation: float, at: Modelled
    ) -> Proposal:
        return Proposal(
            step, multipliers, relaxation, at, float(step @ (self.curvature @ step)) / 2
        )

    def _merit(
        self, step: Floats, values: Floats, relaxation: float, violations: Floats, penalties: Floats
    ) -> float:
        relaxed = values - relaxation * violations
        excess = abs(relaxed - np.clip(relaxed, *self.limits))
        cost = self.price * abs(violations).max() * relaxation
        return float(values[0] + step @ (self.curvature @ step) / 2 + cost + penalties @ excess)

    def _program(
        self, step: Floats, at: Modelled, violations: Floats, multipliers: Floats
    ) -> tuple[Floats, float, Floats]:
        """One quadratic program: the change of the step, the relaxation and the multipliers.

        Its unknowns are that change, the relaxation, and a bound on the objective. Each branch is
        limited as its function is. That changes no optimum, but keeps the first programs from steps
        that the aggregates' tangents see nothing of.
        """
        model = self.model
        count = len(at.values)
        sizes = [len(own.branch_values) for own in at.maxima]
        owners = np.append(np.arange(count), np.repeat(model.aggregates, sizes))
        values = np.concatenate([at.values, *(own.branch_values for own in at.maxima)])
        gradients = at.gradients
        if at.maxima:
            gradients = np.vstack([gradients, *(own.branch_gradients for own in at.maxima)])
        of_objective = owners == 0
        lower = self.limits.lower[owners] - values
        upper = np.where(of_objective, at.values[0], self.limits.upper[owners]) - values
        free = Limits(self.bounds.lower - step, self.bounds.upper - step)
        kept = np.flatnonzero(of_objective | _may_bind(gradients, Limits(lower, upper), free))
        rows = np.column_stack(
            [gradients[kept], -violations[owners[kept]], -1.0 * of_objective[kept]]
        )
        hessian = self.curvature + model.hessian(at, multipliers.clip(min=0))
        gradient = np.append(self.curvature @ step, [self.price * abs(violations).max(), 1.0])
        bounds = Limits(np.append(free.lower, [0, -np.inf]), np.append(free.upper, [1, np.inf]))
        limits = Limits(lower[kept], upper[kept])
        if len(self.planes.values):
            rows, limits = self._with_planes(rows, limits, step, at.values[0])
        found = minimum(hessian, gradient, rows, limits, bounds)
        of_functions = np.bincount(owners[kept], found.multipliers[: len(kept)], count)
        relaxation = float(found.x[-2]) if violations.any() else 0.0
        return found.x[:-2], relaxation, np.asarray(of_functions, float)

    def _with_planes(
        self, rows: Floats, limits: Limits, step: Floats, objective: float
    ) -> tuple[Floats, Limits]:
        planes = self.planes
        of_objective = planes.functions == 0
        highest = np.where(of_objective, objective, planes.values.clip(min=0))
        room = highest - planes.values - planes.gradients @ step
        room = np.where(of_objective, room, room.clip(min=0))
        own = np.column_stack([planes.gradients, np.zeros(len(room)), -1.0 * of_objective])
        lower = np.append(limits.lower, np.full(len(room), -np.inf))
        return np.vstack([rows, own]), Limits(lower, np.append(limits.upper, room))


def _may_bind(gradients: Floats, limits: Limits, bounds: Limits) -> np.ndarray:
    """Which rows have a slope, and could reach a limit within the bounds."""
    lengths = norms(gradients)
    furthest = np.linalg.norm(np.maximum(-bounds.lower, bounds.upper))
    has_slope = lengths > FLAT
    reach = np.where(has_slope, lengths, 1.0) * furthest
    return has_slope & (np.minimum(limits.upper, -limits.lower) < reach)
