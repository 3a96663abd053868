"""Which of the curves that the search finds join a geometry's patches."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from goldfish.errors import warn
from goldfish.geometry.junctions.search import NearMiss, Search, Trace
from goldfish.geometry.patches.faces import CUT
from goldfish.values import listing

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry


def search(geometry: Geometry) -> tuple[list[Trace], list[NearMiss]]:
    """The curves along which patches are joined, and the edges that just fail to be."""
    slack = np.array([piece.slack for piece in geometry.pieces])
    finder = Search(geometry.patches, geometry.atlas, geometry.tolerance, slack)
    traces = finder.traces()
    misses = [miss for miss in finder.near_misses(traces) if _may_be_meant(geometry, miss.patches)]
    return [trace for trace in traces if may_join(geometry, trace.patches)], misses


def may_join(geometry: Geometry, patches: tuple[int, int]) -> bool:
    """Whether two patches are joined where they meet, and have not been `unjoined`."""
    first, second = sorted(geometry.pieces[index].face for index in patches)
    if (first, second) not in geometry.apart:
        return True
    # The pieces of a face stay together, unless one patch is to be parted from itself.
    return first == second and patches[0] != patches[1]


def _may_be_meant(geometry: Geometry, patches: tuple[int, int]) -> bool:
    """Whether two patches that nearly meet may have been meant to; a narrow cut-out was not."""
    first, second = (geometry.pieces[index] for index in patches)
    is_cut_out = first.face == second.face and CUT in first.sides
    return may_join(geometry, patches) and not is_cut_out


def warn_of_near_misses(geometry: Geometry) -> None:
    """Name the patches that a somewhat larger tolerance would join."""
    named = [f"{geometry.label(*miss.patches)} by {miss.gap:.3g}" for miss in geometry.near_misses]
    if named:
        warn(
            f"These nearly meet, but are not joined, as the tolerance is {geometry.tolerance:.3g}: "
            f"{listing(named, 20, '; ')}. To join them, give the geometry a larger tolerance."
        )
