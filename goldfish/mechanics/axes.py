"""Axes that are turned about the normal, and the components of tensors in them.

A strain or a stress is the same in axes that are turned by half a turn. So a turn is held by the
cosine and the sine of twice its angle, as on Mohr's circle, which needs no root and no sign.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from goldfish.mechanics.scalar import Value, Vector, as_vector


class Axes(NamedTuple):
    """Those whose first lies at θ from x, counter-clockwise about the normal: cos 2θ and sin 2θ."""

    cos: Value
    sin: Value

    @staticmethod
    def at(degrees: Value) -> Axes:
        """Those at an angle."""
        twice = degrees * (np.pi / 90)
        return Axes(np.cos(twice), np.sin(twice))

    def turned(self, by: Axes) -> Axes:
        """Those at the sum of both angles."""
        return Axes(self.cos * by.cos - self.sin * by.sin, self.sin * by.cos + self.cos * by.sin)

    @property
    def reversed(self) -> Axes:
        """Those at -θ, in which the old axes lie as seen from these."""
        return Axes(self.cos, -self.sin)

    @property
    def across(self) -> Axes:
        """Those at θ + 90°."""
        return Axes(-self.cos, -self.sin)

    @property
    def stretch(self) -> Vector:
        """The row that gives the strain along the first axis; also a unit stress along it."""
        return as_vector((1 + self.cos) / 2, (1 - self.cos) / 2, self.sin / 2)

    @property
    def shear(self) -> Vector:
        """The row that gives the engineering shear in these axes."""
        return as_vector(-self.sin, self.sin, self.cos)

    def strain(self, strain: Vector) -> Vector:
        """A strain (xx, yy, xy) with engineering shear, in these axes."""
        xx, yy, half_shear = self.stress(as_vector(strain[0], strain[1], strain[2] / 2))
        return as_vector(xx, yy, 2 * half_shear)

    def stress(self, stress: Vector) -> Vector:
        """A stress (xx, yy, xy) in these axes."""
        centre = (stress[0] + stress[1]) / 2
        difference = (stress[0] - stress[1]) / 2
        along = difference * self.cos + stress[2] * self.sin
        shear = stress[2] * self.cos - difference * self.sin
        return as_vector(centre + along, centre - along, shear)


UNTURNED = Axes(1.0, 0.0)
