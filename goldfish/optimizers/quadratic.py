"""Convex quadratic programs, dense or sparse, by the interior-point solver PIQP.

See Schwan, Jiang, Kuhn and Jones, PIQP: A Proximal Interior-Point Quadratic Programming Solver,
IEEE Conference on Decision and Control, 2023.
"""

import contextlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import piqp
from scipy import sparse
from scipy.linalg import block_diag, eigh, solve_triangular

from goldfish.values import Floats

DENSE_VARIABLES = 1000
"""With up to so many unknowns a dense Hessian is cheap, whatever the number of its columns."""
_DENSE_SPEED = 15
"""PIQP's dense factorization does its operations so many times faster than its sparse one."""
_FULL_ROW = 0.2
"""A row with more than this share of entries fills the sparse factors as a full one does."""
_ACCURACY = 1e-10
"""Of residuals and of the duality gap. Tolerances of 1e-8 and less are asked of what is left."""
_ITERATIONS = 10
"""About how many it takes, each with a factorization."""
_LEAST_CONDENSED = 50
"""To condense fewer unknowns saves nothing."""
_MOST_ITERATIONS = 60
"""If round-off keeps it from the accuracy, its last step is as good."""
_NEGLIGIBLE = 1e-9
"""A change of the curvature by less than this share is round-off."""


@dataclass(frozen=True)
class Hessian:
    """The positive definite matrix ``diag(diagonal) + R Rᵀ - L Lᵀ``, for few columns R and L."""

    diagonal: Floats
    raising: Floats
    lowering: Floats

    @staticmethod
    def of_diagonal(diagonal: Floats) -> "Hessian":
        """Without any columns."""
        return Hessian(diagonal, np.zeros((len(diagonal), 0)), np.zeros((len(diagonal), 0)))

    @property
    def rank(self) -> int:
        """The number of columns."""
        return self.raising.shape[1] + self.lowering.shape[1]

    def __add__(self, other: "Hessian") -> "Hessian":
        return Hessian(
            self.diagonal + other.diagonal,
            np.hstack([self.raising, other.raising]),
            np.hstack([self.lowering, other.lowering]),
        )

    def __matmul__(self, vector: Floats) -> Floats:
        raised = self.raising @ (vector @ self.raising)
        return self.diagonal * vector + raised - self.lowering @ (vector @ self.lowering)

    def dense(self) -> Floats:
        """The whole matrix."""
        columns = self.raising @ self.raising.T - self.lowering @ self.lowering.T
        return np.diag(self.diagonal) + columns

    def orthogonalized(self) -> "Hessian":
        """The same matrix, with columns such that it is positive definite without R too."""
        roots = np.sqrt(self.diagonal)[:, None]
        basis, triangle = np.linalg.qr(np.hstack([self.raising, self.lowering]) / roots)
        raising, lowering = np.split(triangle, [self.raising.shape[1]], axis=1)
        changes, directions = eigh(raising @ raising.T - lowering @ lowering.T)
        changes = changes.clip(min=_NEGLIGIBLE - 1)
        columns = roots * (basis @ directions) * np.sqrt(abs(changes))
        return Hessian(
            self.diagonal, columns[:, changes > _NEGLIGIBLE], columns[:, changes < -_NEGLIGIBLE]
        )


class Limits(NamedTuple):
    """The least and the greatest value of some numbers, either of which may be infinite."""

    lower: Floats
    upper: Floats


class Solved(NamedTuple):
    """The minimum `x`, and for each row the `multipliers`: positive at an upper limit."""

    x: Floats
    multipliers: Floats


def minimum(
    hessian: Hessian, gradient: Floats, rows: Floats, limits: Limits, bounds: Limits
) -> Solved:
    """That of ``gradient · x + xᵀ H x / 2``, for x in `bounds` and ``rows @ x`` in `limits`.

    H is that of the first unknowns, and any others enter linearly. There must be a feasible x.
    """
    count, size = rows.shape
    entries = np.count_nonzero(rows, axis=1)
    is_full = entries > _FULL_ROW * size
    full = hessian.rank + int(is_full.sum())
    sparse_work = size * full**2 + full**3 / 3 + int((entries[~is_full] ** 2).sum())
    curved = len(hessian.diagonal)
    is_free = np.isinf(bounds.lower) & np.isinf(bounds.upper) & (np.arange(size) < curved)
    can_condense = is_free.sum() > max(2 * count, _LEAST_CONDENSED)
    kept = size - is_free.sum() + count if can_condense else size
    dense_work = size**3 / 3 / _ITERATIONS + kept**3 / 3 + count * kept**2
    if dense_work > _DENSE_SPEED * sparse_work:
        return _solved(*_lifted(hessian.orthogonalized(), rows), gradient, limits, bounds)
    quadratic = np.pad(hessian.dense(), (0, size - curved))
    if can_condense:
        with contextlib.suppress(np.linalg.LinAlgError):  # round-off has left it indefinite
            return _condensed(quadratic, gradient, rows, limits, bounds, is_free)
    return _solved(quadratic, rows, gradient, limits, bounds)


