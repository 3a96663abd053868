"""The parameters of rational B-spline curves (126) and surfaces (128): evaluating and cutting.

The algorithms are in Piegl and Tiller, The NURBS Book, 1997. Nets are homogeneous: (w x, w y,
w z, w). Parameters that make no sense raise `ValueError`, as `Model.reading` expects.
"""

from typing import NamedTuple

import numpy as np

from goldfish.cad.iges.entities import Entity, reals
from goldfish.cad.iges.kinds import Kind
from goldfish.values import Floats

ROUNDED_RANGE = 1e-5
"""A range that misses the whole by less than this share is the whole, written with few digits."""

CURVE_KNOTS = 7
SURFACE_KNOTS = 10
"""The index of the first knot. The counts, the degrees and the flags come before it."""


class SurfaceLayout(NamedTuple):
    """Where the lists of a B-spline surface are among its parameters (IGES 5.3, 4.24).

    Attributes:
        shape: The control points along u and v. In the file, u varies fastest.
        knots: The indices of the first knots in u and v.
        weights, points: Those of the first weight and the first coordinate.
        limits: That of U0, which U1, V0 and V1 follow.
    """

    shape: tuple[int, int]
    degrees: tuple[int, int]
    knots: tuple[int, int]
    weights: int
    points: int
    limits: int

    @staticmethod
    def of(last_u: int, last_v: int, degree_u: int, degree_v: int) -> "SurfaceLayout":
        """The layout that the first four parameters, K1, K2, M1 and M2, imply."""
        shape = (last_u + 1, last_v + 1)
        size = shape[0] * shape[1]
        v_knots = SURFACE_KNOTS + shape[0] + degree_u + 1
        weights = v_knots + shape[1] + degree_v + 1
        points = weights + size
        limits = points + 3 * size
        return SurfaceLayout(
            shape, (degree_u, degree_v), (SURFACE_KNOTS, v_knots), weights, points, limits
        )

    @property
    def size(self) -> int:
        """The number of control points."""
        return self.shape[0] * self.shape[1]


def layout_of(surface: Entity) -> SurfaceLayout:
    """The layout of a B-spline surface."""
    return SurfaceLayout.of(*(surface.integer(k) for k in range(1, 5)))


def spline_of_arc(arc: Entity) -> Entity:
    """A circular arc as four exact rational quadratic spans."""
    centre, start, end = arc.array(2, 6).view(complex)
    angle = float(np.angle(complex(end - centre) / complex(start - centre))) % (2 * np.pi)
    if angle < ROUNDED_RANGE:
        angle = 2 * np.pi
    # The middle point of a span is where its end tangents meet. Its weight is the cosine of half
    # the span's angle.
    weights = np.where(np.arange(9) % 2, np.cos(angle / 8), 1.0)
    net = centre + (start - centre) * np.exp(1j * angle * np.arange(9) / 8) / weights
    points = np.c_[net.real, net.imag, np.full(9, arc.real(1))]
    knots = np.r_[0, np.repeat(np.linspace(0, 1, 5), 2), 1]
    limits = (0, 1)
    normal = (0, 0, 1)
    numbers = np.r_[knots, weights, points.ravel(), limits, normal]
    return Entity.new(Kind.BSPLINE_CURVE, ["8", "2", "0", "0", "0", "0", *reals(numbers)])


def ends_and_middle(curve: Entity) -> Floats:
    """The points ``(3, 3)`` of a spline curve at the start, the middle and the end of its range."""
    count = curve.integer(1) + 1
    degree = curve.integer(2)
    knots = curve.array(CURVE_KNOTS, count + degree + 1)
    first_weight = CURVE_KNOTS + len(knots)
    weights = curve.array(first_weight, count)
    points = curve.array(first_weight + count, 3 * count).reshape(-1, 3)
    if not (0 < degree < count and weights.min() > 0 and knots[degree] < knots[count]):
        raise ValueError
    domain = (knots[degree], knots[count])
    first_limit = first_weight + 4 * count
    low, high = np.clip([curve.real(first_limit), curve.real(first_limit + 1)], *domain)
    if not low < high:
        low, high = domain
    net = np.c_[points * weights[:, None], weights]
    values = np.array([_de_boor(knots, degree, net, at) for at in (low, (low + high) / 2, high)])
    return values[:, :3] / values[:, 3:]


