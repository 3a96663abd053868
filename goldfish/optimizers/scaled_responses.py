"""The objective and each constraint, made of order one."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from goldfish.design.adjoint.operations import Arrays, Explicit
from goldfish.design.problem import Problem
from goldfish.errors import ModelError
from goldfish.optimizers.optimality import BAND
from goldfish.values import Floats

_NEGLIGIBLE_LIMIT = 1e-9
"""A limit below this share of its response is zero but for round-off, and gives no scale."""
_LEAST_RATIO = 1e-30
"""Keeps the logarithm of a constraint finite where its response vanishes."""
_LEAST_OBJECTIVE = 1e-300
"""The same for the objective, which may fall by any factor."""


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


def scaled_objective(problem: Problem, initial: float, slope: float) -> ScaledObjective:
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


def constraint_rows(problem: Problem, slopes: Floats, spacing: Floats) -> Rows:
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
    limits = problem.space.limits
    spacing_sizes = np.where(np.isnan(limits.sizes), np.linalg.norm(spacing, axis=1), limits.sizes)
    return Rows(
        labels=[row.name for row in problem.rows] + list(limits.labels),
        equal=np.pad(low == high, (0, extra)),
        limit=np.pad(limit, (0, extra)),
        factor=np.append(factor, 1 / spacing_sizes),
        logarithmic=np.pad(positive & (limit > 0) & problem.has_aggregates, (0, extra)),
    )
