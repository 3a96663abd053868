"""The limited-memory BFGS matrix, with Powell's damping.

See Nocedal and Wright, Numerical Optimization, 2006, sections 7.2 and 18.3.
"""

from collections import deque

import numpy as np

from goldfish.optimizers.quadratic import Hessian
from goldfish.values import Floats

_MEMORY = 30
"""Steps that are remembered. More save few analyses, and cost the subproblem their square."""
_LEAST_CURVATURE = 0.2
"""Powell's: an update lowers the curvature along its step to no less than this share."""
_LEAST_COSINE = 0.1
"""A change of the gradient that is nearly normal to its step makes the matrix very stiff across the
step. In a smooth problem that is true; but where modes come and go it is one that has come."""


class QuasiNewton:
    """The curvature that the steps so far have shown, on top of a diagonal.

    Args:
        is_smooth: Whether each change of the gradient can be trusted.
    """

    def __init__(self, *, is_smooth: bool) -> None:
        self._least_cosine = 0.0 if is_smooth else _LEAST_COSINE
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)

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
        elif found < known:
            self._pairs.append((step, expected * max(found / known, _LEAST_CURVATURE)))

    def hessian(self, diagonal: Floats) -> Hessian:
        """The matrix B. Each pair (s, y) adds ``y yᵀ / sᵀy``, and takes away ``B s sᵀB / sᵀB s``."""
        raising = np.zeros((len(diagonal), len(self._pairs)), order="F")
        lowering = np.zeros_like(raising)
        for k, (step, change) in enumerate(self._pairs):
            expected = Hessian(diagonal, raising[:, :k], lowering[:, :k]) @ step
            if step @ expected > 0:
                raising[:, k] = change / np.sqrt(step @ change)
                lowering[:, k] = expected / np.sqrt(step @ expected)
        return Hessian(diagonal, raising, lowering)
