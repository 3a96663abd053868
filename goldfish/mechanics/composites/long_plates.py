"""The buckling of an infinitely long, simply supported, orthotropic plate.

See Stroud and Agranoff, Minimum-mass design of filamentary composite panels under combined loads,
NASA TN D-8257, 1976. Forces are per length, and compression is positive.
"""

from typing import NamedTuple

import numpy as np

from goldfish.mechanics.scalar import TINY, Value


class LongPlate(NamedTuple):
    """The bending stiffnesses `along` and `across` it, ``D12 + 2 D66``, and its `width`."""

    along: Value
    across: Value
    torsion: Value
    width: Value

    @property
    def transposed(self) -> "LongPlate":
        """The plate with its two bending stiffnesses exchanged."""
        return LongPlate(self.across, self.along, self.torsion, self.width)

    @property
    def _wave_number_squared(self) -> Value:
        return np.pi**2 / (self.width * self.width)

    @property
    def critical_along(self) -> Value:
        """The compression along it at which it buckles."""
        return 2 * self._wave_number_squared * (np.sqrt(self.along * self.across) + self.torsion)

    @property
    def critical_across(self) -> Value:
        """That across it, under which it is a wide column."""
        return self._wave_number_squared * self.across

    @property
    def critical_shear(self) -> Value:
        """The shear force at which it buckles: the lesser of the fits for either range of ξ."""
        xi = np.sqrt(self.along * self.across) / self.torsion
        root = np.sqrt(self.across * self.torsion)
        # (D_along D_across³)^¼ = √(ξ D_across D_torsion)
        for_large = root * np.sqrt(xi) * (8.125 + 5.045 / xi)
        for_small = root * (11.7 + 0.532 * xi + 0.938 * xi * xi)
        return 4 * np.minimum(for_large, for_small) / (self.width * self.width)

    def biaxial_ratio(self, along: Value, across: Value) -> Value:
        """Two compressions over those at which it buckles under both. A tension counts as zero.

        With x for the square of the width over the length of a buckle, it is the largest value of
        ``(along x + across) / (D_along x² + 2 D_torsion x + D_across)``, times ``(width / π)²``.
        """
        along = np.maximum(along, 0.0)
        across = np.maximum(across, 0.0)
        # Its slope vanishes at the root of a quadratic; if that is negative, the buckle is endless.
        excess = np.maximum(along * self.across - 2 * across * self.torsion, 0.0)
        linear = across * self.along
        x = excess / (linear + np.sqrt(linear * linear + along * self.along * excess + TINY))
        stiffness = self.along * x * x + 2 * self.torsion * x + self.across
        return (along * x + across) / (self._wave_number_squared * stiffness)


def with_shear(compression: Value, shear: Value) -> Value:
    """From the ratios of each alone, the root R of ``compression / R + (shear / R)² = 1``."""
    return (compression + np.sqrt(compression * compression + 4 * shear * shear + TINY)) / 2
