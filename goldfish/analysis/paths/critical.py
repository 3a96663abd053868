"""Critical points, by Newton's method on the equations that define them.

A limit point is an equilibrium whose tangent is singular. That is tested on a bordered tangent, as
Griewank and Reddien do (SIAM J. Numer. Anal. 21, 1984). At a bifurcation the load does no work on
the mode either, and the equations gain a force along that mode as one more unknown (Moore, Numer.
Funct. Anal. Optim. 2, 1980). That force is zero on a perfect shell. Otherwise it measures the
imperfection, be that only of a mesh which lacks the shell's symmetry.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from goldfish.analysis.paths.bordered import NOISE, Bordered
from goldfish.analysis.paths.equations import Equations, StepError
from goldfish.analysis.paths.points import Kind, Metric, Point
from goldfish.linalg.factorization import Factorization
from goldfish.values import Floats

PERFECT = 3e-4
"""Of the thickness: the largest imperfection that counts as none. By Koiter's law it would lower
the load of a symmetric bifurcation by less than 1%."""
_TOLERANCE = 1e-8
"""A step this short, in the `Metric`, is the last. What it leaves is round-off."""
_FIRST_ERROR, _LAST_ERROR = 1e-4, 1e-8
"""That of the linear solves. The singularity is tested to the square of it."""
_SAME_STATE = 1e-4
"""Factors that were made within this distance have the critical point's own other signs."""
_MOST_ITERATIONS = 10
"""From a guess within a step, it takes three or four."""


class Singular(NamedTuple):
    """What is known at a state near a critical point.

    Attributes:
        right: Columns that span the nearly null vectors of the tangent.
        left: Those of its transpose.
        slope: The change of the state with the load factor, at fixed amplitudes of those.
        correction: Newton's, likewise.
        border: The forces that hold the amplitudes; its products with `right` and `left` are one.
    """

    right: Floats
    left: Floats
    slope: Floats
    correction: Floats
    border: Floats


class Critical(NamedTuple):
    """A critical point.

    Attributes:
        vectors: Those at the point, with the critical mode first.
        factors: Those of its tangent.
        imperfection: Over the thickness: the amplitude of the mode that would explain what is left
            of a bifurcation, or into which a limit point would turn without it.
        side: The sign of the mode on the branch to follow.
    """

    point: Point
    vectors: Singular
    factors: Factorization
    imperfection: float
    side: float


def held(factors: Factorization, border: Floats, *, transposed: bool = False) -> Bordered:
    """The tangent with the amplitudes of some modes held."""
    rows = np.vstack([border, np.zeros((border.shape[1],) * 2)])
    return Bordered(factors, border, rows, transposed=transposed)


def _singular(
    equations: Equations, state: Floats, modes: Floats, factors: Factorization, error: float
) -> Singular | None:
    """From a guess of the modes; `None` if the factors are too far off."""
    roots = np.sqrt(equations.areas)[:, None]
    border = roots * np.linalg.qr(roots * modes)[0]
    free, count = border.shape
    forces = np.column_stack(
        [np.zeros(border.shape), equations.loads(state), -equations.unbalanced(state)]
    )
    amplitudes = np.eye(count, count + 2)
    matrix = held(factors, border)
    right = matrix.refined(equations, state, (forces[:, :count], amplitudes[:, :count]), error)
    if right is None:
        return None
    left: Floats | None = right
    if factors.inertia is None:
        rights = forces[:, :count], amplitudes[:, :count]
        left = held(factors, border, transposed=True).refined(equations, state, rights, error)
    others = matrix.refined(equations, state, (forces[:, count:], amplitudes[:, count:]), error)
    if left is None or others is None:
        return None
    slope, correction = np.vstack([others[:free], [1.0, 0.0]]).T
    return Singular(right[:free], left[:free], slope, correction, border)


def pinpointed(
    equations: Equations,
    metric: Metric,
    guess: Point,
    kind: Kind,
    modes: Floats,
    reach: float,
) -> Critical:
    """The critical point within a `reach` of a guess, whose direction is the way of travel.

    Of several `modes` that bifurcate together, the first on that way is taken.
    """
    state = guess.state
    factors = equations.factors(state)
    factorized_at = state
    last = np.inf
    for _ in range(_MOST_ITERATIONS):
        error = float(np.clip(last**2, _LAST_ERROR, _FIRST_ERROR))
        vectors = _singular(equations, state, modes, factors, error)
        is_stale = last < _SAME_STATE < metric.length(state - factorized_at)
        if is_stale or (vectors is None and factorized_at is not state):
            del factors  # they make room for the next
            factors = equations.factors(state)
            factorized_at = state
            vectors = _singular(equations, state, modes, factors, error)
        if vectors is None:
            raise StepError("several critical points lie together")
        newton = _Newton(equations, state, vectors, np.sign(guess.direction[-1]) or 1.0)
        step = newton.to_limit_point() if kind == "limit point" else newton.to_bifurcation()
        size = metric.length(step)
        state = state + step
        modes = newton.vectors.right
        if not metric.length(state - guess.state) <= reach:
            break
        is_done = size <= _TOLERANCE or last / 2 < size < NOISE
        if is_done and last < _SAME_STATE:
            return newton.critical(state, kind, factors, metric, guess.direction)
        last = size
    raise StepError("a critical point could not be located")


