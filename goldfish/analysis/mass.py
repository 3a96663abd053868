"""The mass of a shell with all that it carries, and its centre."""

from typing import NamedTuple

import numpy as np

from goldfish.analysis.model import Model
from goldfish.mechanics.energies import momentum_work
from goldfish.mechanics.fields import POSITION, RIGID_MOTION, Design
from goldfish.values import Floats, frozen


class MassProperties(NamedTuple):
    """The total mass, and its centre ``(3,)``."""

    mass: float
    centre: Floats


def mass_properties(model: Model, design: Design) -> MassProperties:
    """Those of a design. The basis sums to one, so its shares of the mass give both exactly."""
    points = design[POSITION]
    forms = model.on_all_masses(momentum_work, "The shell's mass")
    shares = model.forces(forms, {**design, RIGID_MOTION: np.ones_like(points)})[:, 0]
    return MassProperties(float(shares.sum()), frozen(shares @ points / shares.sum()))
