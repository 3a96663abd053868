"""The least-squares fit from values at Lagrange nodes back to spline coefficients."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from goldfish.design.adjoint.operations import Arrays, Implicit
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.extraction import extraction_matrix
from goldfish.values import Floats, Memo


class LagrangeFit(Implicit):
    """From a field at the Lagrange nodes of some patches to its coefficients on all patches.

    The residual is ``Mᵀ (M coefficients - nodal values)``, with the extraction matrix M. It is
    taken for the change from the baseline, so that no change gives the baseline exactly. Other
    patches keep their baseline. MᵀM has one block for each patch and is factorized once.

    Args:
        geometry: Gives the basis.
        patches: The patches that are fitted, in the order of the input's rows.
        baseline: The coefficients ``(nodes, components)`` at the start.
        names: Of the input and of the output.
    """

    def __init__(
        self, geometry: Geometry, patches: Sequence[int], baseline: Floats, names: tuple[str, str]
    ) -> None:
        self._input, self.output = names
        self._baseline, self.shape = baseline, baseline.shape
        self._nodes = geometry.nodes(patches)
        self._extraction = sparse.block_diag(
            [extraction_matrix(geometry.patches[i]) for i in patches], "csr"
        )
        self._normal = (self._extraction.T @ self._extraction).tocsc()
        self._factors: Memo[None, Any] = Memo()
        self.inputs = {self._input: self._extraction @ baseline[self._nodes]}

    def _changes(self, values: Arrays) -> dict[str, Floats]:
        origins = {**self.inputs, self.output: self._baseline}
        return {name: values[name] - origins[name] for name in origins if name in values}

    def _on_fitted(self, values: Floats, fitted: Floats) -> Floats:
        result = np.array(values)
        result[self._nodes] = fitted
        return result

    def compute(self, inputs: Arrays) -> Floats:
        change = self._changes({self._input: inputs[self._input]})
        return self._baseline - self.inverse(inputs, [self.forward(inputs, change)], False)[0]

    def residual(self, values: Arrays) -> Floats:
        return self.forward(values, self._changes(values))

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        own = changes.get(self.output, np.zeros(self.shape))
        result = self._on_fitted(own, self._normal @ own[self._nodes])
        if self._input in changes:
            result[self._nodes] -= self._extraction.T @ changes[self._input]
        return result

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return {
            name: self.forward(values, {name: seed})
            if name == self.output
            else -(self._extraction @ seed[self._nodes])
            for name in wanted
        }

    def inverse(self, values: Arrays, rights: Sequence[Floats], transposed: bool) -> list[Floats]:
        factors = self._factors.get(None, self._factorized)
        return [self._on_fitted(right, factors.solve(right[self._nodes])) for right in rights]

    def _factorized(self) -> Any:
        return splu(self._normal, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
