"""The designs on an optimizer's way."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from goldfish.files.archive import Arrays
from goldfish.values import Floats, frozen

_COLUMNS = ("objective", "violation", "optimality", "x")


@dataclass(frozen=True)
class Iteration:
    """One design on the way; iteration 0 is the start.

    Attributes:
        objective: In physical units, and with its own sign if it is maximized.
        violation: By how much the worst constraint is broken, relative to its limit.
        optimality: The scaled slope of the objective that no constraint or bound opposes.
        x: The design vector.
    """

    iteration: int
    objective: float
    violation: float
    optimality: float
    x: Floats = field(repr=False, compare=False)


def history_arrays(history: Sequence[Iteration]) -> Arrays:
    """A history as files hold it."""
    return {
        f"history/{name}": np.array([getattr(record, name) for record in history])
        for name in _COLUMNS
    }


def history_from(arrays: Arrays) -> tuple[Iteration, ...]:
    """The reverse of `history_arrays`."""
    rows = zip(*(arrays[f"history/{name}"] for name in _COLUMNS), strict=True)
    return tuple(
        Iteration(k, float(objective), float(violation), float(optimality), frozen(x))
        for k, (objective, violation, optimality, x) in enumerate(rows)
    )
