"""Compiles the loops that every analysis needs, into the cache: ``python -m goldfish.precompile``.

A first run starts this by itself, on a second core.
"""

from collections.abc import Iterator
from typing import Any

from numba import boolean, float64, int32, int64, types

import goldfish.analysis.shell  # noqa: F401 (a caller of `load_usual_code` needs it next)
from goldfish.engines.native import cell_loops, element_loops
from goldfish.geometry.junctions import contact, crossing
from goldfish.geometry.junctions.tiles import Tiles
from goldfish.linalg import front_loops
from goldfish.linalg.fronts import Plan
from goldfish.runtime.first_run import mark_as_done
from goldfish.splines import atlas, basis, grids, projection

# Contiguous arrays of floats and of integers, by the number of their axes.
F1, F2, F3, F4, F5 = (types.Array(float64, axes, "C") for axes in range(1, 6))
I1, I2, I3 = (types.Array(int64, axes, "C") for axes in (1, 2, 3))

_ATLAS = types.NamedTuple((I2, F1, F1, F2), atlas.Atlas)
_TILES = types.NamedTuple((F2, F3), Tiles)
_CONTACT = types.NamedTuple(
    (int64, int64, float64, int64, types.UniTuple(float64, 4), float64, float64), contact.Contact
)
# These three start the arguments of several loops: the data, and a range within it.
_BATCHES = (types.NamedTuple((I3, F3, F5, F5, F3, F3), element_loops.Batches), int64, int64)
_CELLS = (types.NamedTuple((I1, I1, I1, I1, F1, int64), cell_loops.Cells), int64, int64)
_FRONTS = (types.NamedTuple((I2, I1, I1, I1, I1, I2, I1), Plan), int64, int64)

USUAL_LOOPS: list[tuple[Any, tuple[Any, ...]]] = [
    (atlas._interpolate, (_ATLAS, F2, I1, F2, int64)),
    (basis._local_bases, (F1, int64, F1)),
    (grids._sum_on_grid, (F3, I1, F2, I1, F2, F3, F4)),
    (projection.project, (_ATLAS, I1, F2, F2)),
    (contact.contacts, (_ATLAS, _CONTACT, F1, _TILES, _TILES)),
    (crossing.crossing_points, (_ATLAS, int64, int64, _TILES, _TILES, float64, float64)),
    (element_loops.gather, (*_BATCHES, F2, F3, F1)),
    (element_loops.scatter_vector, (*_BATCHES, F2, I2, float64, F2, F1)),
    (atlas._tabulate, (_ATLAS, I1, F2, int64)),
    (atlas._spans, (_ATLAS, I1, F2)),
    (cell_loops.compress, (I1, I2, F3)),
    (cell_loops.block_positions, (I1, I1, I1, I1)),
    (
        element_loops.scatter_matrix,
        (*_BATCHES, F2, I3, boolean, float64, int32[:, :, :, ::1], F2, F1),
    ),
    (cell_loops.gather, (*_CELLS, F2, F3)),
    (cell_loops.scatter_matrix, (*_CELLS, F2, I3, float64, I1, int32[::1], F2, F1)),
    (front_loops.factorize_definite, (*_FRONTS, int64, F3, F2, F1, F1, F1)),
    (front_loops.substitute_fronts, (*_FRONTS, boolean, F1, F1, F1)),
    (cell_loops.scatter_vector, (*_CELLS, F2, I1, I1, float64, F2)),
]
"""Loops with the types of their arguments, in the order in which an analysis comes to them."""


def load_usual_code() -> Iterator[None]:
    """Load the loops one at a time, for a caller that has to wait."""
    for loop, arguments in USUAL_LOOPS:
        yield
        loop.compile(arguments)


def main() -> None:
    """Compile from the end of the list, so as to meet the analysis that works from its start."""
    for loop, arguments in reversed(USUAL_LOOPS):
        loop.compile(arguments)
    mark_as_done()


if __name__ == "__main__":
    main()
