"""The connected parts of a geometry."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry


def joined_groups(geometry: Geometry) -> list[tuple[int, ...]]:
    """The positions of the patches of each connected part, ordered by their first patches.

    It reads the `traces`, so it builds no quadrature meshes and does not warn of near misses.
    """
    pairs = np.array([trace.patches for trace in geometry.traces], int).reshape(-1, 2)
    graph = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(geometry),) * 2)
    count, labels = connected_components(graph, directed=False)
    return [tuple(np.flatnonzero(labels == label).tolist()) for label in range(count)]
