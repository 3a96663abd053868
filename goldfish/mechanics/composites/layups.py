"""The formulas of a stack of plies, by classical lamination theory.

See Jones, Mechanics of Composite Materials, 1999: section 4.2 for the stiffness, and 4.5 for the
thermal resultants and the first ply to fail.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from goldfish.mechanics.axes import UNTURNED, Axes
from goldfish.mechanics.composites.lamination import free_strains, summed_stiffness
from goldfish.mechanics.materials import Isotropic
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, apply, as_vector
from goldfish.mechanics.sections import (
    STRUCTURE,
    FailureRatio,
    Matrix,
    Section,
    design_field,
    is_zero,
    largest_of,
    times,
)

if TYPE_CHECKING:
    from goldfish.mechanics.composites.plies import Ply

_ABSENT = 1e-9
"""Plies with no more of the thickness than this are not there, and cannot fail."""


class Orientation(NamedTuple):
    """Plies of one material at one angle: that of a `group`, times a `sign`."""

    material: int
    group: int
    sign: int


class Loading(NamedTuple):
    """The whole strain at the mid-surface and its slope along the normal; and the temperature's."""

    strain: Vector
    curvature: Vector
    change: Value
    gradient: Value

    def at(self, distance: Value) -> tuple[Vector, Value]:
        """The strain and the change of temperature at a distance from the mid-surface."""
        change = self.change if is_zero(self.gradient) else self.change + self.gradient * distance
        return self.strain + self.curvature * distance, change


class Layered(Section):
    """Base of the sections whose parts expand differently, and so stress each other when warmed."""

    has_von_mises: ClassVar[bool] = False

    @abstractmethod
    def thermal_resultants(
        self, point: Point, change: Value, gradient: Value
    ) -> tuple[Vector, Vector]:
        """The forces and the moments that would strain it as a temperature does."""

    def thermal_strains(
        self, point: Point, change: Value, gradient: Value
    ) -> tuple[Vector, Vector]:
        return free_strains(
            self.stiffness(point), *self.thermal_resultants(point, change, gradient)
        )

    def loading(self, point: Point, strain: Vector, curvature: Vector) -> Loading:
        """The whole strains, from those beyond the free section's."""
        change, gradient = point.temperature
        if is_zero(change) and is_zero(gradient):
            return Loading(strain, curvature, 0.0, 0.0)
        free_strain, free_curvature = self.thermal_strains(point, change, gradient)
        return Loading(strain + free_strain, curvature + free_curvature, change, gradient)

    def failure(self, point: Point, strain: Vector, curvature: Vector) -> Value:
        return largest_of(self.failure_ratios(point, strain, curvature))