def _de_boor(knots: Floats, degree: int, net: Floats, at: float) -> Floats:
    """A point of a spline by de Boor's algorithm."""
    at_end = at >= knots[len(net)]
    span = int(np.searchsorted(knots, at, "left" if at_end else "right")) - 1
    points = net[span - degree : span + 1]
    for level in range(degree):
        low = knots[span - degree + level + 1 : span + 1]
        high = knots[span + 1 : span + 1 + degree - level]
        if not (high > low).all():
            raise ValueError
        share = ((at - low) / (high - low))[:, None]
        points = (1 - share) * points[:-1] + share * points[1:]
    point: Floats = points[0]
    return point


def within_range(surface: Entity) -> Entity:
    """A spline surface cut to its own U0, U1, V0 and V1, with the same parameters.

    An empty range, as of four zeros, stands for the whole.
    """
    if surface.kind != Kind.BSPLINE_SURFACE:
        return surface
    layout = layout_of(surface)
    degrees = layout.degrees
    knots = [surface.array(layout.knots[k], layout.shape[k] + degrees[k] + 1) for k in range(2)]
    if layout.size < 1:
        raise ValueError
    limits = surface.array(layout.limits, 4).reshape(2, 2)
    domain = np.array([knots[k][[degrees[k], -1 - degrees[k]]] for k in range(2)])
    short = abs(limits - domain).max(axis=1) > ROUNDED_RANGE * np.ptp(domain, axis=1)
    cut = short & (limits[:, 0] < limits[:, 1])
    if not cut.any():
        return surface
    net = _homogeneous_net(surface, layout)
    for axis in range(2):
        net = net.swapaxes(0, 1)  # the axis that is cut comes first
        if cut[axis]:
            knots[axis], net = _segment(knots[axis], degrees[axis], net, *limits[axis])
            domain[axis] = limits[axis]
    # It is neither closed nor periodic any more, but stays polynomial if it was.
    flags = [0, 0, surface.integer(7), 0, 0]
    integers = [surface.kind, net.shape[1] - 1, net.shape[0] - 1, *degrees, *flags]
    arrays = (*knots, net[..., 3], net[..., :3] / net[..., 3:], domain)
    numbers = [text for array in arrays for text in reals(array)]
    rest = surface.parameters[layout.limits + 4 :]
    return surface._replace(parameters=[*map(str, integers), *numbers, *rest])


def _homogeneous_net(surface: Entity, layout: SurfaceLayout) -> Floats:
    """The net ``(nv, nu, 4)``, in the order of the file."""
    weights = surface.array(layout.weights, layout.size)
    if not weights.min() > 0:
        raise ValueError
    points = surface.array(layout.points, 3 * layout.size).reshape(-1, 3)
    return np.c_[points * weights[:, None], weights].reshape(*layout.shape[::-1], 4)


def _segment(
    knots: Floats, degree: int, net: Floats, low: float, high: float
) -> tuple[Floats, Floats]:
    """The knots and the net of a spline between two parameters."""
    ends = []
    for limit in (low, high):
        nearest = knots[abs(knots - limit).argmin()]
        at = nearest if abs(nearest - limit) < ROUNDED_RANGE * (high - low) else limit
        ends.append(at)
        for _ in range(degree - int((knots == at).sum())):
            knots, net = _with_knot(knots, degree, net, at)
    first = int(np.searchsorted(knots, ends[0], "right"))
    last = int(np.searchsorted(knots, ends[1], "left"))
    clamped = np.r_[[ends[0]] * (degree + 1), knots[first:last], [ends[1]] * (degree + 1)]
    return clamped, net[first - degree - 1 : last]


def _with_knot(knots: Floats, degree: int, net: Floats, at: float) -> tuple[Floats, Floats]:
    """The same spline with one more knot: Boehm, Computer-Aided Design 12 (1980).

    Q_i = (1 - a_i) P_(i-1) + a_i P_i, with a_i = (at - t_i) / (t_(i+p) - t_i) kept within [0, 1].
    """
    lower = knots[1 : len(net)]
    width = knots[1 + degree : len(net) + degree] - lower
    share = np.divide(at - lower, width, out=np.where(at > lower, 1.0, 0.0), where=width > 0)
    share = share.clip(0, 1)[:, None, None]
    inner = (1 - share) * net[:-1] + share * net[1:]
    return np.sort(np.r_[knots, at]), np.concatenate([net[:1], inner, net[-1:]])
