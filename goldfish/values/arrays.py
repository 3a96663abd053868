"""The types of arrays, and read-only copies."""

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
