"""The formulas of a skin with blades, which are smeared over their pitch.

The blades add their stiffness along themselves, in shear and in twist, at their offset from the
skin's middle (Nemeth, A treatise on equivalent-plate stiffnesses for stiffened laminated-composite
plates and plate-like lattices, NASA/TP-2011-216882). The six modes are those that TACS documents
for the Simple Transonic Wing (Gray and Martins, AIAA 2024-2775).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from goldfish.mechanics.axes import Axes
from goldfish.mechanics.composites.blades import Blade, free_modulus
from goldfish.mechanics.composites.lamination import reduced_bending
from goldfish.mechanics.composites.layups import Layered, Layup, Loading
from goldfish.mechanics.composites.long_plates import LongPlate, with_shear
from goldfish.mechanics.constitutive import STRETCH
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, as_vector, dot
from goldfish.mechanics.sections import (
    STRUCTURE,
    FailureRatio,
    FieldLimit,
    Matrix,
    design_field,
    is_zero,
    times,
)

_SHEAR_FACTOR = 5 / 6
"""Timoshenko's, of a rectangle."""
LIKE_THE_SKIN = "the skin's plies"
"""Stands for the lay-up of blades that have none of their own."""


class Rigidities(NamedTuple):
    """What the blades add per width: ``E A``, their shear stiffness, ``E I`` and ``G J / 4``."""

    stretching: Value
    shear: Value
    bending: Value
    twisting: Value


