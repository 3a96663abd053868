"""A problem as optimizers see it: variables, objective and constraints all of order one."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from goldfish.design.operations import Arrays, Explicit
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
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, space = problem, problem.space
        self._start, self._scale = space.start, space.scale
        self.lower = np.minimum((space.lower - space.start) / space.scale, 0.0)
        self.upper = np.maximum((space.upper - space.start) / space.scale, 0.0)

        self.initial_objective = problem.objective(space.start)
        logarithmic = problem.minimize.expanded().is_positive and self.initial_objective > 0
        slopes = np.linalg.norm(self._slopes(space.start), axis=1)
        typical = max(0.0 if logarithmic else slopes[0], abs(self.initial_objective))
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
        size = np.where(abs(limit) > 1e-9 * other, abs(limit), np.where(other > 0, other, 1.0))
        labels = [repr(constraint) for constraint in problem.subject_to]
        equal, factor = low == high, np.where(np.isfinite(low), 1, -1) / size

        self._spacing = np.zeros((0, len(space.start)))
        if space.spacing is not None:
            self._spacing = space.spacing.matrices["x"].toarray() * self._scale
        extra = len(self._spacing)
        self.rows = Rows(
            labels + ["min_spacing"] * extra,
            np.pad(equal, (0, extra)),
            np.pad(limit, (0, extra)),
            np.append(factor, 1 / np.linalg.norm(self._spacing, axis=1)),
        )

    def x(self, z: Floats) -> Floats:
        """The design in physical units, within its bounds."""
        space = self.problem.space
        low, high = np.minimum(space.lower, space.start), np.maximum(space.upper, space.start)
        return np.clip(self._start + self._scale * z, low, high)

    def z(self, x: Floats) -> Floats:
        """The design in the scaled variables."""
        return np.clip((x - self._start) / self._scale, self.lower, self.upper)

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
        return self.problem.evaluation(x).gradients(self.problem.outputs) * self._scale

    def values(self, z: Floats) -> tuple[float, Floats]:
        """The objective and the constraints."""
        x = self.x(z)
        objective = float(self._objective.compute(self._physical(x))[0])
        values, spacing = self.problem.constraints(x), self.problem.space.spacing
        if spacing is not None:
            values = np.append(values, spacing.compute({"x": x}))
        return objective, (values - self.rows.limit) * self.rows.factor

    def gradients(self, z: Floats) -> tuple[Floats, Floats]:
        """The gradient of the objective, and the Jacobian of the constraints."""
        x = self.x(z)
        slopes = self._slopes(x)
        gradient = self._objective.forward(self._physical(x), {"objective": slopes[0]})
        return gradient, np.vstack([slopes[1:], self._spacing]) * self.rows.factor[:, None]