def _solved(quadratic: Any, rows: Any, gradient: Floats, limits: Limits, bounds: Limits) -> Solved:
    """Call PIQP. Unknowns beyond the gradient's are free, and rows beyond the limits' are zero."""
    size, count = len(gradient), len(limits.lower)
    added = (0, quadratic.shape[0] - size)
    lower, upper = (np.pad(limit, (0, rows.shape[0] - count)) for limit in limits)
    equal = lower == upper
    is_dense = isinstance(quadratic, np.ndarray)
    stored = np.asfortranarray if is_dense else sparse.csc_matrix
    solver = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = _ACCURACY
    settings.eps_rel = settings.eps_duality_gap_rel = _ACCURACY
    settings.max_iter = _MOST_ITERATIONS
    solver.setup(
        stored(quadratic),
        np.pad(gradient, added),
        stored(rows[equal]),
        lower[equal],
        stored(rows[~equal]),
        lower[~equal],
        upper[~equal],
        np.pad(bounds.lower, added, constant_values=-np.inf),
        np.pad(bounds.upper, added, constant_values=np.inf),
    )
    solver.solve()
    found = solver.result
    multipliers = np.zeros(len(equal))
    multipliers[equal] = found.y
    multipliers[~equal] = found.z_u - found.z_l
    x = np.clip(np.nan_to_num(found.x[:size]), *bounds)
    return Solved(x, np.nan_to_num(multipliers[:count]))


def _condensed(
    quadratic: Floats,
    gradient: Floats,
    rows: Floats,
    limits: Limits,
    bounds: Limits,
    is_free: np.ndarray,
) -> Solved:
    """The minimum, after a static condensation of the unknowns that have no bounds.

    With ``H_ff = C Cᵀ``, those are ``C⁻ᵀ (y - C⁻¹ (g_f + H_fb x_b))``, which adds ``y² / 2``. Only
    the part of y in the span of the rows changes a row, so the rest of it is zero.
    """
    free, kept = np.flatnonzero(is_free), np.flatnonzero(~is_free)
    factor = np.linalg.cholesky(quadratic[np.ix_(free, free)])
    sides = np.column_stack([gradient[free], quadratic[np.ix_(free, kept)], rows[:, free].T])
    solved = solve_triangular(factor, sides, lower=True)
    load, coupling, normals = solved[:, 0], solved[:, 1 : 1 + len(kept)], solved[:, 1 + len(kept) :]
    span, triangle = np.linalg.qr(normals)
    more = (0, len(triangle))
    offsets = load @ normals
    found = _solved(
        block_diag(quadratic[np.ix_(kept, kept)] - coupling.T @ coupling, np.eye(len(triangle))),
        np.hstack([rows[:, kept] - normals.T @ coupling, triangle.T]),
        np.pad(gradient[kept] - load @ coupling, more),
        Limits(limits.lower + offsets, limits.upper + offsets),
        Limits(
            np.pad(bounds.lower[kept], more, constant_values=-np.inf),
            np.pad(bounds.upper[kept], more, constant_values=np.inf),
        ),
    )
    x = np.empty(len(gradient))
    x[kept], y = np.split(found.x, [len(kept)])
    x[free] = solve_triangular(factor, span @ y - load - coupling @ x[kept], lower=True, trans="T")
    return Solved(x, found.multipliers)


def _lifted(hessian: Hessian, rows: Floats) -> tuple[sparse.spmatrix, sparse.csr_matrix]:
    """The quadratic term and the rows, sparse, with an unknown for each of the Hessian's columns.

    Equalities set ``r = Rᵀ x``, which adds ``r² / 2``. And ``-(Lᵀ x)² / 2`` is the least value of
    ``l² / 2 - lᵀ Lᵀ x`` over l.
    """
    linear = (0, rows.shape[1] - len(hessian.diagonal))
    raising = sparse.csc_matrix(np.pad(hessian.raising, (linear, (0, 0))))
    lowering = sparse.csc_matrix(np.pad(hessian.lowering, (linear, (0, 0))))
    ups, downs = raising.shape[1], lowering.shape[1]
    size = rows.shape[1] + ups + downs
    upper_triangle = _widened(-lowering, size, size, first_column=size - downs)
    diagonal = np.append(np.pad(hessian.diagonal, linear), np.ones(ups + downs))
    matrix = _widened(sparse.csr_matrix(rows), len(rows), size)
    definitions = _widened(sparse.hstack([raising.T, -sparse.identity(ups)]), ups, size)
    return sparse.diags(diagonal) + upper_triangle, sparse.vstack([matrix, definitions], "csr")


def _widened(
    matrix: sparse.spmatrix, rows: int, columns: int, first_column: int = 0
) -> sparse.coo_matrix:
    """A matrix within a larger one of zeros."""
    entries = matrix.tocoo()
    places = (entries.row, entries.col + first_column)
    return sparse.coo_matrix((entries.data, places), shape=(rows, columns))
