"""What a static analysis found."""

from __future__ import annotations

import contextlib
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.load_cases import Case
from goldfish.analysis.reactions import support_reactions
from goldfish.analysis.readings import Readings
from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.mechanics.fields import POSITION, Fields
from goldfish.mechanics.supports import Support
from goldfish.values import Floats, Immutable, call_of, finite_array, frozen, listing, vector

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell


class State(NamedTuple):
    """All of a solution that takes the loads to find, and its energy, which takes all ranks.

    What is `None` is found when it is asked for.

    Attributes:
        support_reactions: The force and the moment about the origin of each, ``(supports, 2, 3)``.
        accelerations: Under inertia relief, that of the origin and the angular one, ``(2, 3)``.
    """

    coefficients: Floats
    reaction: Floats | None = None
    energy: float | None = None
    support_reactions: Floats | None = None
    accelerations: Floats | None = None


class Solution(Readings, Immutable, Showable):
    """The equilibrium of a shell under one load case. Points are those of the unloaded shell.

    Attributes:
        shell: What was solved.
        case: The name of the load case, if it has one.
        load_factor: That on its loads: one, except along a `Path`.
        coefficients: The displacement of each control point, ``(nodes, 3)``.
    """

    def __init__(self, shell: Shell, case: Case, known: State, load_factor: float = 1.0) -> None:
        self.shell = shell
        self.load_factor = load_factor
        self.case = case
        self.coefficients = frozen(known.coefficients)
        self._known = known
        self._model = shell.model
        self._fields = self._state_fields()
        if shell.model.parallel:  # find it at once, so that a single rank can ask
            _ = self.state

    def _state_fields(self) -> Fields:
        fields = self._model.state(self.shell.design, self.case, self.coefficients)
        of_loads = self._model.cases[self.case].fields
        return {**fields, **{field: self.load_factor * own for field, own in of_loads.items()}}

    @property
    def state(self) -> State:
        """What `Shell.knowing` needs to give this solution again."""
        # A result of an older format lacks these, and may have lost the loads to find them with.
        is_lost = any(loads.unsaved for loads in self._model.cases.values())
        reactions = self._known.support_reactions if is_lost else self._support_reactions
        accelerations = None if self._model.relief is None else self._accelerations
        return State(
            self.coefficients, self.reaction, self.internal_energy, reactions, accelerations
        )

    def __repr__(self) -> str:
        words = (
            f"internal energy {self.internal_energy:.6g}, largest displacement "
            f"{self.max_displacement:.6g}"
        )
        if self._model.sections.has_von_mises.all():
            return f"<Solution: {words}, largest von Mises stress {self.peak}>"
        with contextlib.suppress(ModelError):  # there may be no strengths
            words += f", largest failure ratio {self.failure_peak}"
        return f"<Solution: {words}>"

    @cached_property
    def internal_energy(self) -> float:
        """The strain energy of the shells, without that of the penalties and springs."""
        if self._known.energy is not None:
            return self._known.energy
        return self._model.engine.value([self._model.energy], self._fields)

    @property
    def reaction(self) -> Floats:
        """The total force ``(3,)`` with which the supports push on the shell."""
        if self._known.reaction is not None:
            return frozen(self._known.reaction)
        return frozen(self._support_reactions[:, 0].sum(axis=0))

    def reaction_of(self, support: Support | int) -> Floats:
        """The force ``(3,)`` of one support, which is given itself or by its place in the list.

        Supports that fix the same component at one place share its force equally.
        """
        return frozen(self._support_reactions[self._number_of(support), 0])

    def moment_of(self, support: Support | int, about: ArrayLike = (0, 0, 0)) -> Floats:
        """Its moment ``(3,)`` about a point; in a nonlinear analysis, on the deformed shell."""
        force, moment = self._support_reactions[self._number_of(support)]
        return frozen(moment - np.cross(vector(about, "The point about="), force))

    def _number_of(self, support: Support | int) -> int:
        supports = self.shell.supports
        if isinstance(support, Integral) and -len(supports) <= int(support) < len(supports):
            return int(support)
        same = [k for k, own in enumerate(supports) if own is support]
        equal = [k for k, own in enumerate(supports) if own == support]
        if not equal:
            raise ModelError(
                f"{call_of(support) if isinstance(support, Support) else repr(support)} is no "
                f"support of this shell. Give one of shell.supports, or its place in that list: "
                f"{listing(map(call_of, supports)) or 'there are none'}."
            )
        return (same or equal)[0]

    @cached_property
    def _support_reactions(self) -> Floats:
        if self._known.support_reactions is not None:
            return frozen(self._known.support_reactions).reshape(-1, 2, 3)
        points = self.shell.design[POSITION]
        if self._model.nonlinear:
            points = points + self.coefficients
        penalty_forces = [self._penalty_forces(k) for k in range(len(self.shell.supports))]
        return support_reactions(self._model, points, self._unbalanced(), penalty_forces)

    def _unbalanced(self) -> Floats:
        """The internal less the external forces ``(nodes, 3)``."""
        return self._model.forces(self._model.residual(self.case, self.load_factor), self._fields)

    def _penalty_forces(self, support: int) -> Floats:
        """What the penalties and springs of a support put on the shell."""
        model = self._model
        stretched = [form.scaled(-1) for form in model.support_penalties[support]]
        ground_work = model.cases[self.case].support_motion.ground_work[support]
        moved = [form.scaled(self.load_factor) for form in ground_work]
        return model.forces([*stretched, *moved], self._fields)

    @property
    def acceleration(self) -> Floats:
        """Under `InertiaRelief`: that ``(3,)`` of the centre of mass."""
        _ = self._accelerations  # without inertia relief, that is the error to give
        return self.acceleration_at(self.shell.centre_of_mass)

    @property
    def angular_acceleration(self) -> Floats:
        """Under `InertiaRelief`: that ``(3,)`` of the body, in radians."""
        return frozen(self._accelerations[1])

    def acceleration_at(self, point: ArrayLike) -> Floats:
        """Under `InertiaRelief`: that of any point in space, or of points ``(n, 3)``."""
        at_origin, angular = self._accelerations
        points = finite_array(point, "The point")
        if points.ndim not in (1, 2) or points.shape[-1] != 3:
            raise ModelError(f"Points have the shape (3,) or (n, 3), but this is {points.shape}.")
        return frozen(at_origin + np.cross(angular, points))

    @cached_property
    def _accelerations(self) -> Floats:
        relief = self._model.relief
        if relief is None:
            raise ModelError("Only a free body accelerates. Give its Shell InertiaRelief().")
        if self._known.accelerations is not None:
            return frozen(self._known.accelerations)
        loads = self._model.cases[self.case]
        loads.require_all()
        return relief.accelerations(loads.inertia_forces[0], self.shell.design)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        field: str = "displacement",
        scale: float | None = None,
        explode: float = 0.0,
        view: Angles = None,
        direction: ArrayLike | None = None,
    ) -> door.Picture:
        """A picture of one field.

        Args:
            path: Where to save it.
            field: ``"displacement"``, ``"stress"``, ``"failure"`` or ``"thickness"``; a resultant
                from ``"Nxx"`` to ``"Mxy"``; or ``"N"`` or ``"M"``, its largest principal value.
                Also ``"mode"``, the one that governs each face; the name of a mode, such as
                ``"local buckling"``, for its ratio; or a field of the sections, as in `Shell.plot`.
            scale: The displacement is drawn this many times its size. By default that makes a
                small one visible, and is zero for the other fields.
            explode: How far the faces are drawn apart.
            view: The elevation and the azimuth, in degrees.
            direction: Of a resultant's x, as for `resultants_at`. Default: x, or y on a face
                whose normal that is.
        """
        return door.plot_solution(self, field, scale, explode, view, direction=direction).saved(
            path
        )

    def write(self, path: PathLike, *, direction: ArrayLike | None = None) -> None:
        """Write all fields to a ``.vtu`` file for ParaView; `direction` is as in `plot`."""
        door.write_solution(self, path, direction=direction)
