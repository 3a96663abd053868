"""The second-order test of an optimum: is there a way down from a point that has no slope?

A symmetric start keeps a gradient method in its symmetric designs, so that it may end on a saddle
or a maximum: a flat plate has no slope toward a bulge. Lanczos's method on differences of the
Lagrangian's gradient finds the direction of least curvature (Nocedal and Wright, Numerical
Optimization, 2006, sections 12.5 and 7.1), and trial steps along it settle the matter.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import orth

from goldfish.errors import ConvergenceError, ModelError
from goldfish.optimizers.optimality import FLAT, RANK_TOLERANCE
from goldfish.optimizers.state import OptimizerState
from goldfish.values import Floats

# Lengths are in the scaled variables, in which a large change is 1 and so is a typical curvature.
_DIFFERENCE = 1e-4
"""The step of a difference. Gradients have seven digits, so a curvature keeps three."""
_PER_GRADIENT_ERROR = 4.0
"""Rough modes need a longer step. Their error is far below its bound, and leaves a curvature the
one digit that tells whether it is near zero."""
_FEWEST_PRODUCTS = 3
"""Of the Hessian with a vector. Fewer would miss one negative curvature among a hundred."""
_MOST_PRODUCTS = 12
"""Each costs an analysis. The fewest serve where they would cost eigenproblems too, as the ridges
of those aggregates are known from their branches and left out; and in a sizing by aggregates, which
is so nearly convex in its logarithms that only a symmetry holds it on a saddle."""
_RIDGE_WEIGHT = 0.01
"""A branch with this weight curves its aggregate by far more than any other effect can undo."""
_CURVED = 0.02
"""A least curvature above this is surely positive. One near zero may hide a third-order descent."""
_TRIAL_STEPS = (0.3, 0.03, 0.003)
"""A change of thickness may need the first of these, and a bulge pays at the last."""
_RESTORING_STEPS = 6
"""Newton steps back to the constraints. Each costs an analysis, and the trial starts near them."""
_AT_A_LIMIT = 1e-3
"""A limit so near is active: it would block even the shortest of the trial steps."""
_WEAKLY_ACTIVE = 100
"""A limit whose force is so many times below the optimality tolerance holds nothing back."""
_NEGLIGIBLE = 1e-8
"""The part of a vector of order one that a projection leaves by round-off."""
_BREAKDOWN = 1e-3
"""A Lanczos remainder below this share of the curvature is the noise of the differences."""


def better_neighbour(state: OptimizerState) -> Floats | None:
    """A feasible design near the converged one that is better by more than the tolerance."""
    try:
        cone = _CriticalCone(state)
        for direction in cone.doubtful_directions():
            better = _first_better(state, cone, direction)
            if better is not None:
                return better
    except (ModelError, ConvergenceError):  # a design so near cannot be analysed: it is a limit
        return None
    return None


class _CriticalCone:
    """The directions that keep the binding constraints and bounds, to first order.

    Attributes:
        multipliers: Lagrange's, by least squares, ``(constraints,)``.
        free: Which variables no bound holds.
        binding: Which constraints are equalities, or strongly active.
    """

    def __init__(self, state: OptimizerState) -> None:
        self.state = state
        mode_error = state.scaled.problem.mode_error
        self._difference = max(_DIFFERENCE, _PER_GRADIENT_ERROR * mode_error)
        now = state.current
        scaled = state.scaled
        lengths = np.linalg.norm(now.jacobian, axis=1)
        active = (scaled.rows.equal | (now.constraints < _AT_A_LIMIT)) & (lengths > FLAT)
        at_lower = now.z - scaled.lower < _AT_A_LIMIT
        at_upper = scaled.upper - now.z < _AT_A_LIMIT
        inside = ~(at_lower | at_upper)
        self.multipliers = np.zeros(len(active))
        self.multipliers[active] = np.linalg.lstsq(
            now.jacobian[active][:, inside].T, now.gradient[inside], rcond=RANK_TOLERANCE
        )[0]
        # A limit that nothing presses against may be left at no cost.
        least_force = state.optimality_tolerance / _WEAKLY_ACTIVE
        bound_multipliers = now.gradient - self.multipliers @ now.jacobian
        weakly_bound = (abs(bound_multipliers) < least_force) & (at_lower != at_upper)
        strongly_active = abs(self.multipliers) * lengths >= least_force
        self.free = inside | weakly_bound
        self.binding = active & (scaled.rows.equal | strongly_active)
        binds = np.append(True, self.binding)
        ridges = [
            own.gradients[own.weights > _RIDGE_WEIGHT]
            for own in now.branches
            if binds[own.function] and own.couplings is not None
        ]
        normals = np.vstack([now.jacobian[self.binding], *ridges])
        self._normals = orth((normals * self.free).T, _NEGLIGIBLE)
        is_sizing = bool(now.branches) and scaled.units.all()
        self._most_products = _FEWEST_PRODUCTS if ridges or is_sizing else _MOST_PRODUCTS
        # Differences start a little inside such bounds, so that none of them is clipped.
        inward = np.where(at_lower, 1, -1)
        self._base = now.z + np.where(weakly_bound, 2 * self._difference * inward, 0.0)

    def _tangential(self, direction: Floats) -> Floats:
        direction = direction * self.free
        return direction - self._normals @ (self._normals.T @ direction)

    def _lagrangian_gradient(self, z: Floats) -> Floats:
        now = self.state.current
        if np.array_equal(z, now.z):
            return now.gradient - self.multipliers @ now.jacobian
        return self.state.scaled.lagrangian_gradient(z, self.multipliers)

    def _starts(self) -> Iterator[Floats]:
        """Random directions: among the variables that have never moved, and among all."""
        designs = np.array([self.state.scaled.z(record.x) for record in self.state.history])
        noise = np.random.default_rng(0).standard_normal(designs.shape[1:])
        unmoved = np.ptp(designs, axis=0) < _DIFFERENCE
        if not unmoved.all() and (unmoved & self.free).any():
            yield self._tangential(noise * unmoved)
        yield self._tangential(noise)

    def doubtful_directions(self) -> Iterator[Floats]:
        """Unit directions in which the curvature is not surely positive."""
        for start in self._starts():
            if np.linalg.norm(start) > _NEGLIGIBLE:
                curvature, direction = self._least_curvature(start)
                if curvature < _CURVED:
                    yield direction

    def _least_curvature(self, start: Floats) -> tuple[float, Floats]:
        """The lowest Ritz value of the Lagrangian's Hessian, and its vector."""
        base = self._lagrangian_gradient(self._base)
        basis = [start / np.linalg.norm(start)]
        products = []
        while True:
            ahead = self._lagrangian_gradient(self._base + self._difference * basis[-1])
            products.append(self._tangential(ahead - base) / self._difference)
            hessian = np.array(basis) @ np.transpose(products)
            values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
            direction = vectors[:, 0] @ np.array(basis)
            rest = products[-1] - hessian[:, -1] @ np.array(basis)
            # An eigenvalue lies within the length of its residual from a Ritz value.
            residual = abs(vectors[-1, 0]) * np.linalg.norm(rest)
            is_settled = len(basis) >= _FEWEST_PRODUCTS and residual < abs(values[0]) / 2
            is_complete = np.linalg.norm(rest) <= _BREAKDOWN * max(abs(values).max(), _CURVED)
            if is_settled or is_complete or len(basis) == self._most_products:
                return float(values[0]), direction
            basis.append(rest / np.linalg.norm(rest))


