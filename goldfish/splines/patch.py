"""One NURBS surface."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.splines.atlas import Atlas, interpolate, pack
from goldfish.splines.basis import clamped_knots, gauss, subdivide
from goldfish.splines.fitting import change_of_basis
from goldfish.splines.grids import grid_jets
from goldfish.splines.roundoff import SAME_PARAMETER
from goldfish.values import Floats, Immutable, counts, finite_array, frozen, number

_SAME_KNOT = 1e-12
"""A knot this near to the end of an interval is that end; it would leave an empty element."""
_ZOOMS, _ZOOM_POINTS = 8, 11
"""Each zoom of a grid search is five times finer. The error of an extreme falls with the square
of that, so these leave 1e-10 of the first grid's."""


class Patch(Immutable):
    """A NURBS surface on the unit square. Its normal is ∂/∂u × ∂/∂v.

    Args:
        points: Control points, shape ``(nu, nv, 3)``.
        knots: Two full knot vectors, each of length ``n + degree + 1``. They are scaled to
            [0, 1], and clamped if they are not; neither changes the surface.
        degree: The two degrees.
        weights: Positive weights ``(nu, nv)`` of a rational surface.
        name: Used in messages, and to address the patch.
        face: The number of its face, in the geometry that was read from CAD.
    """

    def __init__(
        self,
        points: ArrayLike,
        knots: Sequence[ArrayLike],
        degree: int | Sequence[int],
        weights: ArrayLike | None = None,
        name: str | None = None,
        *,
        face: int | None = None,
    ) -> None:
        label = "the patch" if name is None else f"patch {name!r}"
        net, net_weights = _checked_net(points, weights, label)
        degrees = counts(degree, 2, f"The degree of {label}")
        if not hasattr(knots, "__len__") or len(knots) != 2:
            raise ModelError(f"Give {label} two knot vectors, one for u and one for v.")
        vectors = []
        for axis, p in enumerate(degrees):
            vector = _checked_knots(knots[axis], p, net.shape[axis], f"{'uv'[axis]} in {label}")
            if not _is_clamped(vector, p):
                clamped = restricted_knots(vector, p, 0.0, 1.0)
                matrix = change_of_basis(vector, p, clamped, p)
                net, net_weights = _mapped(net, net_weights, axis, matrix)
                vector = clamped
            vectors.append(frozen(vector))
        self.points = frozen(net)
        self.knots = (vectors[0], vectors[1])
        self.degree = (degrees[0], degrees[1])
        self.weights = None if net_weights is None else frozen(net_weights)
        self.name = name
        self.face = face
        self._smoothing = 0.0

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        return f"<Patch {name}degree {self.degree}, {self.elements} elements>"

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        super().__setstate__(state)
        for knots in self.knots:
            knots.flags.writeable = False

    def __deepcopy__(self, copies: dict[int, Any]) -> "Patch":
        """Itself. A selection knows a patch by its identity, and so holds for a copied geometry."""
        return self

    def __call__(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Positions ``(..., 3)`` at parameters in [0, 1], which broadcast."""
        return self.jet(u, v, rows=1)[..., 0, :]

    def jet(self, u: ArrayLike, v: ArrayLike, rows: int = 6) -> Floats:
        """Position and derivatives ``(..., rows, 3)``, in the order 1, u, v, uu, uv, vv."""
        uv = np.empty((*np.broadcast(u, v).shape, 2))
        uv[..., 0] = u
        uv[..., 1] = v
        if not (abs(uv - 0.5) <= 0.5 + SAME_PARAMETER).all():
            raise ModelError(
                f"Patch parameters must lie in [0, 1], but reach from {uv.min():g} to {uv.max():g}."
            )
        jets = interpolate(self.atlas, self.atlas.points, 0, uv, rows)
        return jets.reshape(*uv.shape[:-1], rows, 3)

    def on_grid(self, u: Floats, v: Floats) -> Floats:
        """Positions ``(len(u), len(v), 3)`` at all pairs of some parameters in [0, 1]."""
        return self._grid_jets(u, v, rows=1)[:, :, 0]

    def _grid_jets(self, u: Floats, v: Floats, rows: int) -> Floats:
        """The first row of `jet` on a grid, or the first three."""
        if self.weights is None:
            return grid_jets(self.points.copy(), self.knots, self.degree, u, v, rows)
        homogeneous = np.dstack([self.points * self.weights[..., None], self.weights])
        jets = grid_jets(homogeneous, self.knots, self.degree, u, v, rows)
        # The quotient rule; the last coordinate is the weight.
        quotients = jets[..., :3] / jets[..., :1, 3:]
        quotients[..., 1:, :] -= quotients[..., :1, :] * (jets[..., 1:, 3:] / jets[..., :1, 3:])
        return quotients

    def normal(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Unit normals ``(..., 3)``."""
        jet = self.jet(u, v, rows=3)
        cross = np.cross(jet[..., 1, :], jet[..., 2, :])
        return cross / np.linalg.norm(cross, axis=-1, keepdims=True)

    @cached_property
    def atlas(self) -> Atlas:
        """The patch packed for compiled code."""
        return pack([(self.points, self.knots, self.degree, self.weights)])

    @cached_property
    def breaks(self) -> tuple[Floats, Floats]:
        """The distinct knots in u and v: the element boundaries."""
        return _distinct(self.knots[0]), _distinct(self.knots[1])

    @property
    def elements(self) -> tuple[int, int]:
        """The number of elements in u and v."""
        return len(self.breaks[0]) - 1, len(self.breaks[1]) - 1

    def samples(self, axis: int, least: int, each: int = 1) -> Floats:
        """Parameters that cut each element into `each` or more parts, `least` or more in all."""
        parts = max(each, math.ceil(least / self.elements[axis]))
        return subdivide(self.breaks[axis], parts)

    def joints(self, axis: int) -> Floats:
        """The inner knots at which the basis is only C0, so that it could fold."""
        knots, degree = self.knots[axis], self.degree[axis]
        inner = knots[degree + 1 : -degree - 1]
        # Such a knot stands `degree` times, so it is the first and the last of a run that long.
        firsts = inner[: max(len(inner) - degree + 1, 0)]
        lasts = inner[degree - 1 :]
        return firsts[firsts == lasts]

    @cached_property
    def _moments(self) -> Floats:
        """The integrals of 1, x, y and z over the surface."""
        u, du = self._area_rule(0)
        v, dv = self._area_rule(1)
        jet = self._grid_jets(u.ravel(), v.ravel(), rows=3).reshape(-1, 3, 3)
        (xu, yu, zu), (xv, yv, zv) = jet[:, 1].T, jet[:, 2].T
        # The length of the vector product, written out: `np.cross` takes three times as long.
        squares = (yu * zv - zu * yv) ** 2 + (zu * xv - xu * zv) ** 2 + (xu * yv - yu * xv) ** 2
        areas = np.sqrt(squares) * np.outer(du, dv).ravel()
        return np.array([areas.sum(), *(areas @ jet[:, 0])])

    def _area_rule(self, axis: int) -> tuple[Floats, Floats]:
        """Gauss points and weights; more than a polynomial needs, as the area element is a root."""
        return gauss(self.samples(axis, least=4), min(self.degree[axis] + 3, 10))

    @property
    def area(self) -> float:
        """The surface area."""
        return float(self._moments[0])

    @property
    def centre(self) -> Floats:
        """The centre of the area."""
        return self._moments[1:] / self.area if self.area else self.points[0, 0]

    def extreme(self, axis: int, sign: float) -> float:
        """The largest (`sign` 1) or smallest (`sign` -1) coordinate along an axis."""
        u = self.samples(0, least=16, each=self.degree[0])
        v = self.samples(1, least=16, each=self.degree[1])
        best = -np.inf
        for _ in range(_ZOOMS):
            values = sign * self.on_grid(u, v)[..., axis]
            i, j = divmod(int(values.argmax()), len(v))
            best = max(best, values[i, j])
            u = np.linspace(u[max(i - 1, 0)], u[min(i + 1, len(u) - 1)], _ZOOM_POINTS)
            v = np.linspace(v[max(j - 1, 0)], v[min(j + 1, len(v) - 1)], _ZOOM_POINTS)
        # A surface lies within the convex hull of its control points, whatever round-off says.
        return float(sign * min(best, (sign * self.points[..., axis]).max()))

    def replace(self, **changes: Any) -> "Patch":
        """A copy with some constructor arguments changed."""
        names = ("points", "knots", "degree", "weights", "name", "face")
        return Patch(**{name: getattr(self, name) for name in names} | changes)

    @property
    def smoothing(self) -> float:
        """How far the refinement that made this patch has moved the surface."""
        return self._smoothing

    def smoothed_by(self, distance: float) -> "Patch":
        """A copy that knows its `smoothing`, and takes that along into another geometry."""
        patch = copy.copy(self)
        patch._smoothing = distance
        return patch

    def rebased(self, axis: int, matrix: Floats, knots: Floats, degree: int) -> "Patch":
        """The patch in another basis along one axis; `matrix` maps the coefficients."""
        points, weights = _mapped(self.points, self.weights, axis, matrix)
        vectors = list(self.knots)
        vectors[axis] = knots
        degrees = list(self.degree)
        degrees[axis] = degree
        return self.replace(points=points, knots=vectors, degree=degrees, weights=weights)

    def subdivided(self, axis: int, least: int) -> "Patch":
        """The same surface with at least so many elements along one parameter."""
        old, degree = self.knots[axis], self.degree[axis]
        new = np.sort(np.append(old, np.setdiff1d(self.samples(axis, least), old)))
        return self.rebased(axis, change_of_basis(old, degree, new, degree), new, degree)

    def flipped(self) -> "Patch":
        """The same surface with u reversed, and so with the opposite normal."""
        reverse = np.eye(len(self.points))[::-1]
        return self.rebased(0, reverse, 1 - self.knots[0][::-1], self.degree[0])

    def part(self, u: Sequence[float] = (0, 1), v: Sequence[float] = (0, 1)) -> "Patch":
        """The exact piece between two values of u and two of v."""
        patch = self
        for axis, interval in enumerate((u, v)):
            low, high = (number(x, "A parameter") for x in interval)
            if not 0 <= low < high <= 1:
                raise ModelError(f"A part needs 0 <= start < end <= 1, but got {tuple(interval)}.")
            old, degree = self.knots[axis], self.degree[axis]
            new = restricted_knots(old, degree, low, high)
            patch = patch.rebased(axis, change_of_basis(old, degree, new, degree), new, degree)
        return patch

    def split(self, u: Sequence[float] = (), v: Sequence[float] = ()) -> list["Patch"]:
        """The exact pieces between cuts at some values of u and of v, with v running fastest."""
        boxes = product(pairwise([0, *u, 1]), pairwise([0, *v, 1]))
        return [self.part(*box) for box in boxes]


def _distinct(knots: Floats) -> Floats:
    """The values of a clamped knot vector, each once."""
    return np.concatenate([knots[:1], knots[1:][knots[1:] > knots[:-1]]])


def restricted_knots(knots: Floats, degree: int, low: float, high: float) -> Floats:
    """The clamped knot vector of a spline's piece between `low` and `high`."""
    values, repeats = np.unique(knots, return_counts=True)
    inner = (values > low + _SAME_KNOT) & (values < high - _SAME_KNOT)
    return clamped_knots([low, *values[inner], high], degree, repeats[inner])


def _is_clamped(knots: Floats, degree: int) -> bool:
    """Whether just the first and the last `degree + 1` knots lie at the ends of [0, 1]."""
    at_the_ends = knots[0] == 0 and knots[-1] == 1
    others_inside = knots[degree + 1] > _SAME_KNOT and knots[-degree - 2] < 1 - _SAME_KNOT
    return bool(at_the_ends and others_inside)


def _mapped(
    points: Floats, weights: Floats | None, axis: int, matrix: Floats
) -> tuple[Floats, Floats | None]:
    """Apply a matrix along one axis of a net, in homogeneous coordinates."""

    def apply(values: Floats) -> Floats:
        rows = values.swapaxes(0, axis)
        mapped = matrix @ rows.reshape(len(rows), -1)
        return mapped.reshape(len(matrix), *rows.shape[1:]).swapaxes(0, axis)

    if weights is None:
        return apply(points), None
    mapped = apply(weights)
    return apply(points * weights[..., None]) / mapped[..., None], mapped


def _checked_net(
    points: ArrayLike, weights: ArrayLike | None, label: str
) -> tuple[Floats, Floats | None]:
    net = finite_array(points, f"The control points of {label}")
    if net.ndim != 3 or net.shape[2] != 3:
        raise ModelError(
            f"The control points of {label} must have shape (nu, nv, 3), but have {net.shape}."
        )
    if weights is None:
        return net, None
    checked = finite_array(weights, f"The weights of {label}")
    if checked.shape != net.shape[:2] or (checked <= 0).any():
        raise ModelError(
            f"The weights of {label} must be positive and of shape {net.shape[:2]}, but have "
            f"shape {checked.shape} and a least value of {checked.min(initial=np.inf):g}."
        )
    return net, checked


def _checked_knots(values: ArrayLike, degree: int, count: int, label: str) -> Floats:
    """The knots, scaled so that the surface is defined on [0, 1]."""
    knots = finite_array(values, f"The knots of {label}")
    if count <= degree:
        raise ModelError(
            f"Degree {degree} of {label} needs {degree + 1} control points, but there are {count}."
        )
    if knots.shape != (count + degree + 1,):
        raise ModelError(
            f"The knot vector of {label} has {knots.size} entries, but {count} control points of "
            f"degree {degree} need {count + degree + 1}. Write repeated knots out in full."
        )
    if (knots[1:] < knots[:-1]).any() or knots[count] <= knots[degree]:
        raise ModelError(f"The knots of {label} must rise, but are {knots.tolist()!r:.200}.")
    knots = (knots - knots[degree]) / (knots[count] - knots[degree])
    # A knot stands more than n times if it equals the one that comes n places later.
    over_degree = knots[:-degree][knots[:-degree] == knots[degree:]]
    is_inner = (over_degree > 0) & (over_degree < 1)
    if is_inner.any() or (knots[: -degree - 1] == knots[degree + 1 :]).any():
        raise ModelError(
            f"A knot of {label} is repeated so often that the surface falls apart there. An inner "
            f"knot may stand {degree} times and an end knot {degree + 1}; else use two patches."
        )
    return knots
