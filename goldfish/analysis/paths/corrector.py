"""Newton's method on a plane of states: the corrector of the arc-length method.

See Riks, An incremental approach to the solution of snapping and buckling problems, Int. J. Solids
Structures 15, 1979.
"""

from typing import NamedTuple

import numpy as np

from goldfish.analysis.paths.bordered import NOISE, Bordered
from goldfish.analysis.paths.equations import Equations, StepError
from goldfish.analysis.paths.points import Metric, Point
from goldfish.linalg.factorization import Factorization
from goldfish.values import Floats

_TOLERANCE = 1e-9
"""A correction this short, in the `Metric`, is the last."""
_DIRECTION_ERROR = 1e-5
"""That of the path's direction, which only the next predictor reads."""
_MODIFIED_GAIN = 0.2
"""The old factors serve while each correction is within this share of the last. Their signs are
then those of the true tangent, but for an eigenvalue that is about to change its own."""
_MOST_FACTORIZATIONS = 6
"""Twice what a long step takes. Beyond that a shorter one is the cheaper remedy."""
_MOST_ITERATIONS = 40


class Corrected(NamedTuple):
    """A point, and the factors of a tangent near it."""

    point: Point
    factors: Factorization


def along_plane(
    equations: Equations, factors: Factorization, state: Floats, normal: Floats
) -> Bordered:
    """The derivative of the equations of equilibrium on a plane."""
    return Bordered(factors, -equations.loads(state)[:, None], normal[:, None])


def corrected(
    equations: Equations,
    metric: Metric,
    guess: Floats,
    normal: Floats,
    reach: float,
    before: Floats | None = None,
) -> Corrected:
    """The equilibrium on the plane through a guess, within a `reach` of that.

    The path's direction there points along the plane's `normal`. `before` is the state from which a
    straight predictor came.
    """
    state = guess
    factors = equations.factors(state, before)
    matrix = along_plane(equations, factors, state, normal)
    factorizations = 1
    last = np.inf
    for _ in range(_MOST_ITERATIONS):
        forces = -equations.unbalanced(state)[:, None]
        step = matrix.solve(forces)[:, 0]
        if metric.length(step) > _MODIFIED_GAIN * last:
            if last < NOISE:
                break
            if factorizations == _MOST_FACTORIZATIONS:
                raise StepError("the iterations do not converge")
            del factors, matrix  # they make room for the next
            factors = equations.factors(state, before)
            matrix = along_plane(equations, factors, state, normal)
            factorizations += 1
            step = matrix.solve(forces)[:, 0]
        before = state
        state = state + step
        last = metric.length(step)
        if not metric.length(state - guess) <= reach:
            raise StepError("the iterations leave the path")
        if last <= _TOLERANCE:
            break
    else:
        raise StepError("the iterations do not converge")
    return _with_direction(equations, state, normal, factors) or exactly(equations, state, normal)


def exactly(equations: Equations, state: Floats, normal: Floats) -> Corrected:
    """An equilibrium with the factors of its own tangent."""
    found = _with_direction(equations, state, normal, equations.factors(state))
    if found is None:
        raise StepError("the equations are too ill-conditioned")
    return found


def _with_direction(
    equations: Equations, state: Floats, normal: Floats, factors: Factorization
) -> Corrected | None:
    rights = np.zeros((len(state) - 1, 1)), np.ones((1, 1))
    matrix = along_plane(equations, factors, state, normal)
    direction = matrix.solve(*rights)
    # Where only the load factor changes, as in a heated plate that is held, there is no more to it.
    if direction[:-1].any():
        refined = matrix.refined(equations, state, rights, _DIRECTION_ERROR, direction)
        if refined is None:
            return None
        direction = refined
    return Corrected(Point(state, direction[:, 0], factors.negative_pivots), factors)
