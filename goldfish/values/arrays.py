"""The types of arrays, read-only copies, and products of many short vectors."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.int64]


def frozen(values: Any) -> Floats:
    """A read-only, contiguous copy."""
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array


def dots(first: Floats, second: Floats) -> Floats:
    """The scalar products along the last axis. On a short one, `sum` takes three times as long."""
    return np.einsum("...c,...c->...", first, second)


def norms(vectors: Floats) -> Floats:
    """The lengths along the last axis; likewise faster than `np.linalg.norm`."""
    return np.sqrt(dots(vectors, vectors))
