"""The smooth maximum of some branches, or of the eigenvalues of a matrix that couples them.

It is the function of Kreisselmeier and Steinhauser (IFAC Proceedings 12, 1979), which is what a
p-norm becomes in logarithms. For the derivatives of a function of eigenvalues, see Lewis and
Sendov, SIAM J. Matrix Anal. Appl. 23, 2001.
"""

from functools import cached_property

import numpy as np
from scipy.special import exprel

from goldfish.design.branches import Branches
from goldfish.values import Floats, Ints

_LEAST_WEIGHT = 1e-5
"""A pair of modes of which neither has this weight adds no curvature that matters."""


class SmoothMaximum:
    """That of some branches after a step.

    Args:
        branches: Them before the step.
        values: Theirs after it, without their couplings.
        gradients: Likewise.
        step: Of all variables.
        thicknesses: The variables that couple them.

    Attributes:
        value: The maximum.
        branch_values: With the couplings: the eigenvalues.
        shares: The derivative of the maximum by each of the `values`.
    """

    def __init__(
        self, branches: Branches, values: Floats, gradients: Floats, step: Floats, thicknesses: Ints
    ) -> None:
        self._sharpness = branches.sharpness
        self._couplings = branches.couplings
        self._gradients = gradients
        self._thicknesses = thicknesses
        self.branch_values = values.copy()
        if self._couplings is not None:
            matrix = np.diag(values) + self._couplings @ step[thicknesses]
            self.branch_values, self._vectors = np.linalg.eigh(matrix)
        largest = self.branch_values.max()
        terms = np.exp(self._sharpness * (self.branch_values - largest))
        self._weights = terms / terms.sum()
        # Branches without weight are left out, so the others fall short of the whole by a little.
        covered = np.exp(self._sharpness * branches.offsets).sum()
        self.value = float(largest + np.log(terms.sum() / covered) / self._sharpness)
        self.shares = self._weights if self._couplings is None else self._vectors**2 @ self._weights

    @property
    def gradient(self) -> Floats:
        """That of the maximum."""
        gradient = self.shares @ self._gradients
        if self._couplings is not None:
            density = (self._vectors * self._weights) @ self._vectors.T
            gradient[self._thicknesses] += np.tensordot(density, self._couplings, 2)
        return gradient

    @cached_property
    def _rotated(self) -> Floats:
        """The slopes ``(branches, branches, variables)`` of the matrix, in its eigenvectors."""
        count, size = self._gradients.shape
        slopes = np.zeros((count, count, size))
        slopes[..., self._thicknesses] = self._couplings
        slopes[np.arange(count), np.arange(count)] = self._gradients
        return self._vectors.T @ np.tensordot(self._vectors.T, slopes, 1)

    @property
    def branch_gradients(self) -> Floats:
        """Those of the `branch_values`."""
        return self._gradients if self._couplings is None else self._rotated.diagonal().T

    def curvature(self) -> Floats:
        """Columns C, with which the maximum adds ``C Cᵀ`` to the branches' own Hessians."""
        # The covariance of the gradients.
        deviations = self.branch_gradients - self.gradient
        columns = deviations.T * np.sqrt(self._sharpness * self._weights)
        if self._couplings is None:
            return columns
        # Two eigenvalues repel each other, which weighs by the divided difference of the weights.
        lower, upper = np.triu_indices(len(self._weights), 1)
        felt = self._weights[upper] > _LEAST_WEIGHT
        lower, upper = lower[felt], upper[felt]
        gaps = self._sharpness * (self.branch_values[upper] - self.branch_values[lower])
        differences = self._sharpness * self._weights[upper] * exprel(-gaps)
        return np.hstack([columns, self._rotated[lower, upper].T * np.sqrt(2 * differences)])
