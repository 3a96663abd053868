"""Recovers the stress beside a junction that runs through the elements of a patch.

The true stress jumps along such a curve, and so does its slope. The computed one is smooth, and
overshoots. But its means under the splines that it is made of are right, as Galerkin's method
makes the error orthogonal to those. So a polynomial with a jump and a kink along the curve is
fitted to the means around each element. This is the patch recovery of Zienkiewicz and Zhu (IJNME
33, 1992), with means in place of their points and with the jump in the polynomial.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from goldfish.geometry.junctions.junction import Junction
from goldfish.geometry.patches.conforming import BESIDE_A_LINE
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import basis_matrix, clamped_knots, gauss, subdivide
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints

# Distances are in elements.
_POLLUTED = 3.0
"""The overshoot falls about fourfold with each element, and so is below 1% this far away."""
_WINDOW = 4.0
"""Means this near are fitted. With fewer, a steep junction leaves over 2% of the jump."""
_OVERSHOOT = 0.25
"""The largest overshoot within an element of a junction, as a share of the stress."""
_DECAY = 0.4
"""At most this share of the overshoot is left with each further element."""
_INSIDE = 0.5
"""A junction ends inside a patch if its end is further than this from every edge."""
_CURVE_PARTS = 4
"""Each chord of a junction is cut into so many, as distances are taken from the nearest point."""
_CHORD = 0.5
"""The longest chord of a line of support or load, which is then as fine as a junction."""
_REPEATED = 1e-6
"""A shorter chord has no direction."""
_SAME_CURVE = 0.05
"""Polylines this near are one curve. A chord of half an element that turns 45° is so far off it."""
_PARTS = 8
"""The fitted functions are integrated on so many parts of each side of an element."""
_MOST_GAIN = 12.0
"""A fit whose weights add up to more magnifies errors, as between two junctions that are only an
element or two apart. Beside a single one they add up to about 5."""
_RANK_TOLERANCE = 1e-10
"""A singular value of the scaled fit below this share of the largest counts as zero."""
_REPRODUCED = 1e-3
"""A fit is determined at a point if it gives its own terms back to this share of their size."""

_SMOOTH_TERMS = 6
"""The first so many of the `_terms` are the quadratic; the rest make the jump and the kink."""
_ALL_TERMS = 9
_ALONG_SQUARED = 5
"""The place among the `_terms` of the square of the distance along the curve."""


def cut_curves(
    geometry: Geometry,
    lines: Mapping[int, Sequence[Floats]] | None = None,
    junctions: Sequence[Junction] | None = None,
) -> dict[int, list[Floats]]:
    """For each patch that has some: the curves through its elements, as parameters (n, 2).

    They are its `junctions`, by default all, and the `lines` along which supports or loads act on
    it. A line that runs along another curve is counted once, as the longer of the two.
    """
    found: dict[int, list[Floats]] = {}
    for junction in geometry.junctions if junctions is None else junctions:
        for side, index in enumerate(junction.outline.patch[0].tolist()):
            uv = junction.outline.uv[:, side]
            if cuts_elements(geometry.patches[index], uv):
                found.setdefault(index, []).append(uv)
    for index, polylines in (lines or {}).items():
        patch = geometry.patches[index]
        for polyline in polylines:
            uv = _in_short_chords(patch, polyline)
            known = found.get(index, [])
            if len(uv) > 1 and cuts_elements(patch, uv) and not _runs_along(patch, uv, known):
                found[index] = [*(old for old in known if not _runs_along(patch, old, [uv])), uv]
    return found


def _in_short_chords(patch: Patch, uv: Floats) -> Floats:
    """A polyline without repeated points, and with no chord longer than `_CHORD`."""
    lengths = np.linalg.norm(np.diff(_element_coordinates(patch, uv), axis=0), axis=1)
    parts = [uv[:1]]
    for start, end, length in zip(uv[:-1], uv[1:], lengths, strict=True):
        parts.append(np.linspace(start, end, int(np.ceil(length / _CHORD - _REPEATED)) + 1)[1:])
    return np.vstack(parts)


def _runs_along(patch: Patch, uv: Floats, curves: Sequence[Floats]) -> bool:
    """Whether all points of a polyline lie on some others."""
    points = _element_coordinates(patch, uv)
    distances = np.full(len(points), np.inf)
    for curve in curves:
        path = _element_coordinates(patch, curve)
        chords = np.diff(path, axis=0)
        arms = points[:, None] - path[:-1]
        shares = (arms * chords).sum(axis=2) / ((chords**2).sum(axis=1) + _REPEATED**2)
        offsets = arms - shares.clip(0, 1)[..., None] * chords
        distances = np.minimum(distances, np.linalg.norm(offsets, axis=2).min(axis=1))
    return bool(distances.max() <= _SAME_CURVE)


def cuts_elements(patch: Patch, uv: Floats) -> bool:
    """Whether a curve leaves the patch's edges and joints, along which the stress can jump."""
    offsets = []
    for axis in range(2):
        lines = _in_elements(patch, axis, np.array([0, *patch.joints(axis), 1]))
        curve = _in_elements(patch, axis, uv[:, axis])
        offsets.append(abs(curve[:, None] - lines).min(axis=1))
    return bool(np.minimum(*offsets).max() > BESIDE_A_LINE)


