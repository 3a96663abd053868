"""The largest eigenvalues of a symmetric pair of matrices, a block of vectors at a time.

This is the block form of Davidson's method (Liu, The simultaneous expansion method, 1978) with an
exact inverse, so that it spans the Krylov space of block Lanczos. But it can start from any
vectors, such as the modes of a like design, and spends no solve on those that have converged. A
restart keeps the Ritz vectors of two steps (Stathopoulos, SIAM J. Sci. Comput. 29, 2007).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import eigh

from goldfish.linalg.factorization import Factorization, Operator
from goldfish.linalg.tall import combinations, inner_products
from goldfish.values import Floats

_DEPENDENT = 1e-7
"""A unit combination of new vectors that adds less energy to the basis is mostly round-off."""
_BASIS_WIDTHS = 5
"""A restart comes at so many times the block's width. A wider basis costs more than it saves."""
_LEAST_BASIS = 60
"""Below this width the work on the basis is small beside that of a solve."""
_LEAST_SPARE = 3
_SPARE_SHARE = 0.25
"""Vectors beyond the wanted ones. They keep the next eigenvalues from slowing the last of those."""
_SPARE_TOLERANCE = 0.03
"""For that they need only be roughly right."""

Tolerances = Callable[[Floats], Floats]
"""From the Ritz values, falling, to the error allowed in each of the first that are wanted."""


@dataclass(frozen=True)
class Pair:
    """The eigenproblem ``B x = θ A x``: B times columns, and the factors of a positive definite A.

    If A is a shifted stiffness, this is the spectral transformation of Ericsson and Ruhe (Math.
    Comp. 35, 1980): θ is one over an eigenvalue's distance from the shift.
    """

    times_b: Operator
    factors: Factorization


@dataclass(frozen=True)
class RitzPairs:
    """The state after a step.

    Attributes:
        values: All Ritz values θ, falling. Each is at most the eigenvalue of its number.
        errors: Of each wanted vector, in the norm of A.
        is_open: Which of those are beyond their tolerances.
    """

    values: Floats
    errors: Floats
    is_open: np.ndarray
    _make_vectors: Callable[[], Floats]

    @cached_property
    def vectors(self) -> Floats:
        """Those of the wanted values and of some more, as columns with ``xᵀ A x = 1``."""
        return self._make_vectors()


def with_spares(wanted: int) -> int:
    """The width of a block in which so many vectors converge well."""
    return wanted + max(int(_SPARE_SHARE * wanted), _LEAST_SPARE)


def iterations(pair: Pair, start: Floats, tolerances: Tolerances) -> Iterator[RitzPairs]:
    """The state after each step from some columns, until the wanted vectors have converged."""
    basis = _Basis(pair)
    basis.extend(pair.times_b(start))
    before: Floats = np.zeros((0, 0))
    errors: Floats = np.zeros(0)
    while True:
        values, ritz = basis.ritz_pairs()
        allowed = tolerances(values)[: basis.size]
        wanted = len(allowed)
        ritz = ritz[:, : with_spares(wanted)]
        before = _with_zero_rows(before, basis.size)
        errors = _carried_errors(ritz, before, errors)
        is_open = errors > np.append(allowed, np.full(len(errors) - wanted, _SPARE_TOLERANCE))
        yield RitzPairs(values, errors[:wanted].copy(), is_open[:wanted], basis.vectors(ritz))
        if not is_open[:wanted].any():
            return
        if basis.size + is_open.sum() > max(_BASIS_WIDTHS * len(errors), _LEAST_BASIS):
            ritz = basis.restart(ritz, before)
        open_values = values[: len(errors)][is_open]
        lengths = basis.extend(basis.residuals(ritz[:, is_open], open_values))
        least_size = np.finfo(float).eps * abs(values).max()
        errors[is_open] = lengths / abs(open_values).clip(min=least_size)
        before = ritz


