"""A curve along which two patches are joined, with the points at which it is integrated."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy import sparse

from goldfish.geometry.junctions.search import Trace
from goldfish.geometry.patches.faces import Position
from goldfish.geometry.points.sites import Means, Sites, line_parameters
from goldfish.splines.atlas import Atlas, interpolate
from goldfish.splines.basis import clamped_knots, gauss, greville, local_basis
from goldfish.splines.patch import Patch
from goldfish.splines.projection import project
from goldfish.values import Floats


@dataclass(frozen=True, eq=False)
class Junction:
    """A curve along which two patches are joined.

    Attributes:
        patches: The indices of the two patches, the lower first. They are equal where a closed
            patch meets itself.
        length: The length of the curve.
        gap: The largest distance between the patches along it.
        curve: Points ``(n, 3)`` from one end to the other.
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
        length = np.linalg.norm(nodes.sites.tangents(atlas), axis=1).sum()
        gap = np.linalg.norm(np.concatenate(gaps), axis=1).max()
        return Junction((a, b), float(length), float(gap), curve, nodes, outline)


def along_trace(trace: Trace, patches: Sequence[Patch], atlas: Atlas) -> Junction:
    """The junction along a curve, with its quadrature mesh.

    The mesh has one node for each basis function of the finer patch along the curve. With more,
    patches that do not match could satisfy the penalty only by hardly bending: they would lock.
    """
    both = [patches[index] for index in trace.patches]
    marks = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(trace.uv[:, 0], axis=0), axis=1)))
    marks, kept = np.unique(marks / marks[-1], return_index=True)
    uv = trace.uv.reshape(-1, 4)[kept]

    cuts = [_cuts(marks, uv[:, k], both[k // 2].breaks[k % 2]) for k in range(4)]
    breaks, degrees = [_merged(*cuts[:2]), _merged(*cuts[2:])], [max(p.degree) for p in both]
    meshes = [greville(clamped_knots(b, p), p) for b, p in zip(breaks, degrees, strict=True)]
    mesh = max(meshes, key=len)
    if len(meshes[0]) == len(meshes[1]):
        # The evener one serves, whichever patch comes first.
        chords = np.linalg.norm(np.diff(trace.points, axis=0), axis=1)
        lengths = np.append(0.0, np.cumsum(chords))[kept]
        mesh = min(meshes, key=lambda m: np.diff(np.interp(m, marks, lengths)).var())
    pieces = _merged(*breaks, mesh, np.linspace(0, 1, len(marks) // 16))
    at, weights = (x.ravel() for x in gauss(pieces, max(degrees) + 1))

    guess = np.column_stack([np.interp(at, marks, column) for column in uv.T])
    slopes = np.diff(uv[:, :2], axis=0) / np.diff(marks)[:, None]
    step = slopes[np.searchsorted(marks, at) - 1] * weights[:, None]
    index = np.tile(np.array(trace.patches, np.int64), (len(at), 1))
    targets = interpolate(atlas, atlas.points, index[:, 0], guess[:, :2])[:, 0]
    other, _ = project(atlas, index[:, 1].copy(), targets, guess[:, 2:].copy())
    # Round-off must not move a point off a line of the patch, or more functions would be coupled.
    other = np.where(abs(other - guess[:, 2:]) < 1e-9, guess[:, 2:], other)
    other = np.where(abs(other - np.round(other)) < 1e-9, np.round(other), other)
    sites = Sites(index, np.stack([guess[:, :2], other], axis=1), step)
    if trace.patches[0] != trace.patches[1] and (astride := _astride_seams(sites, both)):
        sites, at = astride, np.tile(at, 2)
    outline = Sites(np.tile(index[0], (len(trace.uv), 1)), trace.uv)
    return Junction.measured(atlas, _means(sites, at, mesh, atlas), outline)


def _astride_seams(sites: Sites, both: Sequence[Patch]) -> Sites | None:
    """If points lie on seams: all points twice at half weight, once on each side of those seams."""
    assert sites.step is not None
    if not any(len(patch.joints(axis)) for patch in both for axis in range(2)):
        return None
    after, before = sites.uv.copy(), sites.uv.copy()
    for side, axis in product(range(2), range(2)):
        for value in both[side].joints(axis):
            on_seam = abs(sites.uv[:, side, axis] - value) < 1e-9
            after[on_seam, side, axis] = value
            before[on_seam, side, axis] = np.nextafter(value, 0)
    if np.array_equal(after, before):
        return None
    return Sites.join([Sites(sites.patch, uv, sites.step / 2) for uv in (after, before)])


def _means(sites: Sites, at: Floats, mesh: Floats, atlas: Atlas) -> Means:
    """Averages over the hat function of each node of `mesh`; the sites lie `at` along it."""
    assert sites.step is not None
    rows, values = local_basis(clamped_knots(mesh, 1), 1, at)
    shares = values * np.linalg.norm(sites.tangents(atlas), axis=1)[:, None]
    shares /= np.bincount(rows.ravel(), shares.ravel())[rows]
    # Each site has two entries. Sorted by node, they are the rows of the matrix.
    order = rows.ravel().argsort(kind="stable").astype(np.int32)
    starts = rows.ravel()[order].searchsorted(np.arange(len(mesh) + 1)).astype(np.int32)
    weights = sparse.csr_matrix((shares.ravel()[order], order // 2, starts), (len(mesh), len(at)))
    step = np.zeros((len(mesh), 2))
    np.add.at(step, rows, values[..., None] * sites.step[:, None])
    return Means(sites, weights, np.tile(sites.patch[0], (len(mesh), 1)), step)


def _cuts(marks: Floats, values: Floats, breaks: Floats) -> Floats:
    """The marks at which a polyline of parameter values passes a break."""
    # A curve that runs along a knot line would pass it again and again.
    margin = 1e-3 * (breaks[1:] - breaks[:-1]).min()
    inner = breaks[(breaks > values.min() + margin) & (breaks < values.max() - margin)]
    if not len(inner):
        return inner
    above = values[:, None] > inner
    piece, knot = np.nonzero(above[1:] != above[:-1])
    share = (inner[knot] - values[piece]) / np.diff(values)[piece]
    return marks[piece] + np.diff(marks)[piece] * share


def _merged(*cuts: Floats) -> Floats:
    """Breaks from 0 to 1 at all the cuts, without slivers."""
    marks = np.sort(np.concatenate([[0.0], *cuts]))
    inner, gaps = marks[1:], marks[1:] - marks[:-1]
    return np.concatenate([[0.0], inner[(gaps > 1e-5) & (inner < 1 - 1e-5)], [1.0]])


def seam_traces(index: int, patch: Patch) -> list[Trace]:
    """The C0 lines of a patch, as curves between their two sides. Uncoupled, they are hinges."""
    traces = []
    for axis in range(2):
        along = patch.samples(1 - axis, 32)
        for value in patch.joints(axis):
            sides = [line_parameters(axis, x, along) for x in (value, np.nextafter(value, 0))]
            traces.append(Trace((index, index), np.stack(sides, axis=1), patch(*sides[0].T)))
    return traces
