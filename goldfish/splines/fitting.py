"""Matrices that carry spline coefficients from one basis to another."""

import numpy as np

from goldfish.splines.basis import basis_matrix, clamped_knots, gauss, greville
from goldfish.values import Floats


def change_of_basis(old: Floats, old_degree: int, new: Floats, new_degree: int) -> Floats:
    """The exact map of coefficients, for a new basis that contains the old one on its interval.

    This is knot insertion and degree elevation in one step, by interpolation.
    """
    if np.array_equal(old, new):
        return np.eye(len(old) - old_degree - 1)
    sites = greville(new, new_degree)
    matrix = basis_matrix(new, new_degree, sites)
    return np.linalg.solve(matrix, basis_matrix(old, old_degree, sites))


def projection(
    old: Floats,
    old_degree: int,
    new: Floats,
    new_degree: int,
    pace: tuple[Floats, Floats] | None = None,
) -> Floats:
    """The map of coefficients with the least squared error that keeps both ends.

    So the edge of a fitted surface depends on that edge alone, and patches that shared an edge
    stay together. `pace` is a table of new parameters and of the old ones that they stand for.
    """
    ours, theirs = pace or (new, new)
    marks = np.union1d(np.interp(old, theirs, ours), new)
    sites, weights = gauss(marks, max(old_degree, new_degree) + 1)
    root = np.sqrt(weights).reshape(-1, 1)
    target = root * basis_matrix(new, new_degree, sites)
    source = root * basis_matrix(old, old_degree, np.interp(sites, ours, theirs))
    ends, inner = np.eye(source.shape[1])[[0, -1]], target[:, 1:-1]
    rest = np.linalg.solve(inner.T @ inner, inner.T @ (source - target[:, [0, -1]] @ ends))
    return np.vstack([ends[0], rest, ends[1]])


def interpolation_sites(elements: int, degree: int) -> tuple[Floats, Floats]:
    """Even knots, and the parameters at which a spline on them is interpolated."""
    knots = clamped_knots(np.linspace(0, 1, elements + 1), degree)
    return knots, greville(knots, degree)


def interpolating(values: Floats, knots: tuple[Floats, Floats], degree: int) -> Floats:
    """The control net of the surface with these values on the grid of `interpolation_sites`."""
    u, v = (np.linalg.inv(basis_matrix(k, degree, greville(k, degree))) for k in knots)
    return np.asarray(v @ np.tensordot(u, values, 1))
