"""A problem as optimizers see it: variables, objective and constraints all of order one."""

from dataclasses import replace

import numpy as np

from goldfish.design.adjoint.operations import Arrays
from goldfish.design.branches import Branches, branched_gradients
from goldfish.design.problem import Problem
from goldfish.optimizers.optimality import BAND, FLAT
from goldfish.optimizers.result import ConstraintState
from goldfish.optimizers.scaled_responses import constraint_rows, scaled_objective
from goldfish.values import Floats

_ACTIVE_MARGIN = 0.01
"""A constraint within this share of its limit is reported as active."""
_MOST_LOG_GROWTH = 50
"""Keeps the exponential from overflow in a wild trial step."""


class ScaledProblem:
    """The problem in the variables ``z = (x - x0) / scale``.

    An objective that cannot be negative is replaced by its logarithm, since a change of shape can
    lower an energy a thousandfold. Each constraint is taken relative to its limit.

    Stress and buckling go with powers of the thickness and of a section's other sizes. Where they
    are limited, sizes and limits are taken as logarithms too, which makes the problem nearly
    convex.

    Attributes:
        units: The change of each variable's logarithm with z; zero where that is not taken.
    """

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        self.problem = problem
        self._start = space.start
        self._scale = space.scale
        self._logarithmic = np.flatnonzero(space.is_size & problem.has_aggregates)
        self.units = np.zeros(len(space.start))
        logarithmic = self._logarithmic
        self.units[logarithmic] = space.scale[logarithmic] / space.start[logarithmic]
        self.lower = np.minimum(self._unclipped(space.lower), 0.0)
        self.upper = np.maximum(self._unclipped(space.upper), 0.0)

        self.initial_objective = problem.objective(space.start)
        slopes = self._first_slopes()
        self._objective = scaled_objective(problem, self.initial_objective, slopes[0])
        self.operations = (*problem.operations, self._objective)
        self._flat = slopes[1:] <= FLAT * abs(problem.constraints(space.start))
        self._linear_spacing = space.limits.matrix.toarray()
        self.rows = constraint_rows(problem, slopes[1:], self._linear_spacing * self._scale)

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

    def reported_states(self, x: Floats) -> tuple[ConstraintState, ...]:
        """The `states`, with the room in ``a <= b`` relative to its sides.

        The search's own size is that of a large step, which may be far above both.
        """
        evaluation = self.problem.evaluation(x)
        measurings = self.problem.measurings[1:]
        terms = [term for m in measurings for term in m.largest_terms(evaluation.inputs(m))]
        states = []
        for state, term in zip(self.states(x), terms, strict=True):
            assert state.size is not None
            if state.limit == 0 and state.margin > 0 and term < state.size:
                margin = float(state.margin * state.size / term)
                is_active = margin < _ACTIVE_MARGIN
                state = replace(state, margin=margin, active=is_active, size=float(term))
            states.append(state)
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
        if len(self._linear_spacing):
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
        if self.problem.space.spacing is None:
            return values
        return np.append(values, self.problem.evaluation(x)["spacing"])

    def _spacing_slopes(self, x: Floats) -> Floats:
        """The gradients of the spacings."""
        if self.problem.space.clearances is None:
            return self._linear_spacing
        return self.problem.evaluation(x).gradients(["spacing"])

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
        of_spacings = (multipliers * self.rows.factor)[count:] @ self._spacing_slopes(x)
        return (evaluation.totals([seeds])[0] - of_spacings) * self._derivatives_of_x(x)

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
        slopes = np.vstack([gradients, self._spacing_slopes(x)]) * self._derivatives_of_x(x)
        jacobian = slopes[1:]
        jacobian *= self.rows.scaled(self._responses(x))[1][:, None]
        return self._objective_factor(x) * slopes[0], jacobian
