"""Solves one design for its displacement under each load case."""

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.newton import Equilibrium, Newton, WarmStart
from goldfish.analysis.statics.residual import Residual
from goldfish.analysis.statics.rigid import check_held, warn_if_driven
from goldfish.analysis.statics.tangent import Tangent
from goldfish.mechanics.fields import POSITION, Design, Fields
from goldfish.values import Floats, Latest

T = TypeVar("T")


class Key:
    """Names a result that `Statics.kept` holds, for as long as its owner keeps the key."""


class Statics:
    """The static equations of one design, with the factors and results that belong to it.

    A shell keeps only those of its latest design, so all of them are freed together.
    """

    def __init__(self, model: Model, design: Design) -> None:
        self.model = model
        self.design = design
        self._elastic = Tangent(model, model.internal, design, keeps_matrix=True)
        self._with_followers = {
            case: Tangent(model, model.stiffness(case), design)
            for case, loads in model.cases.items()
            if loads.follower_loads()
        }
        self._kept: WeakKeyDictionary[Key, Latest[Any, Any]] = WeakKeyDictionary()

    def kept(self, key: Key, argument: Floats, compute: Callable[[], T]) -> T:
        """A result that depends on this design and on one array, computed once for both."""
        latest = self._kept.setdefault(key, Latest(np.array_equal))
        result: T = latest.get(np.array(argument), compute)
        return result

    def state(self, case: Case, displacement: Floats) -> Fields:
        """All that formulas read of this design under a load case."""
        return self.model.state(self.design, case, displacement)

    def tangent(self, case: Case) -> Tangent:
        """The stiffness at rest. All cases share one, but those whose loads add to it."""
        return self._with_followers.get(case, self._elastic)

    def residual(self, case: Case, outside: Floats | float = 0.0) -> Residual:
        """That of a load case, and of more forces ``(nodes, 3)`` that keep their direction."""
        return Residual(self.model, self.design, case, outside)

    def solve(
        self, case: Case, *, start: WarmStart | None = None, outside: Floats | float = 0.0
    ) -> Equilibrium:
        """The equilibrium under a load case. Linear cases share one factorization.

        A nonlinear analysis first tries the `start` of a like design.
        """
        held_by_loads = check_held(self.model, self.design, case)
        residual = self.residual(case, outside)
        points = self.design[POSITION]
        if self.model.nonlinear:
            found = Newton(residual).solve(start)
            points = points + found.displacement
        else:
            found = self._linear(residual)
        for part, basis in held_by_loads:
            warn_if_driven(self.model, found.tangent, points, part, basis)
        return found

    def _linear(self, residual: Residual) -> Equilibrium:
        forces = residual.forces_at_rest()
        relief = self.model.relief
        with self.tangent(residual.case).explained():
            displacement, tangent = self.tangent(residual.case).solve(forces)
        displacement += residual.prescribed
        if relief is not None:
            displacement = relief.mean_axes(self.design).without_motion(displacement)
        return Equilibrium(displacement, tangent)
