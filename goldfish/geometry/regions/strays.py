"""Finds where a predicate holds inside a face, though it can select only edges.

A line has no area, so samples would miss it. But a predicate is made of comparisons. The
difference of the two sides of each is a continuous function, whose zeros a search can find.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.edges import Edge
from goldfish.splines.patch import Patch
from goldfish.values import Floats

_SAMPLES = 3000
"""On all patches together, which takes a small part of a second; at least 5 x 5 on each."""
_SEARCHES = 4
"""For each comparison on each patch. Any one point of a line is enough for a warning."""
_ROUNDS = 16
"""Each round of a search narrows it fourfold. So many find a point to 1e-10 of the patch."""
_LEAST_GRID, _MOST_GRID = 5, 17
"""Samples along each parameter. A search finds what lies between them, so they may be coarse."""
_QUARTERS = np.array([0, -1, 1, -2, 2, -3, 3])
"""The trials of one round, in quarters of its reach. The nearest come first, and so win a tie."""
_TOWARDS_AN_EDGE = np.geomspace(1e-4, 1, 14)[:, None]
"""Shares of the way to an edge. Each is twice the last, so a width is known to a factor of two."""
_COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal}


def stray_point(
    holds: Callable[[Any], Any], geometry: Geometry, selected: Sequence[Edge]
) -> tuple[int, Floats] | None:
    """A patch, and a point in it where a predicate holds apart from the edges that it selected."""
    count = int(np.clip(np.sqrt(_SAMPLES / len(geometry)), _LEAST_GRID, _MOST_GRID))
    for index, patch in enumerate(geometry):
        for uv in _candidates(holds, patch, np.linspace(0, 1, count)):
            point = patch(*uv)
            width = _width_around(holds, patch, uv)
            if width is None:
                continue
            # A band along a selected edge, or the line on which that edge stands, was meant.
            feet = (e.curve(geometry, e.feet(geometry, point[None]))[0] for e in selected)
            room = 2 * (width + geometry.reach)
            if all(np.linalg.norm(foot - point) > room for foot in feet):
                return index, point
    return None


def _candidates(holds: Callable[[Any], Any], patch: Patch, grid: Floats) -> Iterator[Floats]:
    """Parameters inside a patch at which the predicate holds."""
    uv = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1)
    verdicts, margins = _watch(holds, patch(uv[..., 0], uv[..., 1]))
    if verdicts.all():
        return
    inside = uv[1:-1, 1:-1][verdicts[1:-1, 1:-1]]
    yield from inside[:: len(inside) // _SEARCHES + 1]
    for comparison, margin in enumerate(np.moveaxis(margins, 2, 0)):
        # A zero can lie beside a least value that is smaller than the change around it.
        known = np.where(np.isfinite(margin), margin, 0.0)
        least = margin <= minimum_filter(margin, 3)
        starts = uv[least & (2 * margin < maximum_filter(known, 3)) & ~verdicts]
        for start in starts[:: len(starts) // _SEARCHES + 1]:
            yield from _search(holds, patch, start, grid[1], comparison)


def _search(
    holds: Callable[[Any], Any], patch: Patch, uv: Floats, reach: float, comparison: int
) -> Iterator[Floats]:
    """Close in on a zero of one comparison along u and v in turn, until the predicate holds."""
    for _ in range(_ROUNDS):
        for axis in range(2):
            steps = np.outer(_QUARTERS, np.eye(2)[axis]) * reach / 4
            trials = (uv + steps).clip(0, 1)
            verdicts, margins = _watch(holds, patch(*trials.T))
            if verdicts.any():
                yield trials[verdicts.argmax()]
                return
            if margins.shape[1] <= comparison:
                return
            uv = trials[margins[:, comparison].argmin()]
        reach /= 4


def _width_around(holds: Callable[[Any], Any], patch: Patch, uv: Floats) -> float | None:
    """How wide the predicate holds, along a parameter line on which it ends on both sides."""
    widths = []
    for axis in range(2):
        ends = []
        for limit in (0.0, 1.0):
            steps = _TOWARDS_AN_EDGE * (limit - uv[axis]) * np.eye(2)[axis]
            points = patch(*(uv + steps).T)
            ends.append(next((point for point in points if not np.all(holds(point))), None))
        if ends[0] is not None and ends[1] is not None:
            widths.append(float(np.linalg.norm(ends[1] - ends[0])))
    return min(widths, default=None)


def _watch(holds: Callable[[Any], Any], points: Floats) -> tuple[np.ndarray, Floats]:
    """The verdict at each point, and how far each comparison in turn is from changing there."""
    verdicts, rows = [], []
    for point in points.reshape(-1, 3):
        watched = point.view(_Watched)
        watched.margins = []
        try:
            verdict = holds(watched)
        except Exception:  # it needs plain numbers, so only its verdict is known
            verdict = holds(point)
        verdicts.append(bool(np.all(np.asarray(verdict))))
        rows.append(watched.margins)
    margins = np.full((len(rows), max(map(len, rows))), np.inf)
    for row, own in zip(margins, rows, strict=True):
        row[: len(own)] = own
    margins[np.isnan(margins)] = np.inf
    shape = points.shape[:-1]
    return np.reshape(verdicts, shape), margins.reshape(*shape, margins.shape[1])


class _Watched(np.ndarray):
    """An array whose descendants note the difference of the sides of each comparison."""

    margins: list[float]

    def __array_finalize__(self, parent: Any) -> None:
        self.margins = getattr(parent, "margins", [])

    def _descendant(self, value: Any) -> Any:
        if not (isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "f"):
            return value
        result = np.asarray(value).view(_Watched)
        result.margins = self.margins
        return result

    def __getitem__(self, key: Any) -> Any:
        return self._descendant(np.asarray(self)[key])

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(value) for value in inputs]
        options.pop("out", None)  # ``x -= 1`` makes a new number, as it does for a float
        if ufunc in _COMPARISONS:
            self.margins += abs(plain[0] - plain[1]).ravel().tolist()
        return self._descendant(getattr(ufunc, method)(*plain, **options))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return self._descendant(super().__array_function__(function, types, arguments, options))