@dataclass(frozen=True)
class Layup(Layered):
    """Plies that no variable changes. Those whose angles have one magnitude make a group.

    Attributes:
        materials: The distinct ones.
        stack: The orientation of each ply, from the bottom.
        is_smeared: Whether each ply is spread through the whole thickness.
        shares: Each ply's part of the thickness, over its group's fraction.
        direction: The unit vector from which angles are measured.
        angles: Of each group, in degrees.
        fractions: Of each group: the part of the thickness at either one of its signs.
        turn: Added to all angles.
    """

    materials: tuple[Ply | Isotropic, ...]
    stack: tuple[Orientation, ...] = field(metadata={STRUCTURE: True})
    is_smeared: bool
    shares: tuple[float, ...]
    direction: tuple[float, ...]
    angles: tuple[float, ...]
    fractions: tuple[float, ...]
    turn: float

    @staticmethod
    def single(material: Ply | Isotropic) -> Layup:
        """One ply along x."""
        stack = (Orientation(0, 0, 1),)
        return Layup((material,), stack, True, (1.0,), (1.0, 0.0, 0.0), (0.0,), (1.0,), 0.0)

    @property
    def is_isotropic(self) -> bool:
        """Whether its direction and its angles make no difference."""
        return all(isinstance(material, Isotropic) for material in self.materials)

    @property
    def orientations(self) -> list[Orientation]:
        """The distinct ones."""
        return list(dict.fromkeys(self.stack))

    def axes(self, point: Point) -> Axes:
        """Those of 0° at a point."""
        if self.is_isotropic:
            return UNTURNED
        return point.axes_along(as_vector(*self.direction)).turned(Axes.at(self.turn))

    def ply_axes(self, axes: Axes) -> dict[Orientation, Axes]:
        """Those of each orientation, if 0° has these."""
        if self.is_isotropic:
            return dict.fromkeys(self.orientations, UNTURNED)
        of_groups = [Axes.at(angle) for angle in self.angles]
        return {
            own: axes.turned(
                of_groups[own.group] if own.sign > 0 else of_groups[own.group].reversed
            )
            for own in self.orientations
        }

    def _parts(self) -> list[Value]:
        """Each ply's part of the thickness."""
        pairs = zip(self.stack, self.shares, strict=True)
        return [share * self.fractions[own.group] for own, share in pairs]

    def _levels(self) -> list[Value]:
        """The heights of the plies' surfaces, in thicknesses from the middle."""
        return [*accumulate(self._parts()[:-1], initial=-0.5), 0.5]

    def weights(self, order: int = 0) -> dict[Orientation, Value]:
        """The integrals of a power of the height over each orientation, for a thickness of one."""
        if order == 0:
            integrals = self._parts()
        elif self.is_smeared:
            integrals = [part / 12 if order == 2 else 0.0 for part in self._parts()]
        else:
            powers = [z * z * z / 3 if order == 2 else z * z / 2 for z in self._levels()]
            integrals = [top - bottom for bottom, top in pairwise(powers)]
        weights: dict[Orientation, Value] = {}
        for own, integral in zip(self.stack, integrals, strict=True):
            weights[own] = weights[own] + integral if own in weights else integral
        return weights

    def mixed(self, axes: Axes, order: int = 0) -> Matrix:
        """The plies' stiffnesses, summed with their `weights`, if 0° has these axes."""
        turned = self.ply_axes(axes)
        weights = self.weights(order)
        matrices = [
            summed_stiffness(
                material.ply_stiffness(),
                ((weights[own], turned[own]) for own in turned if own.material == k),
            )
            for k, material in enumerate(self.materials)
        ]
        return sum(matrices[1:], matrices[0])

    def stiffness_in(self, axes: Axes, t: Value) -> tuple[Matrix, Matrix, Matrix]:
        """A, B and D at a thickness, if 0° has these axes."""
        mixed = self.mixed(axes)
        if self.is_smeared:
            return mixed * t, np.zeros((3, 3)), mixed * (t * t * t / 12)
        return mixed * t, self.mixed(axes, 1) * (t * t), self.mixed(axes, 2) * (t * t * t)

    def stiffness(self, point: Point) -> tuple[Matrix, Matrix, Matrix]:
        return self.stiffness_in(self.axes(point), point.thickness)

    @property
    def density(self) -> Value:
        """The mean of its plies'."""
        return sum(w * self.materials[own.material].density for own, w in self.weights().items())

    def mass(self, point: Point) -> Value:
        return self.density * point.thickness

    def thermal_stress(self, axes: Axes, order: int = 0) -> Vector:
        """The plies' ``Q̄ ᾱ``, summed with their `weights`, if 0° has these axes."""
        weights = self.weights(order)
        total = as_vector(0.0, 0.0, 0.0)
        for own, turned in self.ply_axes(axes).items():
            material = self.materials[own.material]
            stress = times(material.ply_stiffness(), material.ply_expansion())
            total = total + turned.reversed.stress(stress) * weights[own]
        return total

    def thermal_resultants(
        self, point: Point, change: Value, gradient: Value
    ) -> tuple[Vector, Vector]:
        axes = self.axes(point)
        t = point.thickness
        mean, first, second = (self.thermal_stress(axes, order) for order in range(3))
        forces = mean * (change * t) + first * (gradient * t * t)
        moments = first * (change * t * t) + second * (gradient * t * t * t)
        return forces, moments

    def ply_stress(self, own: Orientation, axes: Axes, strain: Vector, change: Value) -> Vector:
        """That along and across the fibres of plies with these axes."""
        material = self.materials[own.material]
        elastic = axes.strain(strain)
        if not is_zero(change):
            elastic = elastic - material.ply_expansion() * change
        return times(material.ply_stiffness(), elastic)

    def stress_under(self, point: Point, loading: Loading, height: Value) -> Vector:
        """That of the ply at a height; if they are smeared, the mean of all."""
        strain, change = loading.at(height * point.thickness)
        stresses = {
            own: axes.reversed.stress(self.ply_stress(own, axes, strain, change))
            for own, axes in self.ply_axes(self.axes(point)).items()
        }
        if self.is_smeared:
            parts = [stresses[own] * weight for own, weight in self.weights().items()]
            return sum(parts[1:], parts[0])
        stress = stresses[self.stack[0]]
        for own, bottom in zip(self.stack[1:], self._levels()[1:], strict=False):
            stress = apply("where", bottom < height, stresses[own], stress)
        return stress

    def stress(self, point: Point, strain: Vector, curvature: Vector, height: Value) -> Vector:
        return self.stress_under(point, self.loading(point, strain, curvature), height)

    def ply_ratio(
        self, mode: str, ply: int, axes: Axes, state: tuple[Vector, Value], where: str
    ) -> FailureRatio:
        """That of a ply with these axes, under a strain and a change of temperature."""
        own = self.stack[ply]
        stress = self.ply_stress(own, axes, *state)
        value = self.materials[own.material].strength_ratio(stress)
        value = apply("where", self.weights()[own] > _ABSENT, value, 0.0)
        if self.is_isotropic and len(self.stack) == 1:
            return FailureRatio(mode, value, where=where)
        return FailureRatio(mode, value, ply, own.sign * self.angles[own.group], where)

    def strength_ratios(self, mode: str, point: Point, loading: Loading) -> list[FailureRatio]:
        """Those of the lowest and of the highest surface of each orientation.

        A ratio is convex in the stress, which is linear in the height. So none between is larger.
        """
        levels = self._levels()
        ratios = []
        for own, axes in self.ply_axes(self.axes(point)).items():
            plies = [k for k, other in enumerate(self.stack) if other == own]
            bottom, top = levels[plies[0]], levels[plies[-1] + 1]
            if self.is_smeared:
                bottom, top = -0.5, 0.5
            for ply, height, where in ((plies[0], bottom, "bottom"), (plies[-1], top, "top")):
                state = loading.at(height * point.thickness)
                ratios.append(self.ply_ratio(mode, ply, axes, state, where))
        return ratios

    def failure_ratios(
        self, point: Point, strain: Vector, curvature: Vector
    ) -> Sequence[FailureRatio]:
        return self.strength_ratios("ply strength", point, self.loading(point, strain, curvature))


@dataclass(frozen=True)
class VariableLayup(Layup):
    """One whose angles, fractions and turn are design fields."""

    angles: tuple[float, ...] = design_field()
    fractions: tuple[float, ...] = design_field()
    turn: float = design_field()
