"""A stack of plies, as the user gives it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.mechanics.composites.composite import X_AXIS, Composite
from goldfish.mechanics.composites.layups import Layup, Orientation, VariableLayup
from goldfish.mechanics.composites.plies import Ply
from goldfish.mechanics.materials import Isotropic
from goldfish.mechanics.seats import Seat
from goldfish.mechanics.section_table import as_attribute
from goldfish.mechanics.sections import with_attributes
from goldfish.values import Floats, counted, finite_array, kept_direction, number, unit_vector

_SUM_TOLERANCE = 1e-5
"""Fractions that are typed with six digits, as thirds may be, sum to one within this."""
_SAME_ANGLE = 9
"""Magnitudes of angles that agree to so many decimals of a degree are one."""


@dataclass(frozen=True)
class Laminate(Composite):
    """Plies that share the shell's thickness, by classical lamination theory.

    Attributes:
        ply: The material: a `Ply` or an `Isotropic`, or a list with one for each angle.
        angles: Of the plies from the bottom to the top, where the normal points. They are in
            degrees from `direction`, counter-clockwise about the normal.
        fractions: Each ply's part of the thickness; they sum to one. Default: equal parts.
        direction: A vector in space, or an axis's letter. Its projection on the surface is 0°.
        smeared: Spread each ply through the whole thickness, as in a stack of many thin ones whose
            order is not yet chosen. Then B is zero, and D is ``A t² / 12``.
        turn: Degrees that are added to all angles: one number, or for steered fibres an array
            ``(nu, nv)`` of coefficients on a patch's control points. `FFDAngle` varies it.
    """

    ply: Ply | Isotropic | Sequence[Ply | Isotropic]
    angles: Sequence[float]
    fractions: Sequence[float] | None = None
    direction: ArrayLike | str = (1, 0, 0)
    smeared: bool = False
    _: KW_ONLY
    turn: ArrayLike = 0.0

    def __post_init__(self) -> None:
        angles = finite_array(self.angles, "The angles of a Laminate")
        if angles.ndim != 1 or not len(angles):
            raise ModelError(
                f"The angles of a Laminate must be a list of degrees, such as [0, 45, -45, 90], "
                f"but are {self.angles!r:.80}."
            )
        object.__setattr__(self, "angles", tuple(angles.tolist()))
        object.__setattr__(self, "ply", _checked_plies(self.ply, len(angles)))
        if self.fractions is not None:
            object.__setattr__(self, "fractions", _checked_fractions(self.fractions, len(angles)))
        object.__setattr__(self, "direction", kept_direction(self.direction, "a Laminate"))
        if not isinstance(self.smeared, bool | np.bool_):
            raise ModelError(f"smeared= must be True or False, but is {self.smeared!r:.80}.")
        turn = finite_array(self.turn, "The turn of a Laminate")
        if turn.ndim != 2:
            number(self.turn, "The turn of a Laminate, unless it is an array (nu, nv),")
        object.__setattr__(self, "turn", as_attribute(turn))

    @property
    def plies(self) -> tuple[Ply | Isotropic, ...]:
        """The material of each ply."""
        return tuple(self.ply) if isinstance(self.ply, Sequence) else (self.ply,) * len(self.angles)

    @property
    def parts(self) -> Floats:
        """Each ply's part of the thickness."""
        fractions = np.ones(len(self.angles)) if self.fractions is None else self.fractions
        return np.divide(fractions, np.sum(fractions))

    def layup(self, cls: type[Layup] = VariableLayup) -> Layup:
        """The same plies, in groups of one magnitude of angle, as formulas read them."""
        materials = tuple(dict.fromkeys(self.plies))
        sizes = [round(abs(angle), _SAME_ANGLE) for angle in self.angles]
        distinct = list(dict.fromkeys(sizes))
        stack = tuple(
            Orientation(materials.index(ply), distinct.index(size), -1 if angle < 0 else 1)
            for ply, size, angle in zip(self.plies, sizes, self.angles, strict=True)
        )
        groups = np.array([own.group for own in stack])
        signs = np.bincount([group for group, _ in {(own.group, own.sign) for own in stack}])
        fractions = np.bincount(groups, self.parts) / signs
        # A group without thickness shares evenly what a variable may give it.
        even = (signs / np.bincount(groups))[groups]
        shares = np.divide(self.parts, fractions[groups], out=even, where=fractions[groups] > 0)
        return cls(
            materials=materials,
            stack=stack,
            is_smeared=bool(self.smeared),
            shares=tuple(shares.tolist()),
            direction=tuple(unit_vector(self.direction, "The direction").tolist()),
            angles=tuple(abs(self.angles[sizes.index(size)]) for size in distinct),
            fractions=tuple(fractions.tolist()),
            turn=self.turn,  # type: ignore[arg-type]
        )

    def placed(self, seat: Seat | None) -> Layup:
        layup = self.layup()
        if seat is None:
            return on_a_flat_panel(layup)
        if not layup.is_isotropic:
            seat.project(layup.direction, "The direction of a Laminate")
        return layup

    def changed(self, values: Mapping[str, Any]) -> "Laminate":
        layup = self.layup()
        changes = {"turn": values.get("turn", self.turn)}
        if "angles" in values:
            changes["angles"] = tuple(own.sign * values["angles"][own.group] for own in layup.stack)
        if "fractions" in values:
            pairs = zip(layup.stack, layup.shares, strict=True)
            # A search may leave a fraction below zero by round-off.
            parts = (share * max(values["fractions"][own.group], 0.0) for own, share in pairs)
            changes["fractions"] = tuple(parts)
        result: Laminate = with_attributes(self, **changes)
        return result


def on_a_flat_panel(layup: Layup) -> Layup:
    """The lay-up with its direction along x."""
    if np.ndim(layup.turn):
        raise ModelError(
            "The fibres of this laminate are steered, so it has other numbers at each point. Give "
            "dataclasses.replace(laminate, turn=...) the turn at one point."
        )
    result: Layup = with_attributes(layup, direction=X_AXIS)
    return result


def _checked_plies(given: Any, count: int) -> Any:
    plies = tuple(given) if isinstance(given, Iterable) else (given,)
    for ply in plies:
        if not isinstance(ply, Ply | Isotropic):
            raise ModelError(f"The ply of a Laminate is a Ply or an Isotropic, not {ply!r:.80}.")
    if not isinstance(given, Iterable):
        return given
    if len(plies) != count:
        raise ModelError(
            f"This Laminate has {counted(count, 'angle')}, but a list of {len(plies)} for its "
            "plies. Give one ply for all angles, or one for each."
        )
    return plies


def _checked_fractions(given: Any, count: int) -> tuple[float, ...]:
    fractions = finite_array(given, "The fractions of a Laminate")
    if fractions.shape != (count,):
        raise ModelError(
            f"This Laminate has {counted(count, 'angle')}, but its fractions are {given!r:.80}. "
            "Give one for each angle."
        )
    if fractions.min() < 0:
        raise ModelError(f"A fraction of this Laminate is {fractions.min():g}. Give zero or more.")
    if abs(fractions.sum() - 1) > _SUM_TOLERANCE:
        raise ModelError(
            f"The fractions of a Laminate must sum to one, but sum to {fractions.sum():.6g}. They "
            "are parts of the shell's thickness: divide them by their sum."
        )
    return tuple(fractions.tolist())
