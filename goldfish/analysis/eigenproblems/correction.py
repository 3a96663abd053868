"""Corrects modes for the round-off of the stored stiffness.

The stored K has lost digits to the penalties, and many more to a very small element. Its integrated
product has not. So this is Davidson's method (J. Comput. Phys. 17, 1975) on that product, with the
factors of the stored matrix as the preconditioner.
"""

import numpy as np
from scipy.linalg import eigh

from goldfish.analysis.eigenproblems.pencil import Pencil
from goldfish.errors import ConvergenceError
from goldfish.linalg.factorization import Factorization, Operator
from goldfish.linalg.tall import combinations, inner_products
from goldfish.values import Floats

ACCURATE = 1e-5
"""The relative error that an eigenvalue may have, as a displacement may."""
_MOST_CORRECTIONS = 30
"""Each removes about one soft direction that round-off has spoiled. More mean a hopeless matrix."""
_KEPT_VECTORS = 4
"""The space is cut to so many times the modes, which bounds its memory."""
_ROUND_OFF = 1e-12
"""An eigenvalue of a small dense matrix below this share of its largest is zero."""


def is_matrix_accurate(pencil: Pencil, values: Floats, vectors: Floats) -> bool:
    """Whether the eigenvalues of the stored matrix will do, by one integrated product.

    The vectors have ``xᵀ K x = λ`` in that matrix, and are orthogonal in it. So the product with
    their sum gives each one's energy, and the errors of all show at once.
    """
    unit_vectors = vectors / np.sqrt(values)
    forces = pencil.times_k(unit_vectors.sum(axis=1, keepdims=True))
    return bool(abs(unit_vectors.T @ forces - 1).max(initial=0) <= ACCURATE)


def corrected(
    pencil: Pencil, factors: Factorization, vectors: Floats, count: int, elastic: Operator
) -> tuple[Floats, Floats]:
    """The lowest eigenvalues near the span of some vectors, and theirs with ``xᵀ K x = λ``.

    `elastic` takes the rigid motions out of columns.
    """
    space = _with_products(pencil, elastic(vectors))
    for _ in range(_MOST_CORRECTIONS):
        values, space = _ritz_pairs(space)
        wanted = min(count, int((values > 0).sum()))
        values = values[:wanted]
        shapes, k_shapes, b_shapes = (part[:, :wanted] for part in space)
        residuals = k_shapes - b_shapes * values
        corrections = elastic(factors.solve(residuals))
        # Each vector has unit energy, so this is about the relative error of its eigenvalue.
        errors = abs((corrections * residuals).sum(axis=0))
        if errors.max() <= ACCURATE:
            return values, shapes * np.sqrt(values)
        added = _with_products(pencil, corrections[:, errors > ACCURATE / 10])
        kept = _KEPT_VECTORS * vectors.shape[1]
        space = [np.hstack([old[:, :kept], new]) for old, new in zip(space, added, strict=True)]
    raise ConvergenceError(
        f"The equations are too ill-conditioned: their eigenvalues are uncertain by "
        f"{errors.max():.1g} of their size. {pencil.weakness}"
    )


def _with_products(pencil: Pencil, columns: Floats) -> list[Floats]:
    """Some columns, and K and B times them."""
    return [columns, pencil.times_k(columns), pencil.times_b(columns)]


def _ritz_pairs(space: list[Floats]) -> tuple[Floats, list[Floats]]:
    """The Rayleigh-Ritz values of a space with its products, the positive ones first and rising;
    and their vectors with their products. Each vector has unit energy.
    """
    vectors, *products = space
    stiffness, projected_b = np.split(inner_products(products, vectors), 2)
    scales = 1 / np.sqrt(abs(stiffness.diagonal()))
    energies, directions = eigh((stiffness + stiffness.T) / 2 * np.outer(scales, scales))
    independent = energies > _ROUND_OFF * energies.max()
    basis = scales[:, None] * directions[:, independent] / np.sqrt(energies[independent])
    inverses, mixtures = eigh(basis.T @ projected_b @ basis)
    kept = np.flatnonzero(abs(inverses) > _ROUND_OFF * inverses.max())[::-1]
    coefficients = basis @ mixtures[:, kept]
    return 1 / inverses[kept], [combinations([part], coefficients) for part in space]
