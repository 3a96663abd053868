"""A nested mesh: each element cut into equal parts by knot insertion, which changes no spline.

The parameters of each point stay too (Piegl and Tiller, The NURBS Book, section 5.3).
"""

import numpy as np

from goldfish.geometry.patches import meshing
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import subdivide
from goldfish.splines.fitting import change_of_basis
from goldfish.splines.patch import Patch
from goldfish.splines.refinement import Target
from goldfish.values import Floats


def subdivided(geometry: Geometry, parts: int) -> Geometry:
    """The same patches and junctions, with each element cut into `parts` each way."""
    _check_size(geometry, parts)
    baseline = geometry.baseline
    pieces = [piece.with_patch(_subdivided(piece.patch, parts)) for piece in baseline.pieces]
    result = geometry.derived(pieces).kept_whole()
    # The curves are known by their parameters. A new search might judge a near miss otherwise.
    result._search = list(geometry.traces), list(geometry.near_misses)
    if baseline is geometry:
        return result
    return result.moved(subdivided_field(geometry, geometry.atlas.points, parts))


def subdivided_field(geometry: Geometry, coefficients: Floats, parts: int) -> Floats:
    """The coefficients ``(nodes, components)`` of the same field on the `subdivided` geometry."""
    nets = np.split(coefficients, geometry.offsets[1:-1])
    return np.vstack([_field(patch, net, parts) for patch, net in zip(geometry, nets, strict=True)])


def _check_size(geometry: Geometry, parts: int) -> None:
    wanted = [
        [
            Target(degree, size=None, count=parts * count, tolerance=None, always_fit=False)
            for degree, count in zip(patch.degree, patch.elements, strict=True)
        ]
        for patch in geometry
    ]
    meshing.check_size(geometry.pieces, wanted, geometry.size)


def _insertion(patch: Patch, axis: int, parts: int) -> tuple[Floats, Floats]:
    """The matrix from the old coefficients to the new along one parameter, and the new knots."""
    old = patch.knots[axis]
    degree = patch.degree[axis]
    inner = subdivide(patch.breaks[axis], parts)[:-1].reshape(-1, parts)[:, 1:]
    new = np.sort(np.append(old, inner))
    return change_of_basis(old, degree, new, degree), new


def _subdivided(patch: Patch, parts: int) -> Patch:
    for axis in range(2):
        patch = patch.rebased(axis, *_insertion(patch, axis, parts), patch.degree[axis])
    return patch


def _field(patch: Patch, coefficients: Floats, parts: int) -> Floats:
    """On one patch. A rational field is refined in homogeneous coordinates, as the surface is."""
    shape = patch.points.shape[:2]
    along_u, _ = _insertion(patch, 0, parts)
    along_v, _ = _insertion(patch, 1, parts)
    weights = np.ones(shape) if patch.weights is None else patch.weights
    # Only the difference from one coefficient is mapped, so a constant stays one to the last bit.
    first = coefficients[0]
    differences = (coefficients - first).T.reshape(-1, *shape)
    refined = (along_u @ (weights * differences) @ along_v.T) / (along_u @ weights @ along_v.T)
    return first + refined.reshape(len(first), -1).T
