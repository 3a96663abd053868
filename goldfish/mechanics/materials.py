"""The St. Venant-Kirchhoff material in plane stress."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.errors import ModelError
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.values import Floats, number, positive


@dataclass(frozen=True)
class Isotropic:
    """A linear elastic, isotropic material.

    Attributes:
        E: Young's modulus.
        nu: Poisson's ratio.
        density: Mass per volume; needed only for weight and mass.
    """

    E: float
    nu: float
    density: float | None = None

    def __post_init__(self) -> None:
        positive(self.E, "Young's modulus E")
        if not -1 < number(self.nu, "Poisson's ratio nu") <= 0.5:
            raise ModelError(f"Poisson's ratio nu must lie in (-1, 0.5], but is {self.nu:g}.")
        if self.density is not None:
            positive(self.density, "The density")


def material_data(materials: Sequence[Isotropic]) -> dict[str, Floats]:
    """The constants that formulas read, one for each patch. A missing density is NaN."""
    return {
        "modulus": np.array([m.E / (1 - m.nu**2) for m in materials], dtype=float),
        "nu": np.array([m.nu for m in materials], dtype=float),
        "density": np.array([m.density or np.nan for m in materials], dtype=float),
    }


def plane_stress(strain: Vector, datum: Callable[[str], Value]) -> Vector:
    """The second Piola-Kirchhoff stress (11, 12, 22) of a Green strain."""
    a, shear, b = strain
    nu = datum("nu")
    return as_vector(a + nu * b, (1 - nu) * shear, b + nu * a) * datum("modulus")
