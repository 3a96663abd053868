"""The elements of patches as Bézier surfaces, whose control points bound them closely."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points import bezier
from goldfish.geometry.points.cells import Cells
from goldfish.splines.basis import basis_matrix
from goldfish.splines.patch import Patch
from goldfish.splines.roundoff import SAME_POINT
from goldfish.values import Floats

_NOISE = 1e-10
"""Of the model's size. Refinement leaves control points off their plane by less."""
_ROUND_OFF = 1e-13
"""Of the largest coordinate, which counts in a model that lies far from the origin."""


@dataclass(frozen=True, eq=False)
class Nets:
    """Elements, all raised to one degree.

    Attributes:
        elements: Their patches and parameters.
        points: Their control points, ``(elements, 3, degree + 1, degree + 1)``.
        weights: Their NURBS weights, scaled to a mean of one.
    """

    elements: Cells
    points: Floats
    weights: Floats

    def __getitem__(self, chosen: np.ndarray) -> "Nets":
        return Nets(self.elements[chosen], self.points[chosen], self.weights[chosen])

    @staticmethod
    def of(geometry: Geometry, indices: Sequence[int]) -> "Nets":
        """The elements of one or more patches, by Bézier extraction."""
        degree = max(max(geometry.patches[index].degree) for index in indices)
        nets = np.concatenate([_extracted(geometry.patches[index], degree) for index in indices])
        weights = nets[:, 3] / nets[:, 3].mean(axis=(1, 2), keepdims=True)
        return Nets(Cells.elements(geometry.patches, indices), nets[:, :3] / nets[:, 3:], weights)

    def hulls(self) -> tuple[Floats, Floats]:
        """The lowest and the highest corner ``(elements, 3)`` around each element."""
        return self.points.min(axis=(2, 3)), self.points.max(axis=(2, 3))

    def patch_hulls(self) -> tuple[Floats, Floats]:
        """For each element, the corners around all of its patch."""
        starts = np.flatnonzero(np.diff(self.elements.patch, prepend=-1))
        counts = np.diff(starts, append=len(self.elements))
        low, high = self.hulls()
        return (
            np.repeat(np.minimum.reduceat(low, starts), counts, axis=0),
            np.repeat(np.maximum.reduceat(high, starts), counts, axis=0),
        )


def _extracted(patch: Patch, degree: int) -> Floats:
    """The homogeneous control points of each element, ``(elements, 4, degree + 1, degree + 1)``."""
    weights = np.ones(patch.points.shape[:2]) if patch.weights is None else patch.weights
    net = np.moveaxis(np.dstack([patch.points * weights[..., None], weights]), 2, 0)
    along_u, along_v = (_extraction(patch, axis, degree) for axis in range(2))
    count = degree + 1
    blocks = (along_u @ net @ along_v.T).reshape(4, patch.elements[0], count, -1, count)
    return blocks.transpose(1, 3, 0, 2, 4).reshape(-1, 4, count, count)


def _extraction(patch: Patch, axis: int, degree: int) -> Floats:
    """The matrix from a spline's coefficients to the Bernstein ones of each span in turn."""
    breaks = patch.breaks[axis]
    places = breaks[:-1, None] + np.diff(breaks)[:, None] * bezier.nodes(degree)
    values = basis_matrix(patch.knots[axis], patch.degree[axis], places.ravel().clip(0, 1))
    by_span = values.reshape(len(places), degree + 1, -1)
    return (bezier.interpolation(degree) @ by_span).reshape(values.shape)


def noise_of(geometry: Geometry) -> float:
    """The distance from a plane that round-off alone can explain."""
    return _NOISE * geometry.size + _ROUND_OFF * float(abs(geometry.bounds).max())


def slack_of(geometry: Geometry) -> Floats:
    """How far each patch may lie from the surface that it stands for."""
    return SAME_POINT * geometry.size + np.array([piece.slack for piece in geometry.pieces])


def patches_near(geometry: Geometry, bounds: Floats) -> list[int]:
    """The patches whose control nets come within reach of a box ``(2, 3)``."""
    boxes = geometry.net_boxes
    apart = np.maximum(boxes[:, 0] - bounds[1], bounds[0] - boxes[:, 1]).max(axis=1)
    return np.flatnonzero(apart <= geometry.reach).tolist()
