"""A curve along which two patches are joined, with the points at which it is integrated."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy import sparse

from goldfish.geometry.junctions.search import Trace
from goldfish.geometry.patches.faces import Position
from goldfish.geometry.points.lines import Line
from goldfish.geometry.points.polylines import arc_lengths
from goldfish.geometry.points.sites import Means, Sites, line_parameters
from goldfish.splines.atlas import Atlas, interpolate
from goldfish.splines.basis import clamped_knots, gauss, greville, local_basis
from goldfish.splines.patch import Patch
from goldfish.splines.projection import project
from goldfish.splines.roundoff import SAME_PARAMETER
from goldfish.values import Floats, Ints, norms

_CHORDS_PER_INTERVAL = 16
"""A Gauss rule spans about so many chords of a trace at most, as a winding curve needs more points
than its elements alone would give it."""
_ALONG_A_KNOT = 1e-3
"""Of the shortest element. A curve that passes a knot line by less runs along it."""
_SLIVER = 1e-5
"""Of the curve. Cuts that are nearer are one knot, as both patches of a matching mesh give it."""
_SEAM_CHORDS = 32
"""The least number along a seam, as on the traces that the search finds."""


@dataclass(frozen=True, eq=False)
class Junction:
    """A curve along which two patches are joined.

    Attributes:
        patches: The indices of the two patches, the lower first. They are equal where a closed
            patch meets itself.
        length: The length of the curve.
        gap: The largest distance between the patches along it.
        curve: Points ``(n, 3)`` from one end to the other.
        nodes: The quadrature mesh, at whose nodes the patches are coupled.
        outline: The points of `curve`, by their parameters on both patches.
    """

    patches: tuple[int, int]
    length: float
    gap: float
    curve: Floats = field(repr=False)
    nodes: Means = field(repr=False)
    outline: Sites = field(repr=False)

    @staticmethod
    def measured(atlas: Atlas, nodes: Means, outline: Sites) -> "Junction":
        """The junction with this quadrature mesh and this polyline, on the given surfaces."""
        a, b = map(Position, sorted(nodes.patch[0].tolist()))
        curve = outline.positions(atlas)
        gaps = [
            nodes.sites.positions(atlas, 0) - nodes.sites.positions(atlas, 1),
            curve - outline.positions(atlas, 1),
        ]
        length = norms(nodes.sites.tangents(atlas)).sum()
        gap = norms(np.concatenate(gaps)).max()
        return Junction((a, b), float(length), float(gap), curve, nodes, outline)


def along_trace(trace: Trace, patches: Sequence[Patch], atlas: Atlas) -> Junction:
    """The junction along a curve, with its quadrature mesh."""
    both = [patches[index] for index in trace.patches]
    # The curve's own parameter runs from 0 to 1, by length in the first patch's parameters.
    marks = arc_lengths(trace.uv[:, 0])
    marks /= marks[-1]
    kept = np.flatnonzero(np.concatenate([[True], marks[1:] > marks[:-1]]))
    marks = marks[kept]
    uv = trace.uv[kept]

    breaks = [_element_breaks(marks, uv[:, side], patch) for side, patch in enumerate(both)]
    degrees = [max(patch.degree) for patch in both]
    mesh = _mesh(breaks, degrees, marks, trace.points, kept)
    even = np.linspace(0, 1, len(marks) // _CHORDS_PER_INTERVAL)
    at, weights = map(np.ravel, gauss(_merged(*breaks, mesh, even), max(degrees) + 1))

    sites = _gauss_sites(atlas, trace.patches, marks, uv, at, weights)
    astride = None if trace.patches[0] == trace.patches[1] else _astride_seams(sites, both)
    if astride is not None:
        sites = astride
        at = np.tile(at, 2)
    outline = Sites(sites.patch[:1].repeat(len(trace.uv), axis=0), trace.uv)
    return Junction.measured(atlas, _means(sites, at, mesh, atlas), outline)


def means_along(line: Line, patch: Patch, atlas: Atlas) -> Means:
    """The quadrature mesh that a junction would have on a line, with its patch on both sides."""
    degree = max(patch.degree)
    breaks = _element_breaks(line.samples, line.at(line.samples)[0], patch)
    mesh = greville(clamped_knots(breaks, degree), degree)
    at, weights = map(np.ravel, gauss(_merged(line.marks, mesh), degree + 1))
    uv, slopes = line.at(at)
    index = np.full((len(at), 2), line.patch, np.int64)
    sites = Sites(index, np.stack([uv, uv], axis=1), slopes * weights[:, None])
    astride = _astride_seams(sites, [patch, patch])
    if astride is None:
        return _means(sites, at, mesh, atlas)
    return _means(astride, np.tile(at, 2), mesh, atlas)


def _element_breaks(marks: Floats, uv: Floats, patch: Patch) -> Floats:
    """The curve's parameters at which it goes from one element of a patch into the next."""
    return _merged(*(_cuts(marks, uv[:, axis], patch.breaks[axis]) for axis in range(2)))