def _in_elements(patch: Patch, axis: int, values: Floats) -> Floats:
    """Parameters, counted in elements."""
    return np.interp(values, patch.breaks[axis], np.arange(len(patch.breaks[axis])))


def _element_coordinates(patch: Patch, uv: Floats) -> Floats:
    """Parameters ``(n, 2)``, counted in elements."""
    return np.column_stack([_in_elements(patch, axis, uv[:, axis]) for axis in range(2)])


class _Curve:
    """A junction on one patch, with coordinates across and along it."""

    def __init__(self, patch: Patch, uv: Floats) -> None:
        marks = np.arange(len(uv))
        finer = subdivide(marks.astype(float), _CURVE_PARTS)
        self.uv = np.column_stack([np.interp(finer, marks, column) for column in uv.T])
        self._points = patch(self.uv[:, 0], self.uv[:, 1])
        chords = np.linalg.norm(np.diff(self._points, axis=0), axis=1)
        self._lengths = np.append(0.0, np.cumsum(chords))
        self._tangents = _unit(np.gradient(self._points, axis=0))
        jets = patch.jet(self.uv[:, 0], self.uv[:, 1], rows=3)
        self._conormals = _unit(np.cross(np.cross(jets[:, 1], jets[:, 2]), self._tangents))
        self._tree = cKDTree(self._points)

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        """The signed distance of some points from the curve, and how far along it they lie."""
        nearest = self._tree.query(points)[1]
        arms = points - self._points[nearest]
        along = (arms * self._tangents[nearest]).sum(axis=-1)
        distance = np.linalg.norm(arms - along[..., None] * self._tangents[nearest], axis=-1)
        side = np.sign((arms * self._conormals[nearest]).sum(axis=-1))
        return side * distance, self._lengths[nearest] + along


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + np.finfo(float).tiny)


def _terms(across: Floats, along: Floats, step: Floats) -> Floats:
    """For one curve: six terms of a quadratic, and three that vanish on one side of it."""
    smooth = [np.ones_like(across), across, along, across**2, across * along, along**2]
    return np.array([*smooth, step, step * across, step * along])


class _Splines:
    """The splines along one parameter that a strain is made of, some degrees below the patch's.

    Attributes:
        of_gauss_points: The matrix from values at the Gauss points to their means.
        of_parts: The same from values on the parts of the elements.
        centres: Of the splines, in elements.
    """

    def __init__(self, patch: Patch, axis: int, derivatives: int) -> None:
        breaks, repeats = np.unique(patch.knots[axis], return_counts=True)
        degree = patch.degree[axis] - derivatives
        knots = clamped_knots(breaks, degree, np.minimum(repeats[1:-1], degree + 1))

        def averaging(points: Floats, weights: Floats) -> Floats:
            weighted = basis_matrix(knots, degree, points).T * weights.ravel()
            return weighted / weighted.sum(axis=1, keepdims=True)

        parts, widths = gauss(subdivide(breaks, _PARTS), 1)
        self.of_gauss_points = averaging(*gauss(breaks, max(patch.degree) + 1))
        self.of_parts = averaging(parts, widths)
        self.centres = _in_elements(patch, axis, self.of_parts @ parts.ravel())
        self._seams = _in_elements(patch, axis, patch.joints(axis))

    def around(self, centre: float, element: int) -> Ints:
        """The splines of a window, which reaches over no seam from an element."""
        blocks = np.searchsorted(self._seams, self.centres)
        own_block = np.searchsorted(self._seams, element + 0.5)
        return np.flatnonzero((blocks == own_block) & (abs(self.centres - centre) <= _WINDOW))


