"""The optimizer state, for optimizers in compiled code, through which no exception can pass."""

import numpy as np

from goldfish.optimizers.state import OptimizerState
from goldfish.values import Floats


class Callbacks:
    """Values and gradients that never raise. Once `done`, the objective is flat, to end the run."""

    def __init__(self, state: OptimizerState) -> None:
        self._state = state
        self._raised: BaseException | None = None

    @property
    def done(self) -> bool:
        """Whether the optimizer should stop."""
        return self._raised is not None

    def values(self, z: Floats) -> tuple[float, Floats] | None:
        """The objective and constraints, or `None` if the design cannot be analysed."""
        try:
            if not self.done:
                return self._state.values(z)
        except BaseException as error:
            self._raised = error
        return self._state.current.objective, 0 * self._state.current.constraints

    def gradients(self, z: Floats) -> tuple[Floats, Floats] | None:
        """Their derivatives. Optimizers ask for them at the designs that they accept."""
        state = self._state
        try:
            if self.values(z) is None:
                return None
            if not self.done:
                iterate = state.accept(z)
                return iterate.gradient, iterate.jacobian
        except BaseException as error:
            self._raised = error
        return np.zeros(len(z)), state.current.jacobian

    def finish(self) -> None:
        """Raise what was held back, be it `Stop` or an error."""
        if self._raised is not None:
            raise self._raised
