"""Carries a thickness field from one mesh of some faces to another."""

import numpy as np
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from goldfish.analysis.sampling import lagrange_sites
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells
from goldfish.splines.atlas import collocation, interpolate
from goldfish.splines.patch import Patch
from goldfish.splines.projection import project
from goldfish.values import Floats, Ints

_NEAR = 1 / 200
"""The new surface must lie within this share of the model's size, as a point that is named must."""
_UNIFORM = 1e-12
"""A thickness that varies by less than this share is uniform, but for round-off."""
_STARTS = 4
"""A projection onto several patches starts from so many nodes: a point near a crease or a cut may
be nearest to a node of the patch beyond it, and four patches may meet there."""


def transferred(thickness: Floats, old: Geometry, new: Geometry) -> dict[Patch, float | Floats]:
    """The thickness of each patch of `new`, from coefficients ``(nodes, 1)`` on `old`.

    It is the least-squares fit, within the old range. A finer mesh holds the old field exactly.
    """
    result: dict[Patch, float | Floats] = {}
    for index, piece in enumerate(new.pieces):
        # A face that the old shell left out is a hairline, which the new one leaves out too.
        sources = old.faces[piece.face].patches or (0,)
        values = thickness[old.nodes(sources)]
        if np.ptp(values) == 0 or not old.faces[piece.face].patches:
            result[piece.patch] = float(values.mean())
            continue
        fit = _least_squares_fit(thickness, old, sources, new, index)
        fit = fit.clip(values.min(), values.max())
        result[piece.patch] = fit.reshape(piece.patch.points.shape[:2])
    return result


def _least_squares_fit(
    thickness: Floats, old: Geometry, sources: tuple[int, ...], new: Geometry, index: int
) -> Floats:
    """The L2 projection ``(nodes,)`` of the thickness of some old patches onto one new patch."""
    patch = new.patches[index]
    points = Cells.elements(new.patches, [index]).gauss_points(max(patch.degree) + 1)
    assert points.area is not None
    patches, uv = _nearest_points(old, sources, points.positions(new.atlas), new.label(index))
    wanted = interpolate(old.atlas, thickness, patches, uv)[:, 0, 0]
    basis = collocation(patch.atlas, 0, points.uv)[0]
    if np.ptp(wanted) <= _UNIFORM * wanted[0]:
        return np.full(basis.shape[1], wanted[0])
    weighted = basis.T.multiply(points.area)
    return spsolve((weighted @ basis).tocsc(), weighted @ wanted)


def _nearest_points(
    old: Geometry, sources: tuple[int, ...], points: Floats, label: str
) -> tuple[Ints, Floats]:
    """The patches ``(n,)`` and parameters ``(n, 2)`` of the nearest points on some old patches.

    Those are taken in their changed shape or in their baseline, whichever lies nearer.
    """
    nodes = lagrange_sites(old, sources)
    count = min(_STARTS if len(sources) > 1 else 1, len(nodes))
    targets = np.repeat(points, count, axis=0)
    options = []
    for shape in dict.fromkeys((old, old.baseline)):
        tree = cKDTree(nodes.positions(shape.atlas))
        starts = tree.query(points, count)[1].ravel()
        patches = nodes.patch[starts, 0]
        uv, distances = project(shape.atlas, patches, targets, nodes.uv[starts, 0])
        best = count * np.arange(len(points)) + distances.reshape(-1, count).argmin(axis=1)
        options.append((float(distances[best].max()), patches[best], uv[best]))
    distance, patches, uv = min(options, key=lambda option: option[0])
    if distance > max(_NEAR * old.size, old.reach):
        raise ModelError(
            f"The thickness of {label} varies, and cannot be carried over to a surface that lies "
            f"{distance:.3g} away. Refine shell.geometry, or give replace() a thickness too."
        )
    return patches, uv
