"""Many polynomials on [0, 1] at once, each by its Bernstein coefficients along the last axis.

A polynomial lies between its least and its greatest coefficient, and has no more roots than they
have changes of sign (Farouki, Computer Aided Geometric Design 29, 2012).
"""

from functools import cache
from math import comb

import numpy as np

from goldfish.values import Floats, Ints, frozen

OFF_CENTRE = 0.4871
"""Where an interval is divided. Symmetry often puts a root at the very middle, but never here."""
_MOST_DIVISIONS = 36
"""They part roots that are 1e-10 apart. Nearer ones are a double root, which changes no sign."""
_BISECTIONS = 52
"""One for each bit of a float."""


def basis(degree: int, x: Floats) -> Floats:
    """The Bernstein polynomials at some values, ``(..., degree + 1)``."""
    powers = np.arange(degree + 1)
    binomials = np.array([comb(degree, k) for k in range(degree + 1)])
    return binomials * x[..., None] ** powers * (1 - x[..., None]) ** (degree - powers)


def nodes(degree: int) -> Floats:
    """The Chebyshev-Lobatto points, at which interpolation is well conditioned."""
    return (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2


@cache
def interpolation(degree: int) -> Floats:
    """The matrix from values at the `nodes` to coefficients."""
    return frozen(np.linalg.inv(basis(degree, nodes(degree))))


def through(values: Floats) -> Floats:
    """The polynomials that have some values at the `nodes`. A constant stays exact."""
    first = values[..., :1]
    return first + (values - first) @ interpolation(values.shape[-1] - 1).T


def values_at(polynomials: Floats, x: Floats) -> Floats:
    """The values ``(..., points)`` at `x` ``(..., points)``. A constant stays exact."""
    first = polynomials[..., :1]
    functions = basis(polynomials.shape[-1] - 1, x)
    return first + np.einsum("...k,...qk->...q", polynomials - first, functions)


def derivative(polynomials: Floats) -> Floats:
    """The derivatives, whose degree is lower by one."""
    return np.diff(polynomials) * (polynomials.shape[-1] - 1)


def elevated(polynomials: Floats) -> Floats:
    """The same polynomials with one more coefficient."""
    count = polynomials.shape[-1]
    shares = np.arange(1, count) / count
    inner = polynomials[..., 1:] - shares * np.diff(polynomials)
    return np.concatenate([polynomials[..., :1], inner, polynomials[..., -1:]], axis=-1)


def divided(polynomials: Floats, share: Floats | float) -> tuple[Floats, Floats]:
    """The parts before and after a share of the interval, by de Casteljau's algorithm."""
    before = np.empty_like(polynomials)
    after = np.empty_like(polynomials)
    level = polynomials
    for k in range(polynomials.shape[-1]):
        before[..., k] = level[..., 0]
        after[..., -1 - k] = level[..., -1]
        level = level[..., :-1] + share * np.diff(level)
    return before, after


def restricted(polynomials: Floats, start: Floats, end: Floats) -> Floats:
    """The part of each of ``(n, ..., degree + 1)`` between its own `start` and `end` ``(n,)``."""
    shape = (-1,) + (1,) * (polynomials.ndim - 1)
    head, _ = divided(polynomials, end.reshape(shape))
    return divided(head, (start / end).reshape(shape))[1]


def bisected(polynomials: Floats, rises: np.ndarray) -> Floats:
    """The root of each polynomial that `rises` or falls through zero; else the nearer end."""
    degree = polynomials.shape[-1] - 1
    # The coefficient of x^k is the k-th forward difference times a binomial.
    powers = [comb(degree, k) * np.diff(polynomials, k)[..., 0] for k in range(degree + 1)]
    x = np.full(polynomials.shape[:-1], 0.5)
    step = np.where(rises, 0.25, -0.25)
    for _ in range(_BISECTIONS):
        value = powers[-1]
        for coefficient in powers[-2::-1]:
            value = value * x + coefficient
        x -= np.sign(value) * step
        step = step / 2
    return x


def roots(polynomials: Floats) -> tuple[Ints, Floats]:
    """Where some polynomials ``(n, degree + 1)`` change sign: the number of each, and the root."""
    row = np.arange(len(polynomials))
    start = np.zeros(len(row))
    width = np.ones(len(row))
    isolated = []
    for _ in range(_MOST_DIVISIONS):
        changes = np.diff(polynomials > 0).sum(axis=1)
        single = changes == 1
        isolated.append((row[single], start[single], width[single], polynomials[single]))
        several = changes > 1
        if not several.any():
            break
        first = OFF_CENTRE * width[several]
        polynomials = np.concatenate(divided(polynomials[several], OFF_CENTRE))
        row = np.tile(row[several], 2)
        start = np.append(start[several], start[several] + first)
        width = np.append(first, width[several] - first)
    row, start, width, polynomials = map(np.concatenate, zip(*isolated, strict=True))
    if not len(row):
        return row, start
    return row, start + width * bisected(polynomials, polynomials[:, -1] > 0)


def intervals(count: int, row: Ints, cuts: Floats, least: float) -> tuple[Ints, Floats, Floats]:
    """`count` unit intervals in parts: the row, start and end of each, in order.

    Of `cuts` in one `row` that are within `least` of each other, or of an end, one is kept.
    """
    inside = (cuts > least) & (cuts < 1 - least)
    row = np.append(np.arange(count), row[inside])
    start = np.append(np.zeros(count), cuts[inside])
    order = np.lexsort((start, row))
    row = row[order]
    start = start[order]
    distinct = (start == 0) | (np.diff(start, prepend=0.0) > least)
    following = np.roll(start[distinct], -1)
    return row[distinct], start[distinct], np.where(following > 0, following, 1.0)
