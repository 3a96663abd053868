"""A direction as the user may give it."""

from typing import Any

import numpy as np

from goldfish.errors import ModelError
from goldfish.values.arrays import Floats
from goldfish.values.checks import vector


def unit_vector(direction: Any, what: str) -> Floats:
    """From ``"x"``, ``"y"``, ``"z"``, or a vector of any length."""
    if isinstance(direction, str):
        if direction not in ("x", "y", "z"):
            raise ModelError(f"{what} must be 'x', 'y', 'z' or a vector, but is {direction!r}.")
        return np.eye(3)["xyz".index(direction)]
    along = vector(direction, what)
    if not along.any():
        raise ModelError(f"{what} is zero. Give 'z' or a vector.")
    return along / np.linalg.norm(along)


def kept_direction(direction: Any, owner: str) -> Any:
    """A checked direction, which later changes to the user's list leave alone."""
    unit_vector(direction, f"The direction of {owner}")
    if isinstance(direction, str | tuple):
        return direction
    return tuple(np.asarray(direction, float).tolist())