def _with_zero_rows(coefficients: Floats, rows: int) -> Floats:
    return np.pad(coefficients, ((0, rows - len(coefficients)), (0, 0)))


def _carried_errors(ritz: Floats, before: Floats, errors: Floats) -> Floats:
    """A vector has the errors of the last step's that it is made of, and what is new in it.

    That overstates its error by about the gain of one step, and takes no solve.
    """
    overlaps = before.T @ ritz
    new_parts = ritz - before @ overlaps
    return np.sqrt(errors**2 @ overlaps**2 + (new_parts**2).sum(axis=0))


class _Basis:
    """Blocks of vectors V with their products A V and B V.

    Each vector is ``A⁻¹`` times known forces, so A itself is never needed. The vectors stay as they
    came, and a small matrix holds the combinations that are orthonormal in A. All coefficients
    that go in and out are of those.
    """

    def __init__(self, pair: Pair) -> None:
        self._pair = pair
        self._v: list[Floats] = []
        self._av: list[Floats] = []
        self._bv: list[Floats] = []
        self._orthonormal = np.zeros((0, 0))
        self._projected = np.zeros((0, 0))  # Vᵀ B V

    @property
    def size(self) -> int:
        """The number of independent vectors."""
        return self._orthonormal.shape[1]

    def extend(self, forces: Floats) -> Floats:
        """Add the displacements under some forces; return the length of what is new in each."""
        added = self._pair.factors.solve(forces)
        self._v.append(added)
        self._av.append(forces)
        self._bv.append(self._pair.times_b(added))
        in_a, in_b = np.split(inner_products([*self._av, *self._bv], added), 2)
        old = len(self._orthonormal)
        self._projected = np.block([[self._projected, in_b[:old]], [in_b.T]])

        # Gram and Schmidt's method, on the inner products alone.
        shares = self._orthonormal.T @ in_a[:old]
        energies = in_a[old:]
        rest = (energies + energies.T) / 2 - shares.T @ shares
        lengths = np.sqrt(abs(energies.diagonal()))
        scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
        sizes, directions = eigh(rest * np.outer(scales, scales), driver="evd")
        kept = sizes > _DEPENDENT
        new = scales[:, None] * directions[:, kept] / np.sqrt(sizes[kept])
        self._orthonormal = np.block(
            [
                [self._orthonormal, -self._orthonormal @ shares @ new],
                [np.zeros((len(new), self.size)), new],
            ]
        )
        return np.sqrt(directions[:, kept] ** 2 @ sizes[kept]) * lengths

    def ritz_pairs(self) -> tuple[Floats, Floats]:
        """The Ritz values, falling, and the coefficients of their vectors."""
        reduced = self._orthonormal.T @ self._projected @ self._orthonormal
        values, coefficients = eigh((reduced + reduced.T) / 2, driver="evd")
        return values[::-1], np.ascontiguousarray(coefficients[:, ::-1])

    def vectors(self, coefficients: Floats) -> Callable[[], Floats]:
        """What makes some combinations, even after the basis has changed."""
        return partial(combinations, tuple(self._v), self._orthonormal @ coefficients)

    def residuals(self, coefficients: Floats, values: Floats) -> Floats:
        """``B x - θ A x`` for some Ritz pairs."""
        raw = self._orthonormal @ coefficients
        return combinations([*self._av, *self._bv], np.vstack([-raw * values, raw]))

    def restart(self, ritz: Floats, before: Floats) -> Floats:
        """Keep the span of two steps' Ritz vectors; return the new coefficients of the first."""
        kept, _ = np.linalg.qr(np.hstack([ritz, before]))
        raw = self._orthonormal @ kept
        self._v = [combinations(self._v, raw)]
        self._av = [combinations(self._av, raw)]
        self._bv = [combinations(self._bv, raw)]
        self._projected = raw.T @ self._projected @ raw
        self._orthonormal = np.eye(kept.shape[1])
        return kept.T @ ritz
