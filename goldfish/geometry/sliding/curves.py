"""Which junctions slide when some groups of patches move, and each as a row of points."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from goldfish.errors import ModelError
from goldfish.geometry.junctions.junction import Junction
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.polylines import covered
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.sliding.sheets import Sheets, dual_bases, sheets_of, side_of, units
from goldfish.splines.atlas import interpolate, span_widths
from goldfish.values import Floats, dots, norms

Groups: TypeAlias = tuple[tuple[int, ...], ...]
"""Sets of patches, each of which moves apart from all others."""

_PARALLEL = np.cos(np.radians(2))
"""Surfaces that meet at a smaller angle have no definite intersection to follow."""
_MOSTLY = 0.9
"""A curve with this share of its points on others is the same as those."""


class Curve(NamedTuple):
    """A junction that slides, on the baseline. Its points are its Gauss points and its two ends.

    Attributes:
        sites: On the patch that moves, and then on the one that it meets.
        is_edge: Whether it is an edge of the first, and keeps its place on that. Otherwise the two
            patches cross, and it slides on both.
        tangents: Unit vectors along it.
        normals: Those of both sheets, ``(points, 2, 3)``.
        means: From the points to the nodes of its quadrature mesh.
        lengths: The part of it that each node stands for.
        widths: The mean size of both sides' elements across it, at each node.
    """

    sites: Sites
    is_edge: bool
    positions: Floats
    tangents: Floats
    normals: Floats
    means: sparse.csr_matrix
    lengths: Floats
    widths: Floats

    @property
    def patches(self) -> tuple[int, int]:
        """The one that moves, and the one that it meets."""
        first, second = self.sites.patch[0].tolist()
        return first, second


class Layout(NamedTuple):
    """The `sheets` of a geometry, its junctions that stay `fixed`, and the `curves` of the rest."""

    sheets: Sheets
    fixed: Sequence[Junction]
    curves: Sequence[Curve]


def layout_of(geometry: Geometry, groups: Groups) -> Layout:
    """A junction slides if it joins a group to other patches.

    A sheet with an edge on such a junction will be stretched to keep it there. So its junctions
    with other sheets of its own group slide as well.
    """
    memberships = [{k for k, own in enumerate(groups) if i in own} for i in range(len(geometry))]
    within: list[Junction] = []
    between: list[Junction] = []
    for junction in geometry.junctions:
        first, second = (memberships[index] for index in junction.patches)
        (within if first == second else between).append(junction)
    sheets = sheets_of(geometry, within)
    moves = np.array([bool(own) for own in memberships])
    for junction in between:
        _refuse_parallel(geometry, junction, moves)
    curves = [_curve(geometry, sheets, junction, moves) for junction in between]

    stretched = [sheets.of_patch[curve.patches[0]] for curve in curves if curve.is_edge]
    is_stretched = np.isin(sheets.of_patch, stretched)
    fixed = []
    for junction in within:
        pair = list(junction.patches)
        may_slide = np.ptp(sheets.of_patch[pair]) and is_stretched[pair].any()
        if may_slide and not _is_parallel(geometry, junction):
            curves.append(_curve(geometry, sheets, junction, is_stretched))
        else:
            fixed.append(junction)
    return Layout(sheets, fixed, _distinct(curves, sheets, geometry.reach))


def _is_parallel(geometry: Geometry, junction: Junction) -> bool:
    first, second = (side_of(geometry, junction, side).normals for side in range(2))
    return bool(np.median(abs(dots(first, second))) > _PARALLEL)


def _refuse_parallel(geometry: Geometry, junction: Junction, moves: np.ndarray) -> None:
    if _is_parallel(geometry, junction):
        moving, other = sorted(junction.patches, key=lambda index: not moves[index])
        raise ModelError(
            f"The junction of {geometry.label(moving)} with {geometry.label(other)} cannot slide: "
            "they lie in one surface there, so it would tear. Move both with one variable, or "
            "name only the faces that slide as its patches=."
        )


def _is_on_border(geometry: Geometry, sheets: Sheets, junction: Junction, side: int) -> bool:
    """Whether a junction runs along an edge of a patch that no other patch continues."""
    own = side_of(geometry, junction, side)
    seams = [seam.curve for seam in sheets.seams if own.patch in seam.patches]
    is_continued = covered(junction.curve, seams, geometry.reach).mean() > _MOSTLY
    return own.inward is not None and not is_continued


def _curve(geometry: Geometry, sheets: Sheets, junction: Junction, moves: np.ndarray) -> Curve:
    """A junction, from the side that `moves`; if both do, from that whose edge it is."""
    movers = [side for side in range(2) if moves[junction.nodes.patch[0, side]]]
    edges = [side for side in movers if _is_on_border(geometry, sheets, junction, side)]
    order = [0, 1] if (edges or movers)[0] == 0 else [1, 0]
    gauss, weights = _single_sites(geometry, junction)
    ends = junction.outline.uv[[0, -1]]
    uv = np.concatenate([ends[:1], gauss.uv, ends[1:]])[:, order]
    sites = Sites(gauss.patch[:1, order].repeat(len(uv), axis=0), uv)

    # The ends may be poles, and so take the directions of their neighbours.
    padded = np.r_[0, : len(gauss), -1]
    tangents = gauss.tangents(geometry.atlas)
    normals, widths = zip(
        *(_across(geometry, gauss, side, tangents) for side in order), strict=True
    )
    oriented = np.stack(normals, axis=1) * sheets.signs[sites.patch[0], None]
    assert gauss.step is not None
    lengths = norms(junction.nodes.step) * (weights @ (norms(tangents) / norms(gauss.step)))
    nothing = sparse.csr_matrix((weights.shape[0], 1))
    return Curve(
        sites=sites,
        is_edge=bool(edges),
        positions=sites.positions(geometry.atlas),
        tangents=units(tangents)[padded],
        normals=oriented[padded],
        means=sparse.hstack([nothing, weights, nothing], "csr"),
        lengths=lengths,
        widths=weights @ np.mean(widths, axis=0),
    )


def _single_sites(geometry: Geometry, junction: Junction) -> tuple[Sites, sparse.csr_matrix]:
    """The Gauss points of a junction and their means. On a C0 knot it has each of them twice."""
    sites, weights = junction.nodes.sites, junction.nodes.weights
    half, is_odd = divmod(len(sites), 2)
    if is_odd or not np.allclose(sites.uv[:half], sites.uv[half:]):
        return sites, weights
    return sites[:half], weights[:, :half] + weights[:, half:]


def _across(geometry: Geometry, sites: Sites, side: int, tangents: Floats) -> tuple[Floats, Floats]:
    """The normals of one side, and the size of its elements across the curve."""
    atlas = geometry.atlas
    patch, uv = sites.patch[:, side], sites.uv[:, side]
    bases = interpolate(atlas, atlas.points, patch, uv, 3)[:, 1:]
    normals = units(np.cross(bases[:, 0], bases[:, 1]))
    conormals = units(np.cross(normals, tangents))
    passed = np.einsum("nac,nc->na", dual_bases(bases), conormals) / span_widths(atlas, patch, uv)
    return normals, 1 / norms(passed)


def _distinct(curves: Sequence[Curve], sheets: Sheets, reach: float) -> list[Curve]:
    """A rib on a seam of its skin has a junction with both panels. Only the finer one is kept."""
    kept: dict[frozenset[int], list[Curve]] = {}
    for curve in sorted(curves, key=lambda curve: -len(curve.lengths)):
        others = kept.setdefault(frozenset(sheets.of_patch[list(curve.patches)].tolist()), [])
        if covered(curve.positions, [own.positions for own in others], reach).mean() <= _MOSTLY:
            others.append(curve)
    return [curve for own in kept.values() for curve in own]
