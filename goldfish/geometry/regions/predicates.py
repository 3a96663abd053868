"""Users' functions of position, in each of the forms that they may take."""

import inspect
from collections.abc import Callable
from typing import Any


def of_position(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """Call a user's function with one point, whether it takes ``(x, y, z)`` or an array."""
    parameters = inspect.signature(function).parameters.values()
    required = [p for p in parameters if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]
    if len(required) == 3:
        return lambda point: function(*point)

    def call(point: Any) -> Any:
        try:
            return function(point)
        except IndexError:  # written for rows of points, as in p[:, 0]
            return function(point[None])

    return call
