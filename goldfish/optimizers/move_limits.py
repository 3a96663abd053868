"""How far each variable may move in one step, where a model does not see all that may fail."""

import numpy as np

from goldfish.optimizers.quadratic import Limits
from goldfish.values import Floats

_FIRST_FALL = 0.25
"""Of a logarithm. It about halves a buckling factor, which is as far as the known modes reach."""
_MOST_FALL = 0.5
"""A thickness that has fallen step after step is far from critical, and may fall faster."""
_RISE = 2.0
"""A thickness may rise so many times as far as it may fall, as that is the safe way."""
_FIRST_MOVE, _MOST_MOVE = 0.1, 1.0
"""Of any other scaled variable, in which a large change is 1."""
_GROWTH, _CUT = 1.4, 0.6
"""The factors on a limit that holds a variable back twice the same way, or that it bounces off."""
_HELD = 0.95
"""A step of this share of its limit is held by that."""


class MoveLimits:
    """Those of the scaled variables, which have `units` as in an `Approximation`."""

    def __init__(self, units: Floats) -> None:
        self._is_logarithm = units > 0
        self._units = np.where(self._is_logarithm, units, 1.0)
        self._limits = np.where(self._is_logarithm, _FIRST_FALL, _FIRST_MOVE) / self._units
        self._most = np.where(self._is_logarithm, _MOST_FALL, _MOST_MOVE) / self._units
        self._last_step: Floats = np.zeros(len(units))

    def within(self, bounds: Limits, violation: float) -> Limits:
        """The bounds of the next step. A thickness may also rise by what mends a `violation`."""
        # A stress in bending, or a panel's buckling under a given strain, goes with the square.
        mending = min(violation / 2, 1.0) / self._units
        rise = np.where(self._is_logarithm, _RISE * self._limits + mending, self._limits)
        return Limits(np.maximum(bounds.lower, -self._limits), np.minimum(bounds.upper, rise))

    def follow(self, step: Floats, *, was_shortened: bool) -> None:
        """Adapt them to the step that was taken."""
        has_turned = step * self._last_step < 0
        was_held = abs(self._last_step) >= _HELD * self._limits / _GROWTH
        is_held = abs(step) >= _HELD * self._limits
        factors = np.where(
            has_turned, np.where(was_held, _CUT, 1.0), np.where(is_held, _GROWTH, 1.0)
        )
        self._limits = np.minimum(self._limits * (_CUT if was_shortened else factors), self._most)
        self._last_step = step