class Recovery:
    """The recovery on one patch.

    Args:
        patch: The patch.
        curves: Its `cut_curves`.
        singular: The parameters ``(n, 2)`` of concentrated forces on it. No polynomial fits the
            stress near those, nor near a junction that ends inside the patch, so it stays.
    """

    def __init__(self, patch: Patch, curves: Sequence[Floats], singular: Floats) -> None:
        self._patch = patch
        self._curves = [_Curve(patch, uv) for uv in curves]
        self._paths = [_element_coordinates(patch, curve.uv) for curve in self._curves]
        ends = np.vstack([path[[0, -1]] for path in self._paths])
        inside = (np.minimum(ends, patch.elements - ends) > _INSIDE).all(axis=1)
        self._singular = np.vstack([_element_coordinates(patch, singular), ends[inside]])
        # Membrane strains have first derivatives, and bending strains second ones.
        self._splines = {
            derivatives: (_Splines(patch, 0, derivatives), _Splines(patch, 1, derivatives))
            for derivatives in (1, 2)
        }
        self._fits: dict[tuple[int, int, int], _Fit | None] = {}

    @cached_property
    def gauss_points(self) -> Floats:
        """The parameters ``(n, 2)`` at which the computed stress is read, v running fastest."""
        count = max(self._patch.degree) + 1
        u, v = (gauss(breaks, count)[0].ravel() for breaks in self._patch.breaks)
        return np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2)

    @cached_property
    def _term_means(self) -> dict[int, Floats]:
        """The means ``(curves, 9, splines in u, splines in v)`` of each curve's `_terms`."""
        u, v = (gauss(subdivide(breaks, _PARTS), 1)[0] for breaks in self._patch.breaks)
        points = self._patch(u, v.T)
        means: dict[int, list[Floats]] = {1: [], 2: []}
        for curve in self._curves:
            across, along = curve.coordinates(points)
            # The step is the share of each part that lies beyond the curve.
            width = np.hypot(*np.gradient(across)) + np.finfo(float).tiny
            step = (0.5 + across.clip(-width, width) / width).clip(0, 1)
            terms = _terms(across, along, step)
            for derivatives, (in_u, in_v) in self._splines.items():
                means[derivatives].append(in_u.of_parts @ terms @ in_v.of_parts.T)
        return {derivatives: np.array(values) for derivatives, values in means.items()}

    def _fit(self, element: tuple[int, int], derivatives: int) -> "_Fit | None":
        """The fit for one element; `None` if its stress is to stay as it is."""
        middle = np.add(element, 0.5)
        if min(self._curve_distances(middle)) > _POLLUTED:
            return None
        # The window lies halfway between the element and the nearest point of a curve.
        path = np.vstack(self._paths)
        nearest = path[np.linalg.norm(path - middle, axis=1).argmin()]
        centre = (middle + nearest) / 2
        if (abs(self._singular - centre).max(axis=1) <= _WINDOW).any():
            return None
        in_u, in_v = self._splines[derivatives]
        i = in_u.around(centre[0], element[0])
        j = in_v.around(centre[1], element[1])
        distances = self._curve_distances(centre)
        curves = [k for k in np.argsort(distances).tolist() if distances[k] <= _WINDOW + 1]
        means = _selected(
            self._term_means[derivatives][np.ix_(curves, np.arange(_ALL_TERMS), i, j)]
        )
        # Across a strip of one element there are too few means for a parabola along the curve.
        kept = np.ones(len(means), bool)
        kept[_ALONG_SQUARED] = min(len(i), len(j)) > 2
        means = means[kept]
        # Least squares with Gaussian weights, on columns that are scaled to length one.
        squares = (in_u.centres[i, None] - centre[0]) ** 2 + (in_v.centres[j] - centre[1]) ** 2
        weights = np.exp(-squares / _WINDOW**2).ravel()
        matrix = means.reshape(len(means), -1).T
        scales = np.linalg.norm(matrix, axis=0) + np.finfo(float).tiny
        weighted = matrix / scales * weights[:, None]
        inverse = np.linalg.pinv(weighted, rcond=_RANK_TOLERANCE) * weights
        splines = (i[:, None] * len(in_v.centres) + j).ravel()
        return _Fit(curves, kept, splines, matrix, inverse / scales[:, None])

    def _curve_distances(self, place: Floats) -> list[float]:
        """From a place to each curve, in elements and in the maximum norm."""
        return [abs(path - place).max(axis=1).min() for path in self._paths]

    @cached_property
    def means(self) -> dict[int, sparse.csr_matrix]:
        """By `derivatives`: the matrix from a stress at the `gauss_points` to its means."""
        return {
            derivatives: sparse.kron(*(sparse.csr_matrix(s.of_gauss_points) for s in both), "csr")
            for derivatives, both in self._splines.items()
        }

    def weights(self, uv: Floats, side: Floats, derivatives: int) -> sparse.csr_matrix:
        """The matrix from the `means` of a stress to the recovered one at some points.

        Its row is empty where the computed stress stays.

        Args:
            uv: The points.
            side: For each, a small distance to add across the curves, which picks a side of them.
            derivatives: 1 for the membrane stress, and 2 for the bending stress.
        """
        values = [np.zeros(0)]
        points = [np.zeros(0, int)]
        splines = [np.zeros(0, int)]
        terms = self._terms_at(uv, side)
        for element, own in self._by_element(uv):
            key = (*element, derivatives)
            if key not in self._fits:
                self._fits[key] = self._fit(element, derivatives)
            fit = self._fits[key]
            if fit is not None:
                rows, sound = fit.rows(_selected(terms[fit.curves][..., own])[fit.kept].T)
                values.append(rows[sound].ravel())
                points.append(np.repeat(own[sound], len(fit.splines)))
                splines.append(np.tile(fit.splines, sound.sum()))
        entries = np.concatenate(values), (np.concatenate(points), np.concatenate(splines))
        result = sparse.csr_matrix(entries, shape=(len(uv), self.means[derivatives].shape[0]))
        result.eliminate_zeros()
        return result

    def _terms_at(self, uv: Floats, side: Floats) -> Floats:
        """The `_terms` ``(curves, 9, points)`` at some points, each on its `side`."""
        points = self._patch(uv[:, 0], uv[:, 1])
        terms = []
        for curve in self._curves:
            across, along = curve.coordinates(points)
            step = np.where(across + side > 0, 1.0, 0.0)
            terms.append(_terms(across, along, step))
        return np.array(terms)

    def _by_element(self, uv: Floats) -> Iterator[tuple[tuple[int, int], Ints]]:
        """Each element that holds some of the points, with their numbers."""
        last = np.subtract(self._patch.elements, 1)
        elements = np.minimum(_element_coordinates(self._patch, uv).astype(int), last)
        numbers = np.ravel_multi_index(tuple(elements.T), self._patch.elements)
        order = np.argsort(numbers, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            yield (int(elements[own[0], 0]), int(elements[own[0], 1])), own

    def least_shares(self, uv: Floats) -> Floats:
        """The share of the computed stress at some points that cannot be an overshoot."""
        tree = cKDTree(np.vstack(self._paths))
        distances, _ = tree.query(_element_coordinates(self._patch, uv), p=np.inf)
        return 1 / (1 + _OVERSHOOT * _DECAY ** (distances - 1).clip(min=0))

    def lies_on_curves(self, uv: Floats, reach: float) -> np.ndarray:
        """Which points are within a distance of a curve, and so have two sides."""
        points = self._patch(uv[:, 0], uv[:, 1])
        return np.any([abs(curve.coordinates(points)[0]) < reach for curve in self._curves], axis=0)


def _selected(terms: Floats) -> Floats:
    """From the `_terms` of some curves: the quadratic of the first, and the jumps of all."""
    return np.concatenate([terms[0, :_SMOOTH_TERMS], *terms[:, _SMOOTH_TERMS:]])


@dataclass(frozen=True)
class _Fit:
    """A weighted least-squares fit of some `curves`' `kept` terms to the means of `splines`."""

    curves: list[int]
    kept: np.ndarray
    splines: Ints
    matrix: Floats
    inverse: Floats

    def rows(self, terms: Floats) -> tuple[Floats, np.ndarray]:
        """The weights of the means at points with these terms; and at which the fit is sound."""
        rows = terms @ self.inverse
        # With too few means the fit is not unique, and does not give its own terms back.
        sizes = abs(self.matrix).max(axis=0) + abs(terms)
        determined = (abs(rows @ self.matrix - terms) <= _REPRODUCED * sizes).all(axis=1)
        return rows, determined & (abs(rows).sum(axis=1) <= _MOST_GAIN)