def _first_better(state: OptimizerState, cone: _CriticalCone, direction: Floats) -> Floats | None:
    """The first trial step either way along a direction that gives a better design."""
    now = state.current
    scaled = state.scaled
    is_sizing = scaled.problem.has_aggregates and not direction[scaled.units == 0].any()
    for length in _TRIAL_STEPS[:1] if is_sizing else _TRIAL_STEPS:
        for sign in (1, -1):
            z = np.clip(now.z + sign * length * direction, scaled.lower, scaled.upper)
            try:
                better = _restored_if_better(state, cone, z)
            except (ModelError, ConvergenceError):
                continue
            if better is not None:
                return better
    return None


def _restored_if_better(state: OptimizerState, cone: _CriticalCone, z: Floats) -> Floats | None:
    """Bring a trial design back to the constraints by Newton's method, while it promises a gain."""
    now = state.current
    scaled = state.scaled
    # The Lagrangian foretells the objective that is left once the constraints are met.
    needed = now.objective - cone.multipliers @ now.constraints - state.tolerance
    for _ in range(_RESTORING_STEPS):
        objective, constraints = scaled.values(z)
        if objective - cone.multipliers @ constraints > needed:
            return None
        is_feasible = (
            scaled.rows.violations(constraints).max(initial=0) <= state.feasibility_tolerance
        )
        if is_feasible and objective < now.objective - state.tolerance:
            return z
        rows = cone.binding | scaled.rows.equal | (constraints < 0)
        jacobian = scaled.gradients(z)[1][rows] * cone.free
        step = np.linalg.lstsq(jacobian, -constraints[rows], rcond=RANK_TOLERANCE)[0]
        z = np.clip(z + step, scaled.lower, scaled.upper)
    return None
