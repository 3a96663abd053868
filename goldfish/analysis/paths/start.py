"""The start of a path, and the load factor at which it begins to be nonlinear."""

import numpy as np

from goldfish.analysis.paths.corrector import Corrected
from goldfish.analysis.paths.equations import Equations
from goldfish.analysis.paths.points import Point
from goldfish.analysis.statics.rigid import check_held
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ModelError
from goldfish.values import Floats

_POWERS = 6
"""Of the power method. They give a scale within a few tens of percent."""
_LARGE = 0.1
"""Of the model's size: a displacement that is large, whatever the tangent does."""


def start_of(equations: Equations) -> tuple[Corrected, float]:
    """The unloaded state; and about the factor, of either sign, that would make K singular."""
    residual = equations.residual
    model = residual.model
    check_held(model, residual.design, residual.case)
    forces = residual.forces_at_rest()
    state = np.zeros(len(model.free) + 1)
    tangent = Tangent(model, residual.predicted_stiffness(0.0), residual.design)
    with tangent.explained():
        factors = tangent.factors
        linear, _ = residual.tangent(0 * forces, 0.0, near=factors).solve(forces)
    if not factors.is_stable():
        raise ModelError("The shell is unstable without any load. Check its supports and loads.")
    direction = np.append(equations.free(linear), 1.0)

    mode: Floats = np.random.default_rng(0).standard_normal((len(model.free), 1))
    growths = []
    for _ in range(_POWERS):
        mode = factors.solve(equations.free(equations.rate(state, direction, mode)))
        growths.append(np.sqrt(equations.areas @ mode[:, 0] ** 2))
        mode /= growths[-1] or 1.0
    # Eigenvalues often come in pairs of opposite signs, whose growth shows over two steps.
    rate = np.sqrt(growths[-1] * growths[-2])
    rate = max(rate, abs(equations.displacement(direction)).max() / (_LARGE * model.geometry.size))
    if not rate:
        raise ModelError(
            "The loads do nothing to the shell, so it has no path. Check the load case."
        )
    return Corrected(Point(state, direction, 0), factors), float(1 / rate)
