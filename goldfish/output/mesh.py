"""The quadrilaterals on which surfaces are shown."""

import numpy as np

from goldfish.geometry.geometry import Geometry
from goldfish.splines.extraction import lagrange_grid
from goldfish.values import Ints


def quadrilaterals(geometry: Geometry) -> Ints:
    """The corners ``(cells, 4)`` of the cells between the `lagrange_sites`, about the normal."""
    cells, start = [], 0
    for patch in geometry:
        m, n = lagrange_grid(patch).shape[:2]
        corner = start + np.arange(m * n).reshape(m, n)[:-1, :-1].reshape(-1, 1)
        cells.append(corner + np.array([0, n, n + 1, 1]))
        start += m * n
    return np.concatenate(cells)
