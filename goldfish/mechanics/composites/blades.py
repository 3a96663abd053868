"""One blade stiffener as a beam: a flange that lies on the skin, and a web that stands on that."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from goldfish.mechanics.axes import UNTURNED, Axes
from goldfish.mechanics.composites.lamination import solved, summed_stiffness
from goldfish.mechanics.composites.layups import Layup, Orientation
from goldfish.mechanics.scalar import TINY, Value, Vector, apply, as_vector
from goldfish.mechanics.sections import FailureRatio, Matrix, is_zero

_CRIPPLING_FACTOR, _CRIPPLING_EXPONENT = 1.63, 0.717
"""A strip with one free edge cripples at ``1.63 (b / s)^-0.717`` times its strength. This fit to
tests is that of Kassapoglou, Design and Analysis of Composite Structures, 2013, section 8.5."""
_NO_WIDTH = 1e-9
"""In thicknesses. It keeps the slope of that power finite where nothing is compressed."""


@dataclass(frozen=True, eq=False)
class Blade:
    """Its plies are mixed evenly, and their 0° runs along it.

    Attributes:
        height: Of the web, above the flange.
        thickness: Of both.
        flange: The flange's width over that height. Without one, the web stands on the skin.
    """

    layup: Layup
    height: Value
    thickness: Value
    flange: Value

    @cached_property
    def foot(self) -> Value:
        """The height at which the web starts."""
        return apply("where", self.flange > 0, self.thickness, 0.0)

    @cached_property
    def area(self) -> Value:
        """Of its cross-section."""
        return self.height * self.thickness * (1 + self.flange)

    @property
    def flange_area(self) -> Value:
        """The part of that which lies on the skin."""
        return self.height * self.thickness * self.flange

    @cached_property
    def centroid(self) -> Value:
        """Its distance from the face of the skin."""
        return (self.flange * self.foot / 2 + self.foot + self.height / 2) / (1 + self.flange)

    @cached_property
    def second_moment(self) -> Value:
        """About the centroid, for bending with the panel."""
        h, s = self.height, self.thickness
        between = (h + s) / 2  # from the centroid of the flange to that of the web
        offsets = between * between * self.flange / (1 + self.flange)
        return h * s * ((h * h + self.flange * s * s) / 12 + offsets)

    @property
    def torsion_constant(self) -> Value:
        """St. Venant's, of thin strips."""
        return self.area * self.thickness * self.thickness / 3

    @cached_property
    def _ply_axes(self) -> dict[Orientation, Axes]:
        return self.layup.ply_axes(UNTURNED)

    @cached_property
    def mixed(self) -> Matrix:
        """The stiffness Q of its laminate."""
        return self.layup.mixed(UNTURNED)

    @cached_property
    def modulus(self) -> Value:
        """That along it, were each ply free to contract by itself. It is below the laminate's."""
        total = 0.0
        for own, weight in self.layup.weights().items():
            ply = self.layup.materials[own.material].ply_stiffness()
            total = total + weight * free_modulus(
                summed_stiffness(ply, [(1.0, self._ply_axes[own])])
            )
        return total

    @property
    def shear_modulus(self) -> Value:
        """That in the plane of its plies."""
        return self.mixed[2, 2]

    @cached_property
    def expansion(self) -> Vector:
        """The free strain of its laminate, per degree."""
        return solved(self.mixed, list(self.layup.thermal_stress(UNTURNED)))

    def elastic(self, strain: Value, change: Value) -> Value:
        """The part of a strain along it that a change of temperature does not explain."""
        return strain if is_zero(change) else strain - self.expansion[0] * change

    def strength_ratios(
        self, mode: str, strain: Value, change: Value, where: str
    ) -> Iterator[FailureRatio]:
        """Those of its plies under an `elastic` strain along it, and no other."""
        # A metal's stress is plainly uniaxial. Plies are taken as held across the blade.
        lateral = -self.mixed[0, 1] / self.mixed[1, 1] * strain if self.layup.is_isotropic else 0.0
        whole = as_vector(strain, lateral, 0.0)
        if not is_zero(change):
            whole = whole + self.expansion * change
        for own, axes in self._ply_axes.items():
            yield self.layup.ply_ratio(
                mode, self.layup.stack.index(own), axes, (whole, change), where
            )

    def crippling_ratios(
        self, mode: str, at_foot: Value, at_tip: Value, in_flange: Value
    ) -> list[FailureRatio]:
        """Those of the flange and of the web, from the `elastic` strains at both ends of the web.

        The web counts as wide as its compressed part, under the mean strain of that.
        """
        first = np.maximum(-at_foot, 0.0)
        second = np.maximum(-at_tip, 0.0)
        compressed = (first + second) / (abs(at_foot) + abs(at_tip) + np.sqrt(TINY))
        strips = {
            "flange": (self.flange * self.height / 2, np.minimum(in_flange, 0.0)),
            "web": (compressed * self.height, -(first + second) / 2),
        }
        ratios = []
        for where, (width, strain) in strips.items():
            slenderness = width / self.thickness + _NO_WIDTH
            factor = slenderness**_CRIPPLING_EXPONENT / _CRIPPLING_FACTOR
            own = self.strength_ratios(mode, strain, 0.0, where)
            ratios += [ratio._replace(value=ratio.value * factor) for ratio in own]
        return ratios


def free_modulus(stiffness: Matrix) -> Value:
    """That along x of a sheet that is free to contract."""
    return stiffness[0, 0] - stiffness[0, 1] * stiffness[0, 1] / stiffness[1, 1]
