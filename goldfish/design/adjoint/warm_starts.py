"""Where the nonlinear analysis of a design starts. A linear one needs no start."""

from typing import Any, Protocol

from goldfish.analysis.load_cases import Case
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.analysis.statics.newton import Equilibrium, WarmStart
from goldfish.design.adjoint.designs import Designs
from goldfish.errors import GoldfishError, silenced
from goldfish.mechanics.fields import same_fields
from goldfish.values import Floats, Memo


class Starts(Protocol):
    """Solves the designs of one load case."""

    def solve(self, statics: Statics, outside: Floats | float) -> Equilibrium:
        """The equilibrium of one."""


class FromBaseline:
    """Each design starts from the baseline's equilibrium, so that no result depends on another."""

    def __init__(self, designs: Designs, case: Case) -> None:
        self._designs = designs
        self._case = case
        self._start: Memo[None, WarmStart | None] = Memo()

    def solve(self, statics: Statics, outside: Floats | float) -> Equilibrium:
        if not same_fields(statics.design, self._designs.baseline):
            start = self._start.get(None, self._of_baseline)
            return statics.solve(self._case, start=start, outside=outside)
        found = statics.solve(self._case, outside=outside)
        if isinstance(outside, float) and outside == 0:
            self._start.get(None, lambda: found.warm_start)
        return found

    def _of_baseline(self) -> WarmStart | None:
        if not self._designs.model.nonlinear:
            return None
        try:
            with silenced():
                statics = Statics(self._designs.model, self._designs.baseline)
                return statics.solve(self._case).warm_start
        except GoldfishError:  # other designs may bear the load all the same
            return None


class FromLatest:
    """Each design starts from the one before, which is faster along an optimizer's path.

    Results then differ within the tolerance of Newton's method. A copy starts from rest.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self._start: WarmStart | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return FromLatest, (self._case,)

    def solve(self, statics: Statics, outside: Floats | float) -> Equilibrium:
        found = statics.solve(self._case, start=self._start, outside=outside)
        self._start = found.warm_start
        return found
