"""A problem as optimizers see it: variables, objective and constraints all of order one."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from goldfish.design.adjoint.operations import Arrays, Explicit
from goldfish.design.problem import Problem
from goldfish.errors import ModelError
from goldfish.optimizers.optimality import BAND, FLAT
from goldfish.optimizers.result import ConstraintState
from goldfish.values import Floats


@dataclass(frozen=True)
class Rows:
    """The constraints, each scaled and turned so that it must be zero, or at least zero."""

    labels: list[str]
    equal: np.ndarray
    limit: Floats
    factor: Floats
    logarithmic: np.ndarray

    def scaled(self, values: Floats) -> tuple[Floats, Floats]:
        """The constraints from their responses, and the derivative of each by its response."""
        scaled, slopes, chosen = (
            (values - self.limit) * self.factor,
            self.factor.copy(),
            self.logarithmic,
        )
        ratios = (values[chosen] / self.limit[chosen]).clip(min=1e-30)
        scaled[chosen] = np.sign(slopes[chosen]) * np.log(ratios)
        slopes[chosen] /= ratios
        return scaled, slopes

    def violations(self, values: Floats) -> Floats:
        """By how much each constraint is broken."""
        return np.where(self.equal, abs(values), np.maximum(-values, 0.0))

    def range(self, banded: np.ndarray) -> tuple[Floats, Floats]:
        """The least and the greatest value of each; `banded` equalities get a little room."""
        return -BAND * banded, np.where(self.equal, BAND * banded, np.inf)


class ScaledObjective(Explicit):
    """From ``objective`` to ``scaled_objective``: over its `size`, or the logarithm of that."""

    def __init__(self, size: float, logarithmic: bool) -> None:
        self._size, self._logarithmic = size, logarithmic
        self.inputs, self.output, self.shape = (
            {"objective": np.array([size])},
            "scaled_objective",
            (1,),
        )

    def compute(self, inputs: Arrays) -> Floats:
        ratio = inputs["objective"] / self._size
        return np.log(ratio.clip(min=1e-300)) if self._logarithmic else ratio

    def forward(self, inputs: Arrays, changes: Arrays) -> Floats:
        size = inputs["objective"].clip(min=1e-300) if self._logarithmic else self._size
        return changes.get("objective", np.zeros(1)) / size

    def reverse(self, inputs: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return {name: self.forward(inputs, {name: seed}) for name in wanted}


class ScaledProblem:
    """The problem in the variables ``z = (x - x0) / scale``.

    An objective that cannot be negative is replaced by its logarithm, since a change of shape can
    lower an energy a thousandfold. Each constraint is taken relative to its limit.

    Stress and buckling go with powers of the thickness. Where they are limited, thicknesses and
    limits are taken as logarithms too, which makes the problem nearly convex.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, space = problem, problem.space
        self._start, self._scale = space.start, space.scale
        self._logs = np.flatnonzero(space.is_thickness & problem.has_aggregates)
        self.lower = np.minimum(self._unclipped(space.lower), 0.0)
        self.upper = np.maximum(self._unclipped(space.upper), 0.0)

        self.initial_objective = problem.objective(space.start)
        logarithmic = problem.minimize.expanded().is_positive and self.initial_objective > 0
        slopes = np.linalg.norm(self._slopes(space.start), axis=1)
        typical = max(0.0 if logarithmic else slopes[0], abs(self.initial_objective))
        if not np.isfinite(problem.true_values(space.start)[0]):
            raise ModelError(
                f"{problem.minimize!r} is infinite, as the loads cause no buckling, so there is "
                "nothing to minimize. Check the signs of the loads."
            )
        if typical == 0:
            raise ModelError(
                f"{problem.minimize!r} is zero and does not change with the variables, so there is "
                "nothing to minimize. Check that the shell has loads."
            )
        self._objective = ScaledObjective(typical, logarithmic)
        self.operations = (*problem.operations, self._objective)
        self._flat = slopes[1:] <= FLAT * abs(problem.constraints(space.start))
        low, high = problem.limits.T
        limit = np.where(np.isfinite(low), low, high)
        # Without a limit to be relative to, take the response's own size or its slope.
        other = np.maximum(abs(problem.constraints(space.start)), slopes[1:])
        # A response without any slope, such as that of a case that cannot buckle, sets no size.
        negligible = 1e-9 * other * (slopes[1:] > 0)
        size = np.where(abs(limit) > negligible, abs(limit), np.where(other > 0, other, 1.0))
        labels = [repr(constraint) for constraint in problem.subject_to]
        equal, factor = low == high, np.where(np.isfinite(low), 1, -1) / size

        positive = np.array([c.response.expanded().is_positive for c in problem.subject_to], bool)

        self._spacing = np.zeros((0, len(space.start)))
        if space.spacing is not None:
            self._spacing = space.spacing.matrices["x"].toarray() * self._scale
        extra = len(self._spacing)
        self.rows = Rows(
            labels + ["min_spacing"] * extra,
            np.pad(equal, (0, extra)),
            np.pad(limit, (0, extra)),
            np.append(factor, 1 / np.linalg.norm(self._spacing, axis=1)),
            np.pad(positive & (limit > 0) & problem.has_aggregates, (0, extra)),
        )

    def x(self, z: Floats) -> Floats:
        """The design in physical units, within its bounds."""
        space = self.problem.space
        low, high = np.minimum(space.lower, space.start), np.maximum(space.upper, space.start)
        x, start = self._start + self._scale * z, self._start[self._logs]
        x[self._logs] = start * np.exp((x[self._logs] / start - 1).clip(max=50))
        return np.clip(x, low, high)

    def z(self, x: Floats) -> Floats:
        """The design in the scaled variables."""
        return np.clip(self._unclipped(x), self.lower, self.upper)

    def _unclipped(self, x: Floats) -> Floats:
        change, start = x - self._start, self._start[self._logs]
        change[self._logs] = start * np.log(x[self._logs] / start)
        return change / self._scale

    def states(self, x: Floats) -> tuple[ConstraintState, ...]:
        """The true state of each of the user's constraints."""
        rows, states = self.rows, []
        for k, value in enumerate(self.problem.true_values(x)[1:].tolist()):
            room = float((value - rows.limit[k]) * rows.factor[k])
            margin = -abs(room) if rows.equal[k] else room
            states.append(
                ConstraintState(rows.labels[k], value, float(rows.limit[k]), margin, margin < 0.01)
            )
        return tuple(states)

    def declarations(self) -> dict[str, dict[str, float]]:
        """The limits and scale of each constraint, by its output, in the frameworks' words."""
        result = {}
        for k, (low, high) in enumerate(self.problem.limits.tolist()):
            scaler = float(abs(self.rows.factor[k]))
            room = BAND / scaler if low == high and self._flat[k] else 0.0
            limits = {"lower": low - room, "upper": high + room}
            limits = {"equals": low} if low == high and not room else limits
            finite = {name: limit for name, limit in limits.items() if np.isfinite(limit)}
            result[self.problem.outputs[k + 1]] = {**finite, "scaler": scaler}
        if len(self._spacing):
            result["spacing"] = {
                "lower": 0.0,
                "scaler": float(self.rows.factor[len(result) :].mean()),
            }
        return result

    def _physical(self, x: Floats) -> Arrays:
        return {"objective": np.array([self.problem.objective(x)])}

    def _slopes(self, x: Floats) -> Floats:
        scale = self._scale.copy()
        scale[self._logs] *= x[self._logs] / self._start[self._logs]
        return self.problem.evaluation(x).gradients(self.problem.outputs) * scale

    def _responses(self, x: Floats) -> Floats:
        values, spacing = self.problem.constraints(x), self.problem.space.spacing
        return values if spacing is None else np.append(values, spacing.compute({"x": x}))

    def values(self, z: Floats) -> tuple[float, Floats]:
        """The objective and the constraints."""
        x = self.x(z)
        objective = float(self._objective.compute(self._physical(x))[0])
        return objective, self.rows.scaled(self._responses(x))[0]

    def gradients(self, z: Floats) -> tuple[Floats, Floats]:
        """The gradient of the objective, and the Jacobian of the constraints."""
        x = self.x(z)
        slopes = self._slopes(x)
        gradient = self._objective.forward(self._physical(x), {"objective": slopes[0]})
        factors = self.rows.scaled(self._responses(x))[1]
        return gradient, np.vstack([slopes[1:], self._spacing]) * factors[:, None]