def _mesh(
    breaks: Sequence[Floats], degrees: Sequence[int], marks: Floats, points: Floats, kept: Ints
) -> Floats:
    """The nodes of the quadrature mesh, in the curve's parameter, which is `marks` at `kept`.

    There is one for each basis function of the finer patch along the curve. With more, patches
    that do not match could satisfy the penalty only by hardly bending: they would lock.
    """
    meshes = [
        greville(clamped_knots(own, degree), degree)
        for own, degree in zip(breaks, degrees, strict=True)
    ]
    if len(meshes[0]) != len(meshes[1]) or (meshes[0] == meshes[1]).all():
        return max(meshes, key=len)
    # The evener one serves, whichever patch comes first.
    lengths = arc_lengths(points)[kept]
    return min(meshes, key=lambda mesh: np.diff(np.interp(mesh, marks, lengths)).var())


def _gauss_sites(
    atlas: Atlas, patches: tuple[int, int], marks: Floats, uv: Floats, at: Floats, weights: Floats
) -> Sites:
    """The points `at` the curve's parameters on the first patch, and their feet on the second."""
    guess = np.column_stack([np.interp(at, marks, column) for column in uv.reshape(-1, 4).T])
    first, start = guess[:, :2], guess[:, 2:]
    slopes = (uv[1:, 0] - uv[:-1, 0]) / (marks[1:] - marks[:-1])[:, None]
    step = slopes[np.searchsorted(marks, at) - 1] * weights[:, None]
    index = np.array([patches], np.int64).repeat(len(at), axis=0)
    targets = interpolate(atlas, atlas.points, index[:, 0], first)[:, 0]
    second, _ = project(atlas, index[:, 1].copy(), targets, start.copy())
    # Round-off must not move a point off a line of the patch, or more functions would be coupled.
    second = np.where(abs(second - start) < SAME_PARAMETER, start, second)
    edges = np.round(second)
    second = np.where(abs(second - edges) < SAME_PARAMETER, edges, second)
    return Sites(index, np.stack([first, second], axis=1), step)


def _astride_seams(sites: Sites, both: Sequence[Patch]) -> Sites | None:
    """If points lie on seams: all points twice at half weight, once on each side of those seams."""
    assert sites.step is not None
    if not any(len(patch.joints(axis)) for patch in both for axis in range(2)):
        return None
    after, before = sites.uv.copy(), sites.uv.copy()
    for side, axis in product(range(2), range(2)):
        for value in both[side].joints(axis):
            on_seam = abs(sites.uv[:, side, axis] - value) < SAME_PARAMETER
            after[on_seam, side, axis] = value
            before[on_seam, side, axis] = np.nextafter(value, 0)
    if np.array_equal(after, before):
        return None
    return Sites.join([Sites(sites.patch, uv, sites.step / 2) for uv in (after, before)])


def _means(sites: Sites, at: Floats, mesh: Floats, atlas: Atlas) -> Means:
    """Averages over the hat function of each node of `mesh`; the sites lie `at` along it."""
    assert sites.step is not None
    rows, values = local_basis(clamped_knots(mesh, 1), 1, at)
    shares = values * norms(sites.tangents(atlas))[:, None]
    shares /= np.bincount(rows.ravel(), shares.ravel())[rows]
    # Each site has two entries. Sorted by node, they are the rows of the matrix.
    order = rows.ravel().argsort(kind="stable").astype(np.int32)
    starts = rows.ravel()[order].searchsorted(np.arange(len(mesh) + 1)).astype(np.int32)
    weights = sparse.csr_matrix((shares.ravel()[order], order // 2, starts), (len(mesh), len(at)))
    step = np.zeros((len(mesh), 2))
    np.add.at(step, rows, values[..., None] * sites.step[:, None])
    return Means(sites, weights, sites.patch[:1].repeat(len(mesh), axis=0), step)


def _cuts(marks: Floats, values: Floats, breaks: Floats) -> Floats:
    """The marks at which a polyline of parameter values passes a break."""
    low, high = values.min(), values.max()
    if low == high:
        return breaks[:0]
    # A curve that runs along a knot line would pass it again and again.
    margin = _ALONG_A_KNOT * (breaks[1:] - breaks[:-1]).min()
    inner = breaks[(breaks > low + margin) & (breaks < high - margin)]
    if not len(inner):
        return inner
    above = values[:, None] > inner
    chord, knot = np.nonzero(above[1:] != above[:-1])
    share = (inner[knot] - values[chord]) / (values[chord + 1] - values[chord])
    return marks[chord] + (marks[chord + 1] - marks[chord]) * share


def _merged(*cuts: Floats) -> Floats:
    """Breaks from 0 to 1 at all the cuts, without slivers."""
    marks = np.sort(np.concatenate([[0.0], *cuts]))
    inner = marks[1:]
    gaps = marks[1:] - marks[:-1]
    return np.concatenate([[0.0], inner[(gaps > _SLIVER) & (inner < 1 - _SLIVER)], [1.0]])


def seam_traces(index: int, patch: Patch) -> list[Trace]:
    """The C0 lines of a patch, as curves between their two sides. Uncoupled, they are hinges."""
    traces = []
    for axis in range(2):
        along = patch.samples(1 - axis, _SEAM_CHORDS)
        for value in patch.joints(axis):
            sides = [line_parameters(axis, x, along) for x in (value, np.nextafter(value, 0))]
            traces.append(Trace((index, index), np.stack(sides, axis=1), patch(*sides[0].T)))
    return traces
