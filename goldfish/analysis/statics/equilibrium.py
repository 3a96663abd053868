"""Solves one design for its displacement under each load case."""

import numpy as np

from goldfish.analysis.model import Case, Model
from goldfish.analysis.statics.newton import Equilibrium, Newton
from goldfish.analysis.statics.rigid import check_held, warn_if_driven
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ModelError
from goldfish.mechanics.forms import Fields
from goldfish.values import Floats


class Statics:
    """The static equations of one design, given by the fields ``X``, ``t``, ``X0`` and ``t0``."""

    def __init__(self, model: Model, design: Fields) -> None:
        self.model, self.design = model, design
        self._elastic = Tangent(model, model.internal, design)
        self._own = {
            case: Tangent(model, model.stiffness(case), design)
            for case in model.work
            if model.live(case)
        }

    def tangent(self, case: Case) -> Tangent:
        """The stiffness at rest. All cases share one, but those whose loads add to it."""
        return self._own.get(case, self._elastic)

    def loads(self, case: Case) -> Floats:
        """The forces ``(nodes, 3)`` of a case on the undeformed shell."""
        forces = -self.model.engine.gradient(self.model.imposed(case), self.design, ["v"])["v"]
        if not np.isfinite(forces).all():
            node = np.flatnonzero(~np.isfinite(forces).all(axis=1))[0]
            patch = int(np.searchsorted(self.model.geometry.offsets, node, side="right")) - 1
            raise ModelError(
                f"A load is NaN or infinite on {self.model.geometry.label(patch)}. Check its "
                "function for a root or logarithm of a negative number, or a division by zero."
            )
        return forces

    def solve(
        self, case: Case, guess: Equilibrium | None = None, outside: Floats | float = 0.0
    ) -> Equilibrium:
        """The equilibrium under a load case. Linear cases share one factorization.

        A nonlinear analysis first tries to start from `guess`, that of a like design.
        `outside` holds more forces ``(nodes, 3)``, which keep their direction.
        """
        model = self.model
        loose, forces = check_held(model, self.design, case), self.loads(case) + outside
        points = self.design["X"]
        if model.nonlinear:
            found = Newton(model, self.design, case, forces, outside).solve(guess)
            points = points + found.displacement
        else:
            found = Equilibrium(self.tangent(case).solve(forces), self.tangent(case))
        for part, basis in loose:
            warn_if_driven(model, found.tangent, points, part, basis)
        return found
