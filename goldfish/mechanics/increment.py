"""How much a function of position changes when the shell deforms.

Strains are small differences of large numbers. Subtracting loses all digits of a strain of
1e-16, and half of those of a common one. An `Increment` carries the difference itself through
the arithmetic instead. With its second-order terms left out it is a dual number, so the same
formula also gives the strain of the linear theory.
"""

from typing import Any

import numpy as np

from goldfish.mechanics.scalar import Value


class Increment:
    """The number ``base + change``, with the two parts kept apart.

    If it is `linear`, products of changes are left out.
    """

    __slots__ = ("base", "change", "linear")

    def __init__(self, base: Value, change: Value, linear: bool) -> None:
        self.base = base
        self.change = change
        self.linear = linear

    def _new(self, base: Value, change: Value) -> "Increment":
        return Increment(base, change, self.linear)

    @property
    def _end(self) -> Value:
        """The value at which slopes are taken: after the change, or before it if linear."""
        return self.base if self.linear else self.base + self.change

    def __add__(self, other: Any) -> "Increment":
        if isinstance(other, Increment):
            return self._new(self.base + other.base, self.change + other.change)
        return self._new(self.base + other, self.change)

    def __mul__(self, other: Any) -> "Increment":
        if isinstance(other, Increment):
            # Δ(a b) = a Δb + Δa (b + Δb)
            change = self.base * other.change + self.change * other._end
            return self._new(self.base * other.base, change)
        return self._new(self.base * other, self.change * other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Increment":
        return self._new(-self.base, -self.change)

    def __sub__(self, other: Any) -> "Increment":
        return self + -other

    def __rtruediv__(self, other: Any) -> "Increment":
        # Δ(1 / a) = -Δa / (a (a + Δa))
        inverse = 1 / self.base
        return self._new(inverse, -self.change * inverse / self._end) * other

    def sqrt(self) -> "Increment":
        """The square root; `np.sqrt` calls this."""
        # Δ√a = Δa / (√a + √(a + Δa))
        root = np.sqrt(self.base)
        return self._new(root, self.change / (root + np.sqrt(self._end)))