@dataclass(frozen=True)
class Panel(Layered):
    """A `Stiffened` section on one face.

    Attributes:
        blades: Their lay-up, or `LIKE_THE_SKIN`.
        direction: A unit vector.
        side: 1 if they stand on the top, and -1 if on the bottom.
        length: Of the panel along them, before any change of shape.
        width: Of the face across them.
        is_textbook: Whether the formulas are the textbook's, and not those of TACS.
    """

    skin: Layup
    blades: Layup | str
    direction: tuple[float, ...]
    flange: float
    side: float
    length: float | None
    width: float
    is_textbook: bool = field(metadata={STRUCTURE: True})
    pitch: float = design_field(is_size=True)
    height: float = design_field(is_size=True)
    web: float = design_field(is_size=True)

    def field_limits(self) -> Sequence[FieldLimit]:
        return [
            FieldLimit("flanges apart", {"height": self.flange, "pitch": -1}, 0.0, self.pitch),
            FieldLimit("webs apart", {"web": 1, "pitch": -1}, 0.0, self.pitch),
            FieldLimit("pitch within the face", {"pitch": 1}, self.width, self.pitch),
        ]

    @property
    def blade(self) -> Blade:
        """One of its stiffeners."""
        layup = self.skin if isinstance(self.blades, str) else self.blades
        return Blade(layup, self.height, self.web, self.flange)

    def axes(self, point: Point) -> Axes:
        """Those of the blades at a point."""
        return point.axes_along(as_vector(*self.direction))

    def _offset(self, point: Point, height: Value) -> Value:
        """Along the normal, from the skin's middle to a height above its face."""
        return self.side * (point.thickness / 2 + height)

    def _sheared_part(self, blade: Blade) -> tuple[Value, Value]:
        """The area of a blade that shears with the skin, and its height above the skin's face.

        That is the flange: a web has a free edge, and only leans over as the panel twists. TACS
        counts it too, which overrates the stiffness in twist.
        """
        if self.is_textbook:
            return blade.flange_area, blade.foot / 2
        return blade.area, blade.centroid

    def _rigidities(self, blade: Blade) -> Rigidities:
        sheared, _ = self._sheared_part(blade)
        return Rigidities(
            stretching=blade.modulus * blade.area / self.pitch,
            shear=_SHEAR_FACTOR * blade.shear_modulus * sheared / (4 * self.pitch),
            bending=blade.modulus * blade.second_moment / self.pitch,
            twisting=blade.shear_modulus * blade.torsion_constant / (4 * self.pitch),
        )

    def stiffness(self, point: Point) -> tuple[Matrix, Matrix, Matrix]:
        blade = self.blade
        axes = self.axes(point)
        own = self._rigidities(blade)
        arm = self._offset(point, blade.centroid)
        shear_arm = self._offset(point, self._sheared_part(blade)[1])
        along = _squared(axes.stretch)
        shearing = _squared(axes.shear)
        membrane, coupling, bending = self.skin.stiffness(point)
        return (
            membrane + along * own.stretching + shearing * own.shear,
            coupling + along * (own.stretching * arm) + shearing * (own.shear * shear_arm),
            bending
            + along * (own.stretching * arm * arm + own.bending)
            + shearing * (own.shear * shear_arm * shear_arm + own.twisting),
        )

    def mass(self, point: Point) -> Value:
        blade = self.blade
        return self.skin.mass(point) + blade.layup.density * blade.area / self.pitch

    def volume(self, point: Point) -> Value:
        return point.thickness + self.blade.area / self.pitch

    def thermal_resultants(
        self, point: Point, change: Value, gradient: Value
    ) -> tuple[Vector, Vector]:
        blade = self.blade
        own = self._rigidities(blade)
        offset = self._offset(point, blade.centroid)
        force = own.stretching * blade.expansion[0] * (change + gradient * offset)
        moment = force * offset + own.bending * blade.expansion[0] * gradient
        along = self.axes(point).stretch
        forces, moments = self.skin.thermal_resultants(point, change, gradient)
        return forces + along * force, moments + along * moment

    def stress(self, point: Point, strain: Vector, curvature: Vector, height: Value) -> Vector:
        """That of the skin."""
        return self.skin.stress_under(point, self.loading(point, strain, curvature), height)

    # Failure

    def failure_ratios(
        self, point: Point, strain: Vector, curvature: Vector
    ) -> Sequence[FailureRatio]:
        blade = self.blade
        axes = self.axes(point)
        loading = self.loading(point, strain, curvature)

        def in_blade(height: Value) -> tuple[Value, Value]:
            """The elastic strain along the blades, and the change of temperature."""
            whole, change = loading.at(self._offset(point, height))
            return blade.elastic(dot(axes.stretch, whole), change), change

        tip = blade.foot + self.height
        ratios = self.skin.strength_ratios("skin strength", point, loading)
        for where, height in (("foot", 0.0), ("tip", tip)):
            ratios += blade.strength_ratios("stiffener strength", *in_blade(height), where)

        own = self._rigidities(blade)
        at_centroid, _ = in_blade(blade.centroid)
        whole, _ = loading.at(self._offset(point, self._sheared_part(blade)[1]))
        of_skin = axes.stress(self._skin_forces(point, loading))
        of_blades = as_vector(own.stretching * at_centroid, 0.0, own.shear * dot(axes.shear, whole))
        strip, panel = self.plates(point)
        ratios += self._local_buckling(strip, of_skin)
        ratios += self._global_buckling(panel, of_skin + of_blades)

        euler_strain = np.pi**2 * blade.second_moment / (blade.area * panel.width * panel.width)
        ratios.append(FailureRatio("column buckling", np.maximum(-at_centroid, 0.0) / euler_strain))
        strains = (in_blade(height)[0] for height in (blade.foot, tip, blade.foot / 2))
        return ratios + blade.crippling_ratios("crippling", *strains)

    def _skin_forces(self, point: Point, loading: Loading) -> Vector:
        membrane, coupling, _ = self.skin.stiffness(point)
        forces = times(membrane, loading.strain) + times(coupling, loading.curvature)
        if is_zero(loading.change) and is_zero(loading.gradient):
            return forces
        return forces - self.skin.thermal_resultants(point, loading.change, loading.gradient)[0]

    def plates(self, point: Point) -> tuple[LongPlate, LongPlate]:
        """The strip of skin between two blades, and the whole panel between its two ends."""
        t = point.thickness
        skin = self.skin.stiffness_in(self.skin.axes(point).turned(self.axes(point).reversed), t)
        bending = reduced_bending(skin)
        torsion = bending[0, 1] + 2 * bending[2, 2]
        strip = LongPlate(bending[0, 0], bending[1, 1], torsion, self.pitch)

        blade = self.blade
        offset = blade.centroid + t / 2
        # TACS takes the blade's arm from the skin's face, though the neutral axis from its middle.
        arm = offset if self.is_textbook else blade.centroid
        along = _about_neutral_axis(
            skin=(free_modulus(skin[0]), t * t / 12),
            blade=(
                free_modulus(blade.mixed) * blade.area / self.pitch,
                blade.second_moment / blade.area,
            ),
            offset=offset,
            arm=arm,
        )
        if self.is_textbook:
            torsion = strip.torsion + 2 * self._rigidities(blade).twisting
        else:
            torsion = self._torsion_of_tacs(blade, skin[0], t)
        return strip, LongPlate(bending[1, 1], along, torsion, self._length(point))

    def _length(self, point: Point) -> Value:
        return self.length * point.datum(STRETCH)

    def _torsion_of_tacs(self, blade: Blade, membrane: Matrix, t: Value) -> Value:
        """That of the whole panel, were the blades to shear at an arm from the skin."""
        of_skin = membrane[2, 2]
        of_blades = blade.shear_modulus * blade.area / self.pitch
        axis = (blade.centroid + t / 2) / 4 * of_blades / (of_blades + of_skin)
        arm = blade.centroid - axis
        twisting = blade.shear_modulus * blade.torsion_constant / self.pitch
        return of_skin * (t * t / 12 + axis * axis) + (twisting + of_blades * arm * arm) / 4

    def local_shear(self, strip: LongPlate) -> Value:
        """The shear force at which the strip buckles. TACS exchanges its two stiffnesses."""
        return (strip if self.is_textbook else strip.transposed).critical_shear

    def _local_buckling(self, strip: LongPlate, forces: Vector) -> list[FailureRatio]:
        both = strip.biaxial_ratio(-forces[0], -forces[1])
        alone = -forces[0] / strip.critical_along
        return self._buckling("local buckling", alone, both, forces[2] / self.local_shear(strip))

    def _global_buckling(self, panel: LongPlate, forces: Vector) -> list[FailureRatio]:
        both = panel.biaxial_ratio(-forces[1], -forces[0])
        alone = -forces[0] / panel.critical_across
        return self._buckling("global buckling", alone, both, forces[2] / panel.critical_shear)

    def _buckling(self, mode: str, alone: Value, both: Value, shear: Value) -> list[FailureRatio]:
        """From the ratios of the force along the blades `alone`, of `both` forces, and of shear.

        TACS leaves out the force across the blades. A tension along them delays a buckle in shear,
        but not one that such a force makes.
        """
        if not self.is_textbook:
            return [FailureRatio(mode, with_shear(alone, shear))]
        compression = both + np.minimum(alone, 0.0)
        return [FailureRatio(mode, with_shear(compression, shear)), FailureRatio(mode, both)]


def _squared(row: Vector) -> Matrix:
    """The stiffness of a unit spring that feels one combination of the strains."""
    return np.array([[a * b for b in row] for a in row], dtype=object)


def _about_neutral_axis(
    skin: tuple[Value, Value], blade: tuple[Value, Value], offset: Value, arm: Value
) -> Value:
    """The bending stiffness of two parts, by the parallel-axis theorem.

    Each is given by its stiffness in stretching, and by the square of its radius of gyration.
    """
    axis = offset * blade[0] / (blade[0] + skin[0])
    return skin[0] * (skin[1] + axis * axis) + blade[0] * (blade[1] + (arm - axis) * (arm - axis))
