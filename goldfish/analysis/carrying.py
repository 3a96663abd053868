"""Carries a thickness, or a field of the sections, from one mesh of some faces to another."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from goldfish.analysis.sampling import lagrange_sites
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells
from goldfish.mechanics.fields import Fields
from goldfish.mechanics.section_table import as_attribute
from goldfish.mechanics.sections import Section
from goldfish.splines.atlas import collocation, interpolate
from goldfish.splines.patch import Patch
from goldfish.splines.projection import project
from goldfish.values import Floats, Ints

_NEAR = 1 / 200
"""The new surface must lie within this share of the model's size, as a point that is named must."""
_UNIFORM = 1e-12
"""A field that varies by less than this share is uniform, but for round-off."""
_STARTS = 4
"""A projection onto several patches starts from so many nodes: a point near a crease or a cut may
be nearest to a node of the patch beyond it, and four patches may meet there."""


def transferred_sections(
    sections: Sequence[Section], uneven: Fields, old: Geometry, new: Geometry
) -> dict[Patch, Section]:
    """The section of each patch of `new`, with the fields that are `uneven` on `old`."""
    carried = {field.name: transferred(values, old, new) for field, values in uneven.items()}
    result = {}
    for piece in new.pieces:
        section = sections[(old.faces[piece.face].patches or (0,))[0]]
        values = {name: as_attribute(np.array(own[piece.patch])) for name, own in carried.items()}
        result[piece.patch] = section.changed(values)
    return result


def transferred(
    coefficients: Floats, old: Geometry, new: Geometry, *, is_bounded: bool = True
) -> dict[Patch, float | Floats]:
    """A field on each patch of `new`, from its coefficients ``(nodes, 1)`` on `old`.

    It is the least-squares fit, within the old range if it `is_bounded`. A finer mesh holds the
    old field exactly.
    """
    result: dict[Patch, float | Floats] = {}
    for index, piece in enumerate(new.pieces):
        # A face that the old shell left out is a hairline, which the new one leaves out too.
        sources = old.faces[piece.face].patches or (0,)
        values = coefficients[old.nodes(sources)]
        if np.ptp(values) == 0 or not old.faces[piece.face].patches:
            result[piece.patch] = float(values.mean())
            continue
        fit = _least_squares_fit(coefficients, old, sources, new, index)
        if is_bounded:
            fit = fit.clip(values.min(), values.max())
        result[piece.patch] = fit.reshape(piece.patch.points.shape[:2])
    return result


def _least_squares_fit(
    coefficients: Floats, old: Geometry, sources: tuple[int, ...], new: Geometry, index: int
) -> Floats:
    """The L2 projection ``(nodes,)`` of a field on some old patches onto one new patch."""
    patch = new.patches[index]
    points = Cells.elements(new.patches, [index]).gauss_points(max(patch.degree) + 1)
    assert points.area is not None
    patches, uv = _nearest_points(old, sources, points.positions(new.atlas), new.label(index))
    wanted = interpolate(old.atlas, coefficients, patches, uv)[:, 0, 0]
    basis = collocation(patch.atlas, 0, points.uv)[0]
    if np.ptp(wanted) <= _UNIFORM * abs(wanted[0]):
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
            f"The thickness or the material of {label} varies, and cannot be carried over to a "
            f"surface that lies {distance:.3g} away. Refine shell.geometry, or give replace() a "
            "thickness too, and for steered fibres a material."
        )
    return patches, uv