class _Newton:
    """The equations of a critical point at one state, and their derivatives.

    With the right and left modes φ and ψ, they are ``ψ·Kφ = 0``, and ``ψ·R = 0`` at a limit point
    or ``ψ·q = 0`` at a bifurcation. Their unknowns are the amplitudes of the modes and the load
    factor.
    """

    def __init__(self, equations: Equations, state: Floats, vectors: Singular, way: float) -> None:
        self._equations = equations
        self._state = state
        tangent = equations.tangent(state)
        along_path = equations.rate(state, vectors.slope, vectors.left)
        stiffness = vectors.left.T @ equations.times(tangent, vectors.right)
        softening = equations.free(along_path).T @ vectors.right
        to_left, to_right = _first_mode_first(stiffness, softening, way)
        left, right = vectors.left @ to_left, vectors.right @ to_right
        self.vectors = vectors._replace(left=left, right=right)
        self._along_path = along_path @ to_left
        self._softening = to_left.T @ softening @ to_right
        self._stiffness = float(to_left[:, 0] @ stiffness @ to_right[:, 0])
        self._along_mode = equations.free(
            equations.rate(state, np.append(right[:, 0], 0), left[:, :1])
        )[:, 0]
        self._unbalanced = left.T @ equations.unbalanced(state)
        self._work = left.T @ equations.loads(state)

    def _step(self, rows: Floats, values: Floats) -> Floats:
        """Newton's, from the other equations' values and their derivatives by the unknowns."""
        right, _, slope, correction, _ = self.vectors
        first = np.append(self._along_mode @ right, self._softening[0, 0])
        stiffness = self._stiffness + self._along_mode @ correction[:-1]
        try:
            found = -np.linalg.solve(np.vstack([first, rows]), np.append(stiffness, values))
        except np.linalg.LinAlgError:
            raise StepError("a critical point is degenerate") from None
        return correction + np.append(right @ found[:-1], 0) + found[-1] * slope

    def to_limit_point(self) -> Floats:
        """The step to one, which has a single mode."""
        return self._step(np.array([[self._stiffness, -self._work[0]]]), self._unbalanced)

    def to_bifurcation(self) -> Floats:
        """The step to one."""
        equations = self._equations
        _, left, slope, correction, _ = self.vectors
        motion = equations.displacement(slope)
        raised = self._state + np.eye(1, len(slope), len(slope) - 1)[0] * abs(self._state[-1])
        displacement = equations.displacement(self._state)
        more, usual = (
            equations.residual.tangent(displacement, own[-1]).product(motion)
            for own in (raised, self._state)
        )
        of_followers = left.T @ equations.free(more - usual) / abs(self._state[-1])
        by_factor = np.tensordot(motion, self._along_path, 2) + of_followers
        shifts = correction[:-1] @ equations.free(self._along_path)
        # With K y = q - c (ψ·q) for the slope y, this is ψ·(K y - q).
        mismatch = left.T @ equations.times(equations.tangent(self._state), slope[:-1]) - self._work
        return self._step(np.column_stack([self._softening, by_factor]), mismatch + shifts)

    def critical(
        self, state: Floats, kind: Kind, factors: Factorization, metric: Metric, way: Floats
    ) -> Critical:
        """The point at the end of the last step."""
        vectors = self.vectors
        mode = vectors.right[:, 0]
        softening = self._softening[0, 0] + np.finfo(float).tiny
        asymmetry = self._along_mode @ mode
        thickness = np.average(self._equations.thicknesses, weights=mode**2) / abs(mode).max()
        if kind == "limit point":
            # Near a symmetric bifurcation, ψ·R is a cubic in the amplitude that is flat here.
            with np.errstate(over="ignore"):
                force = asymmetry * (self._work[0] / softening) ** 2 / 3
            direction = np.append(mode, 0.0)
        else:
            force = abs(self._unbalanced).max()
            direction = vectors.slope
        with np.errstate(over="ignore"):
            imperfection = abs(force / (softening * metric.factor * thickness))
        direction = direction * (np.sign(metric.weights @ (direction * way)) or 1.0)

        # The load falls on one side of an asymmetric bifurcation, and that is where a shell goes.
        fall = asymmetry * thickness / (2 * softening * state[-1])
        if abs(fall) > PERFECT:
            side = np.sign(fall)
        elif imperfection > NOISE * PERFECT:
            side = -np.sign(self._unbalanced[0])
        else:
            side = np.sign(mode[abs(mode).argmax()])
        # Haynsworth's formula takes the signs of the modes themselves from the count.
        own = np.linalg.eigvals(held(factors, vectors.border).schur).real
        unstable = factors.negative_pivots - int((own > 0).sum())
        point = Point(state, direction, unstable, kind, vectors.right)
        return Critical(point, vectors, factors, float(imperfection), float(side) or 1.0)


def _first_mode_first(stiffness: Floats, softening: Floats, way: float) -> tuple[Floats, Floats]:
    """The combinations of some left and right modes, in the order in which they bifurcate."""
    if len(stiffness) == 1:
        return np.eye(1), np.eye(1)
    distances, left, right = eig(stiffness, -softening, left=True)
    first = (way * distances.real).argmin()
    left, right = (
        np.linalg.qr(np.column_stack([own[:, first].real, np.eye(len(own))]))[0]
        for own in (left, right)
    )
    return left * (np.sign(left[:, 0] @ right[:, 0]) or 1.0), right
