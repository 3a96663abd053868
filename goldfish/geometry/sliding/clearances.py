"""How far the junctions of crossing patches are from leaving them.

An optimum may lie just there, as when two plates shed the parts that overhang their junction. A
search can settle on such a limit only if it is given as a constraint, as Zhao, Hwang and Chen
(arXiv 2407.00185) bound the junctions' parameters. A sheet of several patches has none to bound.
"""

import numpy as np
from scipy import sparse

from goldfish.geometry.sliding.junctions import SlidingJunctions, per_row
from goldfish.values import Floats


class Clearances:
    """Those to either side of each crossing, at its ends and in its middle.

    Args:
        junctions: Those that slide.
        marks: Their places at the start, where no clearance counts as less than zero.

    Attributes:
        labels: What each keeps.
    """

    def __init__(self, junctions: SlidingJunctions, marks: Floats) -> None:
        self._junctions = junctions
        self.labels: list[str] = []
        geometry = junctions.geometry
        closed = {own.patches[0] for own in junctions.fixed if own.patches[0] == own.patches[1]}
        is_single = np.bincount(junctions.sheets.of_patch)[junctions.sheets.of_patch] == 1
        chosen: list[int] = []
        firsts = junctions.firsts.tolist()
        for curve, first, stop in zip(junctions.curves, firsts, firsts[1:], strict=False):
            for point in () if curve.is_edge else (first + 1, (first + stop) // 2, stop - 2):
                met, own = np.flatnonzero(junctions.point_of_mark == point).tolist()
                for mark, patch in zip((own, met), curve.patches, strict=True):
                    if is_single[patch] and patch not in closed:
                        chosen += [mark, mark]
                        pair = geometry.label(*curve.patches)
                        self.labels += [f"the junction of {pair} on {geometry.label(patch)}"] * 2
        self._chosen = np.array(chosen, np.int64)
        if chosen:
            tangents = junctions.tangents[junctions.point_of_mark[chosen]]
            signs = np.tile([[1.0], [-1.0]], (len(chosen) // 2, 1))
            self._outward = signs * np.cross(junctions.normals[chosen], tangents)
            self._allowed = self._borders(marks)[0].clip(min=0)

    def _borders(self, marks: Floats) -> tuple[Floats, Floats]:
        return self._junctions.places_of(marks[self._chosen], self._chosen).borders(self._outward)

    def at(self, marks: Floats) -> tuple[Floats, sparse.csr_matrix]:
        """Their values, and their derivatives by the flat marks."""
        beyond, slopes = self._borders(marks)
        selection = sparse.identity(len(marks), format="csr")[self._chosen]
        return self._allowed - beyond, -per_row(slopes) @ sparse.kron(selection, np.eye(3), "csr")
