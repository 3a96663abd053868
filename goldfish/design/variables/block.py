"""A box of space as a trivariate B-spline: the block of a free-form deformation (FFD).

The method is that of Sederberg and Parry (SIGGRAPH 1986), with B-splines for their Bézier basis.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import clamped_knots, greville, local_basis
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Immutable, counts, finite_array, frozen

FACES = ("x0", "x1", "y0", "y1", "z0", "z1")
"""The low and the high face across each axis."""

MOST_POINTS = 1_000_000
"""More control points are taken for a mistake, and refused before they fill the memory."""

MOST_DEGREE = 20
"""Likewise for the degree p: each point in the block depends on (p + 1)³ control points."""

_FLAT = 1e-6
"""Surfaces are flat along an axis if they extend less than this share of their size."""

_FLAT_DEPTH_RATIO = 10
"""Their size over the depth that their block then gets, since a block needs a volume."""


class FFDBlock(Immutable, Showable):
    """A box along the axes whose control points, left where they are, map each point to itself.

    Args:
        bounds: The lowest and the highest corner, ``(2, 3)``.
        elements: How many equal elements lie along x, y and z.
        degree: One degree, or one for each axis.

    Attributes:
        knots: For each axis, in physical coordinates.
        points: The control points ``(nx, ny, nz, 3)``; along an axis, elements plus degree.
    """

    def __init__(
        self, bounds: ArrayLike, elements: int | Sequence[int], degree: int | Sequence[int]
    ) -> None:
        self.bounds = finite_array(bounds, "The bounds of a block")
        if self.bounds.shape != (2, 3) or (self.bounds[1] <= self.bounds[0]).any():
            raise ModelError(
                f"The bounds of a block must be a low and a higher corner, but are {bounds!r}."
            )
        self.elements = counts(elements, 3, "The number of a block's elements")
        self.degree = counts(degree, 3, "The degree of a block", most=MOST_DEGREE)
        count = math.prod(n + p for n, p in zip(self.elements, self.degree, strict=True))
        if count > MOST_POINTS:
            raise ModelError(
                f"This block would have {count:.3g} control points, and the limit is "
                f"{MOST_POINTS:,}. Give fewer elements: a few along each axis are usual."
            )
        self.knots = tuple(
            clamped_knots(np.linspace(low, high, self.elements[axis] + 1), self.degree[axis])
            for axis, (low, high) in enumerate(self.bounds.T)
        )
        # B-splines reproduce a linear function from its values at their Greville points.
        lines = map(greville, self.knots, self.degree)
        self.points = frozen(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1))
        self._around: Geometry | None = None

    @staticmethod
    def around(
        geometry: Geometry | Patch | Iterable[Patch],
        elements: int | Sequence[int],
        degree: int | Sequence[int],
        margin: ArrayLike = 0.0,
    ) -> FFDBlock:
        """The block that just holds some surfaces, such as ``wing`` or ``wing["upper skin"]``.

        Args:
            geometry: The surfaces. Where they are flat, the box is a tenth of their size deep.
            elements: Along x, y and z.
            degree: One degree, or one for each axis.
            margin: Room on each side, as a fraction of the box: one number, or
                ``((x0, x1), (y0, y1), (z0, z1))``.
        """
        if not isinstance(geometry, Geometry):
            geometry = Geometry([geometry] if isinstance(geometry, Patch) else geometry)
        room = finite_array(margin, "The margin")
        if room.shape not in ((), (3,), (3, 2)) or (room < 0).any():
            raise ModelError(
                "The margin must be one fraction or ((x0, x1), (y0, y1), (z0, z1)), none below "
                f"zero, but is {margin!r}."
            )
        outward = np.array([[-1.0], [1.0]])
        is_flat = np.ptp(geometry.bounds, axis=0) < _FLAT * geometry.size
        padding = np.where(is_flat, geometry.size / (2 * _FLAT_DEPTH_RATIO), 0.0)
        box = geometry.bounds + outward * padding
        block = FFDBlock(box + outward * room.T * np.ptp(box, axis=0), elements, degree)
        block._around = geometry
        return block

    def __repr__(self) -> str:
        return f"<FFDBlock of {' x '.join(map(str, self.shape))} points, degree {self.degree}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of control points along x, y and z."""
        return self.points.shape[:3]

    def plot(
        self, path: PathLike | None = None, *, geometry: Geometry | None = None, view: Angles = None
    ) -> door.Picture:
        """A picture of the control points, with `geometry` or the surfaces that it lies around."""
        return door.plot_block(self, geometry or self._around, view).saved(path)

    def basis(self, points: ArrayLike) -> sparse.csr_matrix:
        """The matrix from the flat list of control points to the images of `points`."""
        places = np.reshape(points, (-1, 3)).astype(float)
        count = len(places)
        # The tensor product grows by one axis at a time.
        columns = np.zeros((count, 1), np.int64)
        values = np.ones((count, 1))
        for axis, size in enumerate(self.shape):
            index, factor = local_basis(self.knots[axis], self.degree[axis], places[:, axis])
            columns = (columns[:, :, None] * size + index[:, None]).reshape(count, -1)
            values = (values[:, :, None] * factor[:, None]).reshape(count, -1)
        entries = (values.ravel(), columns.ravel(), np.arange(count + 1) * values.shape[1])
        return sparse.csr_matrix(entries, shape=(count, self.points.size // 3))

    def outside(self, points: Floats) -> Floats:
        """How far each point is outside the box; for one inside, minus its depth."""
        beyond = np.maximum(self.bounds[0] - points, points - self.bounds[1])
        distance = np.linalg.norm(beyond.clip(min=0), axis=1)
        depth = -beyond.max(axis=1).clip(max=0)
        return distance - depth
