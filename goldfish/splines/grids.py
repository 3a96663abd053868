"""Evaluation of one patch on a grid of parameters, by sum factorization.

The sums over the functions of u are taken once for each u, and serve all values of v. For cubics
that is about a tenth of the work of evaluating each point by itself.
"""

import numpy as np

from goldfish.runtime.jit import jit
from goldfish.splines.basis import local_bases
from goldfish.values import Floats, Ints


def grid_jets(
    net: Floats,
    knots: tuple[Floats, Floats],
    degree: tuple[int, int],
    u: Floats,
    v: Floats,
    rows: int,
) -> Floats:
    """The values ``(len(u), len(v), rows, c)`` of a spline with coefficients ``(nu, nv, c)``.

    With 3 `rows` in place of 1, its derivatives by u and by v follow each value.
    """
    first_u, basis_u = local_bases(knots[0], degree[0], u)
    first_v, basis_v = local_bases(knots[1], degree[1], v)
    out = np.empty((len(first_u), len(first_v), rows, net.shape[2]))
    curve = np.empty((2, *net.shape[1:]))
    _sum_on_grid(net, first_u, basis_u, first_v, basis_v, curve, out)
    return out


@jit()
def _sum_on_grid(
    net: Floats,
    first_u: Ints,
    basis_u: Floats,
    first_v: Ints,
    basis_v: Floats,
    curve: Floats,
    out: Floats,
) -> None:
    """`curve` takes the coefficients of the line at one u, and those of its derivative by u."""
    for i in range(len(first_u)):
        for column in range(net.shape[1]):
            for c in range(net.shape[2]):
                value = by_u = 0.0
                for k in range(basis_u.shape[1]):
                    coefficient = net[first_u[i] + k, column, c]
                    value += basis_u[3 * i, k] * coefficient
                    by_u += basis_u[3 * i + 1, k] * coefficient
                curve[0, column, c] = value
                curve[1, column, c] = by_u
        for j in range(len(first_v)):
            for c in range(net.shape[2]):
                value = by_u = by_v = 0.0
                for k in range(basis_v.shape[1]):
                    column = first_v[j] + k
                    value += basis_v[3 * j, k] * curve[0, column, c]
                    by_u += basis_v[3 * j, k] * curve[1, column, c]
                    by_v += basis_v[3 * j + 1, k] * curve[0, column, c]
                out[i, j, 0, c] = value
                if out.shape[2] > 1:
                    out[i, j, 1, c] = by_u
                    out[i, j, 2, c] = by_v
