"""How far sliding junctions are from leaving their patches, where a search must know that.

A search can move along such a limit only if it is given as a constraint, as Zhao, Hwang and Chen
(arXiv 2407.00185) bound the junctions' parameters. Two kinds have one. A crossing on a single patch
may have its optimum at the edge, as when two plates shed the parts that overhang. And a junction
that starts on a border, as a tip rib's does, would otherwise block every step of the others.
"""

import numpy as np
from scipy import sparse

from goldfish.geometry.sliding.junctions import SlidingJunctions, per_row
from goldfish.values import Floats, Ints


class Clearances:
    """Those to the sides of some junctions, near their ends and in their middles.

    Args:
        junctions: Those that slide.
        marks: Their places at the start, where no clearance counts as less than zero.

    Attributes:
        labels: What each keeps.
    """

    def __init__(self, junctions: SlidingJunctions, marks: Floats) -> None:
        self._junctions = junctions
        starts, stops = junctions.firsts[:-1], junctions.firsts[1:]
        is_tried = np.isin(junctions.point_of_mark, [starts + 1, (starts + stops) // 2, stops - 2])
        tried = np.flatnonzero(is_tried).repeat(2)
        tangents = junctions.tangents[junctions.point_of_mark[tried]]
        signs = np.tile([[1.0], [-1.0]], (len(tried) // 2, 1))
        outward = signs * np.cross(junctions.normals[tried], tangents)
        is_kept = junctions.at_borders(marks, tried, outward) | _cross_one_patch(junctions, tried)
        self._chosen = tried[is_kept]
        self._outward = outward[is_kept]
        self.labels = [self._label(mark) for mark in self._chosen.tolist()]
        if self.labels:
            self._allowed = self._borders(marks)[0].clip(min=0)

    def _label(self, mark: int) -> str:
        junctions = self._junctions
        pair = junctions.sites.patch[junctions.point_of_mark[mark]].tolist()
        on = junctions.geometry.label(int(junctions.patch_of_mark[mark]))
        return f"the junction of {junctions.geometry.label(*pair)} on {on}"

    def _borders(self, marks: Floats) -> tuple[Floats, Floats]:
        return self._junctions.places_of(marks[self._chosen], self._chosen).borders(self._outward)

    def at(self, marks: Floats) -> tuple[Floats, sparse.csr_matrix]:
        """Their values, and their derivatives by the flat marks."""
        beyond, slopes = self._borders(marks)
        selection = sparse.identity(len(marks), format="csr")[self._chosen]
        return self._allowed - beyond, -per_row(slopes) @ sparse.kron(selection, np.eye(3), "csr")


def _cross_one_patch(junctions: SlidingJunctions, marks: Ints) -> np.ndarray:
    """Whether each of some marks is of a crossing, on a sheet that is one open patch."""
    patches = junctions.patch_of_mark[marks]
    sheet_of = junctions.sheets.of_patch
    closed = [own.patches[0] for own in junctions.fixed if own.patches[0] == own.patches[1]]
    is_single = (np.bincount(sheet_of)[sheet_of[patches]] == 1) & ~np.isin(patches, closed)
    return is_single & np.isin(junctions.point_of_mark[marks], junctions.crossing)
