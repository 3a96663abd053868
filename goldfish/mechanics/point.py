"""What a formula can ask about the point at which it stands.

The kinematics are those of Kiendl, Bletzinger, Linhard and Wüchner (Isogeometric shell analysis
with Kirchhoff-Love elements, CMAME 198, 2009).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from goldfish.errors import ModelError
from goldfish.mechanics import constitutive
from goldfish.mechanics.axes import Axes
from goldfish.mechanics.constitutive import Law, Question
from goldfish.mechanics.fields import (
    DISPLACEMENT,
    NEWTON_STEP,
    POSITION,
    STEP_START,
    THICKNESS,
    Field,
)
from goldfish.mechanics.increment import Increment
from goldfish.mechanics.scalar import Value, Vector, as_vector, cross, dot, norm, unit
from goldfish.mechanics.sections import von_mises

Jet: TypeAlias = Sequence[Vector]
"""A field and its derivatives at a point: by u and v, and on a surface also by uu, uv and vv."""

Kinematics: TypeAlias = Literal["linear", "nonlinear", "predicted"]
"""How changes follow from the displacement.

"predicted" is nonlinear, less the part that is of second order in Newton's last step. A step that
turns a thin shell also stretches it by that part. The stress of that stretch would spoil the next
tangent, and leaving it out lets Newton's method take steps many times longer. The idea is that of
the mixed integration point method of Magisano, Leonetti and Garcea (CMAME 313, 2017).
"""


_NO_PROJECTION = 1e-30
"""Keeps the axes of a unit vector finite, with all derivatives, where it lies along the normal.
That is on faces of another section, for which the answer is worked out and then not chosen."""


class Source(Protocol):
    """Where an engine gets the values at a point from."""

    def jet(self, field: Field) -> Jet:
        """A field and its derivatives."""

    def datum(self, name: str) -> Value:
        """An entry of the form's data, or one of those that the engine supplies.

        These are ``span_u`` and ``span_v``, the element's parametric size, and on a curve
        ``step_u`` and ``step_v``, the parametric piece that the point stands for. A point of an
        area has its ``parametric_area``.
        """


@dataclass(frozen=True)
class _BaselineSource:
    """Gives the baseline of each field in its place."""

    source: Source

    def jet(self, field: Field) -> Jet:
        return self.source.jet(field.baseline)

    def datum(self, name: str) -> Value:
        return self.source.datum(name)


class Sheet(NamedTuple):
    """An isotropic sheet that is as stiff as a section: see `Section.equivalent_sheet`."""

    plane_stress_modulus: Value
    thickness: Value


def normal_of(x: Jet) -> Vector:
    """The unit normal of a surface, from the jet of its position."""
    return unit(cross(x[1], x[2]))


def double_dot(stress: Vector, strain: Vector) -> Value:
    """The scalar product of two symmetric tensors (11, 12, 22)."""
    return stress[0] * strain[0] + 2 * stress[1] * strain[1] + stress[2] * strain[2]


def _metric(x: Jet) -> Vector:
    """The first fundamental form, in covariant components."""
    return as_vector(dot(x[1], x[1]), dot(x[1], x[2]), dot(x[2], x[2]))


def _curvature(x: Jet) -> Vector:
    """The second fundamental form, in covariant components."""
    if len(x) < 6:
        raise ModelError(
            "Bending and stress are not known on lines and points. Use patches or a box."
        )
    normal = normal_of(x)
    return as_vector(*(dot(x[k], normal) for k in (3, 4, 5)))


def _sum(first: Jet, second: Jet) -> Jet:
    return [a + b for a, b in zip(first, second, strict=True)]


def _change(
    function: Callable[..., Vector], pairs: Sequence[tuple[Jet, Jet]], *, linear: bool
) -> Vector:
    """The change of a function of jets, each given with its own change."""

    def moving(base: Vector, change: Vector) -> Vector:
        return as_vector(
            *(Increment(a, b, linear=linear) for a, b in zip(base, change, strict=True))
        )

    jets = [list(map(moving, base, change)) for base, change in pairs]
    return as_vector(*(value.change for value in function(*jets)))


class Point:
    """One point of a shell's mid-surface, as formulas see it.

    Vectors are arrays of three numbers. Tensors in the surface are arrays (11, 12, 22), in the
    orthonormal frame whose first axis runs along u.
    """

    def __init__(
        self,
        source: Source,
        kinematics: Kinematics,
        law: Law | None,
        moved_by: Field = DISPLACEMENT,
    ) -> None:
        self._source = source
        self._kinematics = kinematics
        self._law = law
        self._moved_by = moved_by
        self.jet: Callable[[Field], Jet] = source.jet
        self.datum: Callable[[str], Value] = source.datum

    def under(self, displacement: Field, kinematics: Kinematics) -> "Point":
        """The same point, with the strains of another field or theory."""
        return Point(self._source, kinematics, self._law, displacement)

    @property
    def at_baseline(self) -> "Point":
        """The same point in the design from which the problem starts."""
        return Point(_BaselineSource(self._source), self._kinematics, self._law)

    # Position and motion

    @property
    def position(self) -> Vector:
        """Where the point lies in the unloaded design."""
        return self.jet(POSITION)[0].copy()

    @property
    def displacement(self) -> Vector:
        """How far the loads move the point."""
        return self.jet(DISPLACEMENT)[0].copy()

    @property
    def normal(self) -> Vector:
        """The unit normal of the unloaded design."""
        return normal_of(self.jet(POSITION))

    @property
    def deformed_normal(self) -> Vector:
        """The unit normal under load."""
        return self.normal + self.change(normal_of)

    @property
    def deformed_area(self) -> Vector:
        """The normal under load, as long as the area into which a unit area has deformed."""
        return self.normal + self.change(lambda x: cross(x[1], x[2])) / self.area_element

    def change(self, function: Callable[..., Vector], *others: "Point") -> Vector:
        """How the loads change a function of the jet of position, here and at `others`."""
        points = (self, *others)
        motions = [(p.jet(POSITION), p.jet(self._moved_by)) for p in points]
        total = _change(function, motions, linear=self._kinematics == "linear")
        if self._kinematics != "predicted":
            return total
        last = [(_sum(p.jet(POSITION), p.jet(STEP_START)), p.jet(NEWTON_STEP)) for p in points]
        second_order = _change(function, last, linear=False) - _change(function, last, linear=True)
        return total - second_order

    @property
    def deformed_jet(self) -> Jet:
        """The jet of position on which equilibrium is taken: in the linear theory, the unloaded."""
        if self._kinematics == "linear":
            return self.jet(POSITION)
        return _sum(self.jet(POSITION), self.jet(self._moved_by))

    def rate(self, function: Callable[[Jet], Vector], direction: Field) -> Vector:
        """The derivative of a function of `deformed_jet`, in the direction of a field."""
        return _change(function, [(self.deformed_jet, self.jet(direction))], linear=True)

    # Sizes on the unloaded surface

    @cached_property
    def area_element(self) -> Value:
        """Area per parametric area."""
        x = self.jet(POSITION)
        return norm(cross(x[1], x[2]))

    def slope_squared(self, jet: Sequence[Value]) -> Value:
        """The squared length of the surface gradient of a scalar, from its jet."""
        uu, uv, vv = _metric(self.jet(POSITION))
        by_u, by_v = jet[1:3]
        # The inverse of the metric is its adjugate over the square of the area element.
        with_adjugate = vv * by_u * by_u - 2 * uv * by_u * by_v + uu * by_v * by_v
        return with_adjugate / (self.area_element * self.area_element)

    def along_curve(self, x: Jet) -> Vector:
        """On a curve: the piece of it that this point stands for, from a jet of position."""
        return x[1] * self.datum("step_u") + x[2] * self.datum("step_v")

    def element_width(self, direction: Vector) -> Value:
        """The size of the element across a unit vector in the surface."""
        x = self.jet(POSITION)
        # Over the area element, these are the elements that a unit step across passes each way.
        in_u = dot(direction, x[2]) / self.datum("span_u")
        in_v = dot(direction, x[1]) / self.datum("span_v")
        return self.area_element / np.sqrt(in_u * in_u + in_v * in_v)

    def axes_along(self, direction: Vector) -> Axes:
        """Those of a unit vector in space, projected on the unloaded surface."""
        x = self.jet(POSITION)
        # Both are the projection's components in the frame, times the length of the tangent.
        along = dot(direction, x[1])
        across = dot(direction, cross(self.normal, x[1]))
        inverse = 1 / (along * along + across * across + _NO_PROJECTION * dot(x[1], x[1]))
        return Axes((along * along - across * across) * inverse, 2 * along * across * inverse)

    # Strains

    @property
    def curvature(self) -> Vector:
        """The curvature of the unloaded design; positive where it bends toward the normal."""
        return self._in_frame(_curvature(self.jet(POSITION)))

    @cached_property
    def strain(self) -> Vector:
        """The Green strain of the mid-surface."""
        return self._in_frame(self.change(_metric) / 2)

    @cached_property
    def bending(self) -> Vector:
        """The strain per distance from the mid-surface, along the normal."""
        return self._in_frame(-self.change(_curvature))

    def strain_rates(self, at: Field, direction: Field) -> tuple[Vector, Vector]:
        """The derivatives of `strain` and `bending` at one displacement, in that of another."""
        motion = [(_sum(self.jet(POSITION), self.jet(at)), self.jet(direction))]
        stretching = _change(_metric, motion, linear=True) / 2
        bending = -_change(_curvature, motion, linear=True)
        return self._in_frame(stretching), self._in_frame(bending)

    def _in_frame(self, covariant: Vector) -> Vector:
        """A tensor in the frame that Gram-Schmidt makes of the tangents along u and v."""
        uu, uv, _ = _metric(self.jet(POSITION))
        skew = uv / uu
        area = self.area_element
        shear = covariant[1] - skew * covariant[0]
        across = covariant[2] - skew * (covariant[1] + shear)
        return as_vector(covariant[0] / uu, shear / area, across * (uu / (area * area)))

    # The section

    def ask(self, question: Question, *numbers: Value) -> Vector:
        """The answer of the section here."""
        if self._law is None:
            raise ModelError("This form reads the material. Pass it through shell.model.adopt.")
        return self._law.ask(question, self, *numbers)

    @property
    def thickness(self) -> Value:
        """The shell's thickness."""
        return self.jet(THICKNESS)[0][0]

    @property
    def mass(self) -> Value:
        """The section's mass per area."""
        return self.ask(constitutive.MASS)[0]

    @property
    def volume(self) -> Value:
        """The material's volume per area: the thickness, and that of any blades."""
        return self.ask(constitutive.VOLUME)[0]

    @property
    def density(self) -> Value:
        """The material's mass per volume."""
        return self.mass / self.volume

    @property
    def temperature(self) -> Vector:
        """Its change at the mid-surface, and its gradient along the normal."""
        return self.ask(constitutive.PRESENT_TEMPERATURE)

    @cached_property
    def equivalent_sheet(self) -> Sheet:
        """The isotropic sheet that is as stiff as the section."""
        return Sheet(*self.ask(constitutive.EQUIVALENT_SHEET))

    def sheet_across(self, line: Vector) -> Sheet:
        """That which is as stiff in bending about a unit vector in the surface."""
        return Sheet(*self.ask(constitutive.SHEET_ACROSS, *self.axes_along(line)))

    def resultants_of(self, strain: Vector, bending: Vector) -> tuple[Vector, Vector]:
        """The forces N and the moments M per length that some strains would cause."""
        both = self.ask(constitutive.RESULTANTS, *strain, *bending)
        return both[:3], both[3:]

    @cached_property
    def elastic_strains(self) -> tuple[Vector, Vector]:
        """The parts of `strain` and `bending` that cause stress: all but those of temperature."""
        thermal = self.ask(constitutive.PRESENT_THERMAL_STRAINS)
        return self.strain - thermal[:3], self.bending - thermal[3:]

    @cached_property
    def resultants(self) -> tuple[Vector, Vector]:
        """The forces N and the moments M per length. A positive M stretches the top."""
        return self.resultants_of(*self.elastic_strains)

    def failure_of(self, strain: Vector, bending: Vector) -> Value:
        """Some elastic strains over those at which the section first fails."""
        return self.ask(constitutive.FAILURE, *strain, *bending)[0]

    def stress(self, height: float = 0.0) -> Vector:
        """The stress at a height in thicknesses: 0.5 is the top, where the normal points."""
        strain, bending = self.elastic_strains
        return self.ask(constitutive.STRESS, height, *strain, *bending)

    def von_mises(self, height: float = 0.0) -> Value:
        """The equivalent stress at a height in thicknesses. A laminate refuses it."""
        s11, s12, s22 = self.stress(height)
        return von_mises(as_vector(s11, s22, s12)) * self.datum(constitutive.HAS_VON_MISES)

    @cached_property
    def energy(self) -> Value:
        """The Kirchhoff-Love strain energy per area."""
        forces, moments = self.resultants
        strain, bending = self.elastic_strains
        return (double_dot(forces, strain) + double_dot(moments, bending)) / 2
