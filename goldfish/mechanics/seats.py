"""The face on which a section sits, as far as the section needs to know it."""

from collections.abc import Sequence
from functools import cached_property
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.chords import Chords, chords_of, normals_inside
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.patch import Patch
from goldfish.values import Floats, show

LEAST_SINE = float(np.sin(np.radians(1)))
"""Of the angle between a direction and the normal. Nearer to it, the projection on the surface
turns sixty times as fast as the normal does, and so with each ripple of a CAD surface."""
_GRID = 9
"""The least number of points each way at which normals are looked at."""
SEARCHED_SINE = 0.5
"""Only a face that comes within 30° of a direction can reach it between two points of the grid."""
_SEARCH_LEVELS = 3
"""Each grid is a quarter of the last, so that the normals of the finest differ by under 0.1°."""
_TIE = 1e-9
"""Sines that differ by less are equal."""


class Seat:
    """One face of a geometry. It notes what its section relies on, for when the shape changes.

    Args:
        geometry: Has the face.
        face: Its patches.
        patches: Those of them that have the section.

    Attributes:
        directions: The unit vectors that the section projects on the surface, by what they are.
        chords: Those from which it takes a length, if it does.
    """

    def __init__(self, geometry: Geometry, face: Sequence[int], patches: Sequence[int]) -> None:
        self._geometry = geometry
        self._face = tuple(face)
        self.patches = tuple(patches)
        self.directions: dict[str, Floats] = {}
        self.chords: Chords | None = None

    @property
    def label(self) -> str:
        """The face in a message."""
        return self._geometry.label(*self.patches)

    @cached_property
    def _grids(self) -> list[tuple[Patch, Floats, Floats, Floats]]:
        """Each patch, with the parameters of a grid on it and the normals there."""
        patches = (self._geometry.patches[index] for index in self.patches)
        return [(patch, *_normals_on_grid(patch)) for patch in patches]

    def project(self, direction: ArrayLike, what: str) -> None:
        """Take note of a unit vector, and refuse one that has no projection somewhere."""
        vector = np.asarray(direction, float)
        self.directions[what] = vector
        for patch, u, v, normals in self._grids:
            sine, point = _nearest_to_normal(patch, u, v, normals, vector)
            if sine < LEAST_SINE:
                raise ModelError(
                    f"{what} is {show(vector)}, which lies along the normal of {self.label} at "
                    f"{show(point)}, and so gives no line in the surface there. Give that face a "
                    "material of its own, whose direction= runs along it."
                )

    def side_of(self, vector: Floats, what: str) -> float:
        """1 if a unit vector points to the top of the face, and -1 if to its bottom."""
        cosines = np.concatenate([(normals @ vector).ravel() for *_, normals in self._grids])
        # At an edge it may lie in the surface, as at the ends of half a cylinder.
        if cosines.max() > LEAST_SINE >= -cosines.min():
            return 1.0
        if -cosines.min() > LEAST_SINE >= cosines.max():
            return -1.0
        raise ModelError(
            f"{what} is {show(vector)}, which does not point to one side of {self.label}: it lies "
            "in that face, or the face turns over. Give a vector that stands off it, or 'top' or "
            "'bottom'; geometry.oriented() makes the top the outside."
        )

    def measure(self, direction: ArrayLike, *, follows: bool) -> Chords:
        """The face's chords along a direction. A length that `follows` the shape is noted."""
        chords = chords_of(self._geometry.patches, self._face, np.asarray(direction, float))
        if follows:
            self.chords = chords
        return chords


def sines_to(direction: Floats, normals: Floats) -> Floats:
    """Of the angles between unit vectors and unit normals; one where a normal is zero."""
    return np.sqrt((1 - (normals * direction).sum(axis=-1) ** 2).clip(min=0))


def least_sine(patch: Patch, direction: Floats) -> float:
    """That between a unit vector and the normal anywhere on a patch."""
    return _nearest_to_normal(patch, *_normals_on_grid(patch), direction)[0]


def _normals_on_grid(patch: Patch) -> tuple[Floats, Floats, Floats]:
    u, v = (patch.samples(axis, _GRID, each=2) for axis in range(2))
    return u, v, normals_inside(patch, u[:, None], v)


def _nearest_to_normal(
    patch: Patch, u: Floats, v: Floats, normals: Floats, direction: Floats
) -> tuple[float, Floats]:
    """The least sine between a direction and the normal, and where it is.

    The grid's least need not lie beside the surface's, so each of its local minima is followed.
    """
    sines = sines_to(direction, normals)
    if sines.min() > SEARCHED_SINE:
        return float(sines.min()), np.zeros(3)
    # Ties are broken by the points' order, so that a level valley counts as one minimum.
    ranks = sines + _TIE * np.arange(sines.size).reshape(sines.shape)
    around = sliding_window_view(np.pad(ranks, 1, mode="edge"), (3, 3)).min(axis=(2, 3))
    minima = np.argwhere((ranks == around) & (sines <= SEARCHED_SINE))
    return min((_closed_in(patch, u, v, i, j, direction) for i, j in minima), key=itemgetter(0))


def _closed_in(
    patch: Patch, u: Floats, v: Floats, i: int, j: int, direction: Floats
) -> tuple[float, Floats]:
    """The same around one point of a grid, by ever finer grids."""
    for _ in range(_SEARCH_LEVELS):
        u = np.linspace(u[max(i - 1, 0)], u[min(i + 1, len(u) - 1)], _GRID)
        v = np.linspace(v[max(j - 1, 0)], v[min(j + 1, len(v) - 1)], _GRID)
        sines = sines_to(direction, normals_inside(patch, u[:, None], v))
        i, j = divmod(int(sines.argmin()), _GRID)
    return float(sines[i, j]), patch(u[i], v[j])
