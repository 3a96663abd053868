"""Tells iterations from the trials of a line search, for an optimizer that asks alike for both."""

import numpy as np

from goldfish.optimizers.callbacks import Callbacks
from goldfish.optimizers.state import OptimizerState
from goldfish.values import Floats

_ON_THE_LINE = 1e-6
"""The sine of the angle within which two steps are of one line search. It allows for round-off."""


class TrialCallbacks(Callbacks):
    """`Callbacks` for an optimizer that wants gradients at every trial, and cannot refuse one.

    A trial is an iteration if it betters the current design, or once the optimizer leaves it in a
    new direction. One that cannot be analysed has the state's `rejection` for its values.
    """

    def __init__(self, state: OptimizerState) -> None:
        super().__init__(state)
        self._line_start = state.current.z
        self._trial: Floats | None = None
        self._can_be_analysed = False

    def values(self, z: Floats) -> tuple[float, Floats]:
        if self._trial is not None and self._can_be_analysed and self._turns_to(z):
            super().gradients(self._trial)
            self._line_start = self._trial
        found = super().values(z)
        self._trial = z
        self._can_be_analysed = found is not None
        return found or self._state.rejection

    def gradients(self, z: Floats) -> tuple[Floats, Floats]:
        objective, constraints = self.values(z)
        found = None
        if self._can_be_analysed:
            is_iteration = self.done or self._is_better(objective, constraints)
            found = super().gradients(z) if is_iteration else self._of_trial(z)
        return found or (self._state.current.gradient, self._state.current.jacobian)

    def _of_trial(self, z: Floats) -> tuple[Floats, Floats] | None:
        try:
            return self._state.scaled.gradients(z)
        except BaseException as error:
            self._raised = error
            return None

    def _turns_to(self, z: Floats) -> bool:
        """Whether a design lies off the line through the latest trial."""
        assert self._trial is not None
        old, new = self._trial - self._line_start, z - self._line_start
        if not old.any():
            return False
        across = new - old * (old @ new) / (old @ old)
        return bool(np.linalg.norm(across) > _ON_THE_LINE * np.linalg.norm(old))

    def _is_better(self, objective: float, constraints: Floats) -> bool:
        """Whether it has less violation than the current design, or else a lower objective."""
        state = self._state
        violation = float(state.scaled.rows.violations(constraints).max(initial=0.0))
        allowed = state.feasibility_tolerance
        current = max(state.current.record.violation, allowed), state.current.objective
        return (max(violation, allowed), objective) < current

    def finish(self) -> None:
        if self._trial is not None and self._can_be_analysed:
            super().gradients(self._trial)  # an optimizer ends at its last design
        super().finish()
