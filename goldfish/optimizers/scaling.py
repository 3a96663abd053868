"""A problem as optimizers see it: variables, objective and constraints all of order one."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from goldfish.design.adjoint.operations import Arrays, Explicit
from goldfish.design.branches import Branches, branched_gradients
from goldfish.design.problem import Problem
from goldfish.errors import ModelError
from goldfish.optimizers.optimality import BAND, FLAT
from goldfish.optimizers.result import ConstraintState
from goldfish.values import Floats

_ACTIVE_MARGIN = 0.01
"""A constraint within this share of its limit is reported as active."""
_NEGLIGIBLE_LIMIT = 1e-9
"""A limit below this share of its response is zero but for round-off, and gives no scale."""
_LEAST_RATIO = 1e-30
"""Keeps the logarithm of a constraint finite where its response vanishes."""
_LEAST_OBJECTIVE = 1e-300
"""The same for the objective, which may fall by any factor."""
_MOST_LOG_GROWTH = 50
"""Keeps the exponential from overflow in a wild trial step."""


@dataclass(frozen=True)
class Rows:
    """The constraints, each scaled and turned so that it must be zero, or at least zero.

    Attributes:
        equal: Which are equalities. This and the other arrays are ``(constraints,)``.
        limit: In the units of the response.
        factor: One over the response's size; negative for an upper limit.
        logarithmic: Which are taken as the logarithm of the response over its limit.
    """

    labels: list[str]
    equal: np.ndarray
    limit: Floats
    factor: Floats
    logarithmic: np.ndarray

    def scaled(self, values: Floats) -> tuple[Floats, Floats]:
        """The constraints from their responses, and the derivative of each by its response."""
        scaled = (values - self.limit) * self.factor
        slopes = self.factor.copy()
        chosen = self.logarithmic
        ratios = (values[chosen] / self.limit[chosen]).clip(min=_LEAST_RATIO)
        scaled[chosen] = np.sign(slopes[chosen]) * np.log(ratios)
        slopes[chosen] /= ratios
        return scaled, slopes

    def violations(self, values: Floats) -> Floats:
        """By how much each constraint is broken."""
        return np.where(self.equal, abs(values), np.maximum(-values, 0.0))

    def range(self, banded: np.ndarray) -> tuple[Floats, Floats]:
        """The least and the greatest value of each; `banded` equalities get a little room."""
        half_width = np.where(banded, BAND, 0.0)
        return -half_width, np.where(self.equal, half_width, np.inf)


class ScaledObjective(Explicit):
    """From ``objective`` to ``scaled_objective``: over its `size`, or the logarithm of that.

    The negative of a maximized response has a negative `size`, and gives the negative logarithm.
    """

    def __init__(self, size: float, *, logarithmic: bool) -> None:
        self._size = size
        self._sign = float(np.sign(size))
        self._logarithmic = logarithmic
        self.inputs = {"objective": np.array([size])}
        self.output = "scaled_objective"
        self.shape = (1,)

    def compute(self, inputs: Arrays) -> Floats:
        ratio = inputs["objective"] / self._size
        if not self._logarithmic:
            return ratio
        return self._sign * np.log(ratio.clip(min=_LEAST_OBJECTIVE))

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        change = changes.get("objective", np.zeros(1))
        if not self._logarithmic:
            return change / self._size
        return change / (self._sign * values["objective"]).clip(min=_LEAST_OBJECTIVE)

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return {name: self.forward(values, {name: seed}) for name in wanted}


class ScaledProblem:
    """The problem in the variables ``z = (x - x0) / scale``.

    An objective that cannot be negative is replaced by its logarithm, since a change of shape can
    lower an energy a thousandfold. Each constraint is taken relative to its limit.

    Stress and buckling go with powers of the thickness. Where they are limited, thicknesses and
    limits are taken as logarithms too, which makes the problem nearly convex.

    Attributes:
        units: The change of each variable's logarithm with z; zero where that is not taken.
    """

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        self.problem = problem
        self._start = space.start
        self._scale = space.scale
        self._logarithmic = np.flatnonzero(space.is_thickness & problem.has_aggregates)
        self.units = np.zeros(len(space.start))
        logarithmic = self._logarithmic
        self.units[logarithmic] = space.scale[logarithmic] / space.start[logarithmic]
        self.lower = np.minimum(self._unclipped(space.lower), 0.0)
        self.upper = np.maximum(self._unclipped(space.upper), 0.0)

        self.initial_objective = problem.objective(space.start)
        slopes = self._first_slopes()
        self._objective = _scaled_objective(problem, self.initial_objective, slopes[0])
        self.operations = (*problem.operations, self._objective)
        self._flat = slopes[1:] <= FLAT * abs(problem.constraints(space.start))
        self._spacing = np.zeros((0, len(space.start)))
        if space.spacing is not None:
            self._spacing = space.spacing.matrices["x"].toarray() * self._scale
        self.rows = _constraint_rows(problem, slopes[1:], self._spacing)

    def _first_slopes(self) -> Floats:
        """The length of each response's gradient at the start, as far as a scale may need it.

        An aggregate under a limit other than zero takes its scale from that, and its costly
        gradient is left out.
        """
        problem = self.problem
        limits = [None, *(c.limit if c.safe_side else None for c in problem.subject_to)]
        pairs = list(zip(problem.measurings, limits, strict=True))
        needed = [measuring for measuring, limit in pairs if not (measuring.is_aggregate and limit)]
        gradients = problem.evaluation(self._start).gradients([m.output for m in needed])
        is_needed = [m in needed for m in problem.measurings for _ in m.labels]
        slopes = np.zeros(len(is_needed))
        slopes[is_needed] = np.linalg.norm(gradients * self._scale, axis=1)
        return slopes

    def x(self, z: Floats) -> Floats:
        """The design in physical units, within its bounds."""
        space = self.problem.space
        low = np.minimum(space.lower, space.start)
        high = np.maximum(space.upper, space.start)
        x = self._start + self._scale * z
        # For a logarithmic variable, scale z = x0 log(x / x0).
        start = self._start[self._logarithmic]
        x[self._logarithmic] = start * np.exp(
            (x[self._logarithmic] / start - 1).clip(max=_MOST_LOG_GROWTH)
        )
        return np.clip(x, low, high)

    def z(self, x: Floats) -> Floats:
        """The design in the scaled variables."""
        return np.clip(self._unclipped(x), self.lower, self.upper)

    def _unclipped(self, x: Floats) -> Floats:
        change = x - self._start
        start = self._start[self._logarithmic]
        change[self._logarithmic] = start * np.log(x[self._logarithmic] / start)
        return change / self._scale

    def states(self, x: Floats) -> tuple[ConstraintState, ...]:
        """The true state of each of the user's constraints."""
        rows = self.rows
        states = []
        for k, value in enumerate(self.problem.true_values(x)[1:].tolist()):
            room = float((value - rows.limit[k]) * rows.factor[k])
            margin = -abs(room) if rows.equal[k] else room
            limit = float(rows.limit[k])
            size = float(1 / abs(rows.factor[k]))
            is_active = margin < _ACTIVE_MARGIN
            states.append(
                ConstraintState(rows.labels[k], value, limit, margin, is_active, size=size)
            )
        return tuple(states)

    def declarations(self) -> dict[str, dict[str, float | Floats]]:
        """The limits and scale of each constraint, by its output, in the frameworks' words."""
        problem = self.problem
        sizes = {operation.output: operation.shape[0] for operation in problem.operations}
        result = {}
        first = 0
        for output in problem.outputs[1:]:
            result[output] = self._declaration(slice(first, first + sizes[output]))
            first += sizes[output]
        if len(self._spacing):
            result["spacing"] = {"lower": 0.0, "scaler": float(self.rows.factor[first:].mean())}
        return result

    def _declaration(self, rows: slice) -> dict[str, float | Floats]:
        """An equality without slope gets a little room, as optimizers cannot hold it exactly."""
        low, high = self.problem.limits[rows].T
        scaler = abs(self.rows.factor[rows])
        equal = self.rows.equal[rows].all()
        if equal and not self._flat[rows].any():
            entries = {"equals": low, "scaler": scaler}
        else:
            room = BAND / scaler if equal else 0.0
            entries = {"lower": low - room, "upper": high + room, "scaler": scaler}
        return {
            name: values.item() if len(values) == 1 else values
            for name, values in entries.items()
            if np.isfinite(values).all()
        }

    def _objective_inputs(self, x: Floats) -> Arrays:
        return {"objective": np.array([self.problem.objective(x)])}

    def _derivatives_of_x(self, x: Floats) -> Floats:
        """That of each variable by its z."""
        scale = self._scale.copy()
        scale[self._logarithmic] *= x[self._logarithmic] / self._start[self._logarithmic]
        return scale

    def _responses(self, x: Floats) -> Floats:
        """The user's constraints in physical units, and then the spacings."""
        values = self.problem.constraints(x)
        spacing = self.problem.space.spacing
        return values if spacing is None else np.append(values, spacing.compute({"x": x}))

    def values(self, z: Floats) -> tuple[float, Floats]:
        """The objective and the constraints."""
        x = self.x(z)
        objective = float(self._objective.compute(self._objective_inputs(x))[0])
        return objective, self.rows.scaled(self._responses(x))[0]

    def true_constraints(self, z: Floats) -> Floats:
        """The constraints, with no aggregate standing in."""
        x = self.x(z)
        responses = self._responses(x)
        true = self.problem.true_values(x)[1:]
        responses[: len(true)] = np.where(np.isfinite(true), true, responses[: len(true)])
        return self.rows.scaled(responses)[0]

    def gradients(self, z: Floats) -> tuple[Floats, Floats]:
        """The gradient of the objective, and the Jacobian of the constraints."""
        x = self.x(z)
        return self._scaled_gradients(x, self.problem.evaluation(x).gradients(self.problem.outputs))

    def lagrangian_gradient(self, z: Floats, multipliers: Floats) -> Floats:
        """That of the objective less ``multipliers @ constraints``.

        It takes one adjoint for each load case, and no response that has no multiplier.
        """
        x = self.x(z)
        evaluation = self.problem.evaluation(x)
        count = len(self.problem.rows)
        seeds = {"objective": np.full((1, 1), self._objective_factor(x))}
        first = 0
        for measuring in self.problem.measurings[1:]:
            rows = slice(first, first + len(measuring.labels))
            first = rows.stop
            if multipliers[rows].any():
                responses = self.rows.limit.copy()
                responses[rows] = evaluation[measuring.output]
                factors = self.rows.scaled(responses)[1]
                seeds[measuring.output] = -(multipliers * factors)[rows, None]
        of_spacings = (multipliers * self.rows.factor)[count:] @ self._spacing
        return evaluation.totals([seeds])[0] * self._derivatives_of_x(x) - of_spacings

    def branched_gradients(self, z: Floats) -> tuple[Floats, Floats, list[Branches]]:
        """The same, and the branches of the objective and of the negative of each constraint.

        The Jacobian is zero for an aggregate that is far from its limit.
        """
        x = self.x(z)
        count = len(self.problem.rows)
        constraints, factors = self.rows.scaled(self._responses(x))
        rates = np.append(self._objective_factor(x), -(factors * ~self.rows.equal)[:count])
        room = np.append(0.0, constraints[:count])
        gradients, branches = branched_gradients(self.problem, x, rates, room)
        scale = self._derivatives_of_x(x)
        scaled_branches = [
            own._replace(
                gradients=own.gradients * scale,
                couplings=None
                if own.couplings is None
                else own.couplings * scale[self._logarithmic],
            )
            for own in branches
        ]
        return *self._scaled_gradients(x, gradients), scaled_branches

    def _objective_factor(self, x: Floats) -> float:
        """The derivative of the scaled objective by the problem's."""
        inputs = self._objective_inputs(x)
        return float(self._objective.forward(inputs, {"objective": np.ones(1)})[0])

    def _scaled_gradients(self, x: Floats, gradients: Floats) -> tuple[Floats, Floats]:
        """From those of the responses by x."""
        slopes = gradients * self._derivatives_of_x(x)
        jacobian = np.vstack([slopes[1:], self._spacing])
        jacobian *= self.rows.scaled(self._responses(x))[1][:, None]
        return self._objective_factor(x) * slopes[0], jacobian


