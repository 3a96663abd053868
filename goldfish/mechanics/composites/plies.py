"""One ply of fibres: orthotropic in plane stress, with the strength of Tsai and Wu."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from goldfish.errors import ModelError
from goldfish.mechanics.composites.composite import X_AXIS, Composite
from goldfish.mechanics.composites.layups import Layup
from goldfish.mechanics.scalar import TINY, Value, Vector, as_vector
from goldfish.mechanics.seats import Seat
from goldfish.mechanics.sections import Matrix
from goldfish.values import finite_array, number, positive

_STRENGTHS = ("Xt", "Xc", "Yt", "Yc", "S")


@dataclass(frozen=True)
class Ply(Composite):
    """The material of a `Laminate`. As that of a shell, it is one ply whose fibres run along x.

    Attributes:
        E1: Young's modulus along the fibres.
        E2: That across them.
        G12: The shear modulus in the plane.
        nu12: The contraction across the fibres, over a stretch along them.
        density: Mass per volume; needed only for weight and mass.
        strength: ``(Xt, Xc, Yt, Yc, S)``, all positive: in tension and in compression along the
            fibres, the same across them, and in shear. Needed only for failure.
        expansion: The strain per degree ``(along, across)``; needed only for a `Temperature`.
    """

    E1: float
    E2: float
    G12: float
    nu12: float
    density: float | None = None
    strength: tuple[float, float, float, float, float] | None = None
    expansion: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("E1", "E2", "G12"):
            object.__setattr__(self, name, positive(getattr(self, name), f"A ply's {name}"))
        most = (self.E1 / self.E2) ** 0.5
        if abs(number(self.nu12, "A ply's nu12")) >= most:
            raise ModelError(
                f"A ply with nu12={self.nu12:g} has a stiffness that is not positive: its size "
                f"must stay below sqrt(E1 / E2) = {most:.4g}. Check that E1 and E2 have one unit, "
                "and that E1 is along the fibres."
            )
        if self.density is not None:
            positive(self.density, "The density")
        if self.strength is not None:
            self._keep("strength", _STRENGTHS)
            for name, value in zip(_STRENGTHS, self.strength, strict=True):
                positive(value, f"A ply's strength {name}, in compression too,")
        if self.expansion is not None:
            self._keep("expansion", ("along", "across"))

    def _keep(self, name: str, parts: tuple[str, ...]) -> None:
        values = finite_array(getattr(self, name), f"A ply's {name}")
        if values.shape != (len(parts),):
            raise ModelError(
                f"A ply's {name} must be ({', '.join(parts)}), but is {getattr(self, name)!r:.80}."
            )
        object.__setattr__(self, name, tuple(values.tolist()))

    def placed(self, seat: Seat | None) -> Layup:
        if seat is not None:
            seat.project(X_AXIS, "The direction of a Ply outside a Laminate")
        return Layup.single(self)

    def ply_stiffness(self) -> Matrix:
        """The plane-stress stiffness Q, along and across the fibres."""
        factor = 1 / (1 - self.nu12 * self.nu12 * self.E2 / self.E1)
        matrix = np.zeros((3, 3), dtype=object)
        matrix[0, 0] = self.E1 * factor
        matrix[1, 1] = self.E2 * factor
        matrix[0, 1] = matrix[1, 0] = self.nu12 * self.E2 * factor
        matrix[2, 2] = self.G12
        return matrix

    def ply_expansion(self) -> Vector:
        """The strain per degree in those axes."""
        return as_vector(*_each(self.expansion, 2), 0.0)

    def strength_ratio(self, stress: Vector) -> Value:
        """A stress in those axes, over the multiple of it at which the ply fails.

        It is the root f of ``a / f² + b / f = 1``, where a and b are the quadratic and the linear
        part of the criterion of Tsai and Wu (J. Composite Materials 5, 1971), with F12 = 0.
        """
        xt, xc, yt, yc, shear_strength = _each(self.strength, 5)
        along, across, shear = stress
        linear = (1 / xt - 1 / xc) * along + (1 / yt - 1 / yc) * across
        quadratic = along * along / (xt * xc) + across * across / (yt * yc)
        quadratic = quadratic + shear * shear / (shear_strength * shear_strength)
        return (linear + np.sqrt(linear * linear + 4 * quadratic + TINY)) / 2


def _each(values: Any, count: int) -> list[Value]:
    """Several numbers. If they are missing, one stands for all, so that reading it is refused."""
    return list(values) if isinstance(values, tuple | np.ndarray) else [values] * count
