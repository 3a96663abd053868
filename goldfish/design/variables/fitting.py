"""The least-squares fit from values at Lagrange nodes back to spline coefficients."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from goldfish.design.adjoint.columns import Columns, NamedColumns, columns_of, stack_of, width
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
        self._baseline = baseline
        self.shape = baseline.shape
        self._nodes = geometry.nodes(patches)
        self._extraction = sparse.block_diag(
            [extraction_matrix(geometry.patches[i]) for i in patches], "csr"
        )
        self._normal_matrix = (self._extraction.T @ self._extraction).tocsc()
        self._factors: Memo[None, Any] = Memo()
        self.inputs = {self._input: self._extraction @ baseline[self._nodes]}

    def _changes(self, values: Arrays) -> dict[str, Floats]:
        """The changes from the baseline, of the input and the output as far as they are given."""
        origins = {**self.inputs, self.output: self._baseline}
        return {name: values[name] - origins[name] for name in origins if name in values}

    def _with_fitted_rows(self, values: Floats, fitted: Floats) -> Floats:
        """A copy of `values`, with other rows for the nodes of the fitted patches."""
        result = np.array(values)
        result[self._nodes] = fitted
        return result

    def compute(self, inputs: Arrays) -> Floats:
        change = self._changes({self._input: inputs[self._input]})
        # The residual is linear, so one Newton step from the baseline solves it.
        residual = self.forward(inputs, change)
        return self._baseline - self.inverse(inputs, [residual], transposed=False)[0]

    def residual(self, values: Arrays) -> Floats:
        return self.forward(values, self._changes(values))

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        own = changes.get(self.output, np.zeros(self.shape))
        result = self._with_fitted_rows(own, self._normal_matrix @ own[self._nodes])
        if self._input in changes:
            result[self._nodes] -= self._extraction.T @ changes[self._input]
        return result

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        derivatives = {}
        for name in wanted:
            if name == self.output:
                derivatives[name] = self.forward(values, {name: seed})  # MᵀM is symmetric
            else:
                derivatives[name] = -(self._extraction @ seed[self._nodes])
        return derivatives

    def forward_all(self, values: Arrays, changes: NamedColumns) -> Columns:
        stacks = {name: stack_of(part, values[name].shape) for name, part in changes.items()}
        own = stacks.get(self.output, np.zeros((*self.shape, width(changes))))
        sides = {name: _side_by_side(stack) for name, stack in {**stacks, self.output: own}.items()}
        return columns_of(self.forward(values, sides).reshape(own.shape))

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        parts = self.reverse(values, _side_by_side(stack_of(seeds, self.shape)), wanted)
        return {name: part.reshape(-1, seeds.shape[1]) for name, part in parts.items()}

    def solved(self, values: Arrays, rights: Floats, transposed: bool) -> Floats:
        factors = self._factors.get(None, self._factorized)
        sides = _side_by_side(rights)
        solutions = self._with_fitted_rows(sides, factors.solve(sides[self._nodes]))
        return solutions.reshape(rights.shape)

    def _factorized(self) -> Any:
        """MᵀM is positive definite, so it needs a symmetric ordering and no pivoting."""
        return splu(
            self._normal_matrix,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )


def _side_by_side(stack: Floats) -> Floats:
    """The fit treats all components alike, so a stack is one field with many of them."""
    return stack.reshape(len(stack), -1)