def _scaled_objective(problem: Problem, initial: float, slope: float) -> ScaledObjective:
    """The objective's scaling, from its value and the length of its gradient at the start."""
    logarithmic = problem.goal.is_positive and problem.sign * initial > 0
    size = initial if logarithmic else max(slope, abs(initial))
    if not np.isfinite(problem.true_objective(problem.space.start)):
        raise ModelError(
            f"{problem.goal!r} is infinite, as the loads cause no buckling, so there is "
            f"nothing to {problem.verb}. Check the signs of the loads."
        )
    if size == 0:
        raise ModelError(
            f"{problem.goal!r} is zero and does not change with the variables, so there is "
            f"nothing to {problem.verb}. Check that the shell has loads."
        )
    return ScaledObjective(size, logarithmic=logarithmic)


def _constraint_rows(problem: Problem, slopes: Floats, spacing: Floats) -> Rows:
    """The user's constraints, with gradients of the lengths `slopes`, then those of `spacing`."""
    low, high = problem.limits.T
    limit = np.where(np.isfinite(low), low, high)
    # Without a limit to be relative to, take the response's own size or its slope.
    own_size = np.maximum(abs(problem.constraints(problem.space.start)), slopes)
    # A response without any slope, such as that of a case that cannot buckle, sets no size.
    negligible = np.where(slopes > 0, _NEGLIGIBLE_LIMIT * own_size, 0.0)
    fallback = np.where(own_size > 0, own_size, 1.0)
    size = np.where(abs(limit) > negligible, abs(limit), fallback)
    factor = np.where(np.isfinite(low), 1, -1) / size
    positive = np.array([row.constraint.response.is_positive for row in problem.rows], bool)
    extra = len(spacing)
    return Rows(
        labels=[row.name for row in problem.rows] + ["min_spacing"] * extra,
        equal=np.pad(low == high, (0, extra)),
        limit=np.pad(limit, (0, extra)),
        factor=np.append(factor, 1 / np.linalg.norm(spacing, axis=1)),
        logarithmic=np.pad(positive & (limit > 0) & problem.has_aggregates, (0, extra)),
    )
