"""B-spline bases in one variable, on knot vectors that are clamped to [0, 1]."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from goldfish.runtime.jit import inner, jit
from goldfish.values import Floats, Ints


@inner(forceinline=True)
def find_span(knots: Floats, first: int, last: int, x: float) -> int:
    """The index in ``first..last`` of the knot span that holds `x`, or of the nearest one.

    It is found by bisection.
    """
    while first < last:
        middle = (first + last + 1) // 2
        if knots[middle] <= x:
            first = middle
        else:
            last = middle - 1
    return first


@inner(forceinline=True)
def basis_in_span(knots: Floats, degree: int, span: int, x: float, out: Floats, row: int) -> None:
    """Write the functions that live on a span, and two derivatives, to ``out[row:row + 3]``.

    Each row is raised from degree 0 by the Cox-de Boor recurrence. The row of the r-th
    derivative takes the derivative's recurrence for its last r steps instead. Both are in Piegl
    and Tiller, The NURBS Book, 2nd edition, 1997, chapter 2.
    """
    for order in range(3):
        out[row + order, 0] = 1.0 if order <= degree else 0.0
    for k in range(1, degree + 1):
        for order in range(3):
            out[row + order, k] = 0.0
        for j in range(k - 1, -1, -1):
            # Function j of degree k - 1 lives between these knots, and feeds two of degree k.
            left = knots[span - k + 1 + j]
            right = knots[span + 1 + j]
            inverse = 1.0 / (right - left)
            for order in range(3):
                term = out[row + order, j] * inverse
                differentiate = k > degree - order
                out[row + order, j + 1] += term * (k if differentiate else x - left)
                out[row + order, j] = term * (-k if differentiate else right - x)


@jit()
def _local_bases(knots: Floats, degree: int, x: Floats) -> tuple[Ints, Floats]:
    first = np.empty(len(x), np.int64)
    values = np.empty((3 * len(x), degree + 1))
    for i in range(len(x)):
        span = find_span(knots, degree, len(knots) - degree - 2, x[i])
        basis_in_span(knots, degree, span, x[i], values, 3 * i)
        first[i] = span - degree
    return first, values


def local_bases(knots: Floats, degree: int, x: ArrayLike) -> tuple[Ints, Floats]:
    """At each `x`: the first function that lives there, and three rows of `basis_in_span`."""
    return _local_bases(np.array(knots, float), degree, np.array(x, float).ravel())


def local_jets(knots: Floats, degree: int, x: ArrayLike) -> tuple[Ints, Floats]:
    """Like `local_basis`, with the values and two derivatives: ``(len(x), 3, degree + 1)``."""
    first, values = local_bases(knots, degree, x)
    return first[:, None] + np.arange(degree + 1), values.reshape(-1, 3, degree + 1)


def local_basis(knots: Floats, degree: int, x: ArrayLike, order: int = 0) -> tuple[Ints, Floats]:
    """Indices and values, both ``(len(x), degree + 1)``, of the functions that live at `x`.

    `order` picks the derivative, up to 2. Beyond the knots the end spans are continued.
    """
    index, jets = local_jets(knots, degree, x)
    return index, jets[:, order]


def basis_matrix(knots: Floats, degree: int, x: ArrayLike, order: int = 0) -> Floats:
    """All functions, or their derivatives, at `x`: shape ``(len(x), functions)``."""
    first, values = local_bases(knots, degree, x)
    functions = len(knots) - degree - 1
    matrix = np.zeros(len(first) * functions)
    starts = first + np.arange(0, len(matrix), functions)
    matrix[starts[:, None] + np.arange(degree + 1)] = values[order::3]
    return matrix.reshape(-1, functions)


def clamped_knots(breaks: ArrayLike, degree: int, repeats: ArrayLike = 1) -> Floats:
    """The knot vector with the given breaks, of which the inner ones stand `repeats` times."""
    values = np.asarray(breaks, dtype=float)
    times = np.full(len(values), degree + 1)
    times[1:-1] = repeats
    return values.repeat(times)


def greville(knots: Floats, degree: int) -> Floats:
    """The Greville abscissae: the coefficients of the function x, where interpolation is unique."""
    shifted = [knots[1 + k : len(knots) - degree + k] for k in range(degree)]
    means = np.add.reduce(shifted) / degree
    # Round-off must not move the mean of equal knots off them.
    return np.minimum(np.maximum(means, shifted[0]), shifted[-1])


def subdivide(breaks: Floats, parts: int) -> Floats:
    """The breaks, with each span cut into `parts` equal parts."""
    widths = breaks[1:] - breaks[:-1]
    starts = breaks[:-1, None] + widths[:, None] * np.arange(parts) / parts
    return np.concatenate([starts.ravel(), breaks[-1:]])


@cache
def _unit_gauss(count: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def gauss(breaks: Floats, count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights, both ``(spans, count)``."""
    points, weights = _unit_gauss(count)
    widths = (breaks[1:] - breaks[:-1])[:, None]
    return breaks[:-1, None] + widths * points, widths * weights
