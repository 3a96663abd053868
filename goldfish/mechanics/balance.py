"""A force that is spread in proportion to a rigid motion, so as to have given resultants.

Of all distributions with those resultants it is the least in a weighted mean square. With area as
the weight this is a distributing coupling, as Nastran's RBE3. With mass, it is the inertia of a
free body.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from goldfish.values import Floats

if TYPE_CHECKING:
    from goldfish.mechanics.forms import Form


@dataclass(frozen=True, eq=False)
class RigidMotions:
    """Some rigid motions. Splines hold each exactly, by moving their control points with it.

    Attributes:
        moving: One for each control point that moves, and else zero, ``(nodes, 1)``.
        centre: The fixed point to which translations and moments are referred.
        basis: The translation and the rotation ``(6, motions)`` of each unit amplitude.
        hold_for_any_shape: Whether they are still the right ones after a change of shape.
    """

    moving: Floats
    centre: Floats
    basis: Floats
    hold_for_any_shape: bool = True

    def __len__(self) -> int:
        return self.basis.shape[1]

    def displacement(self, points: Floats, amplitudes: Floats) -> Floats:
        """The coefficients ``(nodes, 3)`` of a motion."""
        translation = self.basis[:3] @ amplitudes
        return self.moving * translation + self.turned(points - self.centre, amplitudes)

    def turned(self, arms: Floats, amplitudes: Floats) -> Floats:
        """What the rotation of a motion does to some vectors ``(nodes, 3)``."""
        return self.moving * np.cross(self.basis[3:] @ amplitudes, arms)

    def resultants(self, points: Floats, forces: Floats) -> Floats:
        """The work of nodal forces in each unit motion."""
        force = (self.moving * forces).sum(axis=0)
        return force @ self.basis[:3] + self.moments(points - self.centre, forces)

    def moments(self, arms: Floats, forces: Floats) -> Floats:
        """The part of that work which the forces do on some arms."""
        return np.cross(arms, self.moving * forces).sum(axis=0) @ self.basis[3:]

    def work_slopes(self, forces: Floats, amplitudes: Floats) -> Floats:
        """The derivative by the control points of the work of fixed forces in a motion."""
        return -self.turned(forces, amplitudes)


@dataclass(frozen=True, eq=False)
class Balance:
    """What decides the field `RIGID_MOTION` of a `Form`, and so the force that it stands for.

    Attributes:
        weights: Their sum is that force's work. Each is bilinear in `RIGID_MOTION` and `TEST`.
        motions: Those that the field may be.
        resultants: The work in each unit motion that the force and the `loads` must do together.
        loads: Other virtual work, which does not depend on the displacement.
    """

    weights: tuple[Form, ...]
    motions: RigidMotions
    resultants: Floats
    loads: tuple[Form, ...] = ()
