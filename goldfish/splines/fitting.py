"""Matrices that carry spline coefficients from one basis to another."""

import numpy as np

from goldfish.splines.basis import basis_matrix, gauss, greville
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


def projection(old: Floats, old_degree: int, new: Floats, new_degree: int) -> Floats:
    """The map of coefficients with the least squared error that keeps ends and corners.

    The ends are interpolated, so the edge of a fitted surface depends on that edge alone, and
    patches that shared an edge stay together. So is any knot at which the new basis is C0.
    """
    sites, weights = gauss(np.union1d(old, new), max(old_degree, new_degree) + 1)
    root = np.sqrt(weights).reshape(-1, 1)
    target = root * basis_matrix(new, new_degree, sites)
    source = root * basis_matrix(old, old_degree, sites)
    held = new[1:-new_degree] == new[new_degree:-1]
    matrix = np.empty((target.shape[1], source.shape[1]))
    matrix[held] = basis_matrix(old, old_degree, new[1:-new_degree][held])
    rest = source - target[:, held] @ matrix[held]
    matrix[~held] = np.linalg.lstsq(target[:, ~held], rest, rcond=None)[0]
    return matrix
