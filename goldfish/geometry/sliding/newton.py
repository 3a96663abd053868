"""Newton's method from a known shape to another, in as many steps as that needs."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from goldfish.errors import ModelError
from goldfish.values import Floats

State = TypeVar("State")

_STEPS = (1, 4, 16)
"""The numbers of steps that are tried. One nearly always serves."""
MOST_ITERATIONS = 15
"""Of one step. Where it converges at all, it takes three to six."""


class SlidingError(ModelError):
    """A shape has moved a face off the one that it slides on, or into another."""


def followed(
    solve: Callable[[State, Floats], State], state: State, start: Floats, end: Floats
) -> State:
    """The state at the control points `end`, from that at `start`.

    `solve` takes a state to other control points, or raises a `SlidingError`.
    """
    for count in _STEPS:
        try:
            found = state
            for share in np.arange(1, count) / count:
                found = solve(found, start + share * (end - start))
            return solve(found, end)
        except SlidingError as error:
            failure = error
    raise failure
