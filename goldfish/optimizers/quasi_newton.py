"""The limited-memory BFGS matrix, with Powell's damping.

See Nocedal and Wright, Numerical Optimization, 2006, sections 7.2 and 18.3.
"""

from collections import deque

import numpy as np
from scipy.linalg import solve_triangular

from goldfish.optimizers.quadratic import DENSE_VARIABLES, Hessian
from goldfish.values import Floats

_MEMORY = 30
"""Steps that are remembered. Each adds two full rows to a sparse subproblem."""
_DENSE_MEMORY = 200
"""The same where the subproblem is dense, and they cost little. A stiff direction that is forgotten
brings its slope back, and a shape has a hundred of those."""
_LEAST_CURVATURE = 0.2
"""Powell's: an update lowers the curvature along its step to no less than this share."""
_LEAST_COSINE = 0.1
"""A change of the gradient that is nearly normal to its step makes the matrix very stiff across the
step. In a smooth problem that is true; but where modes come and go it is one that has come."""


class QuasiNewton:
    """The curvature that the steps so far have shown, on top of a diagonal.

    Args:
        diagonal: The first one.
        is_smooth: Whether each change of the gradient can be trusted.
        is_learnt: The variables whose diagonal the steps correct. `hessian` is given the others'.
    """

    def __init__(self, diagonal: Floats, *, is_smooth: bool, is_learnt: np.ndarray) -> None:
        self._least_cosine = 0.0 if is_smooth else _LEAST_COSINE
        self._is_learnt = is_learnt
        self._diagonal = diagonal[is_learnt]
        memory = _DENSE_MEMORY if len(diagonal) <= DENSE_VARIABLES else _MEMORY
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=memory)

    def update(self, step: Floats, change: Floats, expected: Floats) -> None:
        """Take in the change of the gradient over a step, where the matrix `expected` another."""
        known = float(step @ expected)
        found = float(step @ change)
        if not known > 0:
            return
        if found < _LEAST_CURVATURE * known:
            share = (1 - _LEAST_CURVATURE) * known / (known - found)
            change = share * change + (1 - share) * expected
        if step @ change >= self._least_cosine * np.linalg.norm(step) * np.linalg.norm(change):
            self._pairs.append((step, change))
            self._learn_diagonal(step[self._is_learnt], change[self._is_learnt])
        elif found < known:
            self._pairs.append((step, expected * max(found / known, _LEAST_CURVATURE)))

    def _learn_diagonal(self, step: Floats, change: Floats) -> None:
        """The scaled diagonal update of Gilbert and Lemaréchal (Math. Programming 45, 1989)."""
        found = step @ change
        if found > self._least_cosine * np.linalg.norm(step) * np.linalg.norm(change):
            diagonal = self._diagonal * (change @ (change / self._diagonal)) / found
            expected = diagonal * step
            updated = diagonal + change**2 / found - expected**2 / (step @ expected)
            self._diagonal = np.maximum(updated, _LEAST_CURVATURE * diagonal)

    def hessian(self, given: Floats) -> Hessian:
        """The matrix, in the form of Byrd, Nocedal and Schnabel (Math. Programming 63, 1994)."""
        diagonal = given.copy()
        diagonal[self._is_learnt] = self._diagonal
        while self._pairs:
            steps, changes = (np.column_stack(part) for part in zip(*self._pairs, strict=True))
            products = steps.T @ changes
            roots = np.sqrt(products.diagonal())
            raising = changes / roots
            earlier = np.tril(products, -1) / roots
            expected = diagonal[:, None] * steps
            try:
                factor = np.linalg.cholesky(steps.T @ expected + earlier @ earlier.T)
            except np.linalg.LinAlgError:  # the steps depend on each other, but for round-off
                self._pairs.popleft()
                continue
            lowering = solve_triangular(factor, expected.T + earlier @ raising.T, lower=True).T
            return Hessian(diagonal, raising, lowering)
        return Hessian.of_diagonal(diagonal)
