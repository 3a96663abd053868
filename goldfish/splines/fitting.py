"""Matrices that carry spline coefficients from one basis to another."""

import numpy as np

from goldfish.splines.basis import basis_matrix, clamped_knots, gauss, greville
from goldfish.values import Floats


def change_of_basis(old: Floats, old_degree: int, new: Floats, new_degree: int) -> Floats:
    """The exact map of coefficients, for a new basis that contains the old one on its interval.

    This is knot insertion and degree elevation in one step, by interpolation at the Greville
    abscissae. The matrix has shape ``(new functions, old functions)``.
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
    reparametrization: tuple[Floats, Floats] | None = None,
) -> Floats:
    """The L2 projection that keeps both ends, as a matrix ``(new functions, old functions)``.

    So the edge of a fitted surface depends on that edge alone, and patches that shared an edge
    stay together. `reparametrization` is a table of new parameters and of the old ones that they
    stand for.
    """
    new_parameters, old_parameters = reparametrization or (new, new)
    breaks = np.union1d(np.interp(old, old_parameters, new_parameters), new)
    sites, weights = gauss(breaks, max(old_degree, new_degree) + 1)
    old_sites = np.interp(sites, new_parameters, old_parameters)
    root_weights = np.sqrt(weights).reshape(-1, 1)
    new_basis = root_weights * basis_matrix(new, new_degree, sites)
    old_basis = root_weights * basis_matrix(old, old_degree, old_sites)
    # The two end coefficients are copied. The normal equations give the others.
    ends = np.eye(old_basis.shape[1])[[0, -1]]
    inner = new_basis[:, 1:-1]
    remainder = old_basis - new_basis[:, [0, -1]] @ ends
    interior = np.linalg.solve(inner.T @ inner, inner.T @ remainder)
    return np.vstack([ends[0], interior, ends[1]])


def interpolation_sites(elements: int, degree: int) -> tuple[Floats, Floats]:
    """Even knots, and the parameters at which a spline on them is interpolated."""
    knots = clamped_knots(np.linspace(0, 1, elements + 1), degree)
    return knots, greville(knots, degree)


def interpolating(values: Floats, knots: tuple[Floats, Floats], degree: int) -> Floats:
    """The control net ``(nu, nv, 3)`` that takes these values at the `interpolation_sites`."""
    collocations = [basis_matrix(vector, degree, greville(vector, degree)) for vector in knots]
    inverse_u, inverse_v = map(np.linalg.inv, collocations)
    return np.asarray(inverse_v @ np.tensordot(inverse_u, values, 1))
