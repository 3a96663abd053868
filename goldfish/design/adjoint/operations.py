"""Differentiable steps from named arrays to one array, free of any framework.

`Problem` chains these, and so do the OpenMDAO and CSDL wrappers.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from goldfish.design.adjoint.columns import (
    Columns,
    NamedColumns,
    column_by_column,
    columns_of,
    dense,
    product,
    stack_of,
    summed,
    width,
)
from goldfish.values import Floats

Arrays: TypeAlias = Mapping[str, Floats]


class Operation(ABC):
    """One step of a computation.

    Attributes:
        inputs: The name of each input, with its value in the baseline design.
        output: The name of the result.
        shape: The shape of the result.
        is_costly: Whether it has solves that decide the cost of a gradient.
    """

    inputs: dict[str, Floats]
    output: str
    shape: tuple[int, ...]
    is_costly = False

    @abstractmethod
    def compute(self, inputs: Arrays) -> Floats:
        """The result."""

    @abstractmethod
    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        """The change of what it differentiates, to first order, for changes of some values."""

    @abstractmethod
    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        """The derivatives of the sum of `seed` times that, by the wanted values."""

    def forward_all(self, values: Arrays, changes: NamedColumns) -> Columns:
        """`forward` for many changes. An operation may have a faster way."""
        shapes = {name: values[name].shape for name in changes}
        found = column_by_column(lambda own: {"": self.forward(values, own)}, changes, shapes)
        return found[""]

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        """`reverse` for many seeds. An operation may have a faster way."""
        return column_by_column(
            lambda own: self.reverse(values, own[""], wanted), {"": seeds}, {"": self.shape}
        )


class Explicit(Operation):
    """An operation whose result is a formula of its inputs. It differentiates that result."""


class Implicit(Operation):
    """An operation whose result makes a residual of the same shape vanish.

    It differentiates that residual. Its methods take `values`: the inputs, and the result under the
    name `output`.
    """

    @abstractmethod
    def residual(self, values: Arrays) -> Floats:
        """The residual."""

    @abstractmethod
    def solved(self, values: Arrays, rights: Floats, transposed: bool) -> Floats:
        """Solve with the derivative of the residual by the result, or with its transpose.

        The right-hand sides and the solutions have the shape of the result, and one more axis.
        """

    def inverse(self, values: Arrays, rights: Sequence[Floats], transposed: bool) -> list[Floats]:
        """The same for a list of right-hand sides."""
        solutions = self.solved(values, np.stack(rights, axis=-1), transposed)
        return list(np.moveaxis(solutions, -1, 0).copy())

    def inverse_all(self, values: Arrays, rights: Columns, transposed: bool) -> Floats:
        """The same for columns."""
        return columns_of(self.solved(values, stack_of(rights, self.shape), transposed))

    def inverse_product(
        self, values: Arrays, seeds: Columns, loads: Columns, error: float | None
    ) -> Floats | None:
        """``seedsᵀ inverse(loads)``, if it has a way to that which is faster than `inverse_all`.

        It may have a relative `error`; by default, that of an adjoint.
        """
        return None

    def system(self, values: Arrays) -> object:
        """Operations that give the same object here have one `inverse`, and are solved together."""
        return self


class Affine(Explicit):
    """``baseline + sum(matrix @ (input - input's baseline))``, which keeps the baseline exactly.

    A matrix acts on the input's rows if it has as many columns, and else on the flat input.

    Args:
        output: The name of the result.
        baseline: The result in the baseline design.
        terms: For each input, its baseline and its matrix.
    """

    def __init__(
        self, output: str, baseline: Floats, terms: Mapping[str, tuple[Floats, sparse.spmatrix]]
    ) -> None:
        self.output = output
        self.shape = baseline.shape
        self.baseline = baseline
        self.inputs = {name: origin for name, (origin, _) in terms.items()}
        self.matrices = {name: sparse.csr_matrix(matrix) for name, (_, matrix) in terms.items()}

    def compute(self, inputs: Arrays) -> Floats:
        changes = {name: inputs[name] - origin for name, origin in self.inputs.items()}
        return self.baseline + self.forward(inputs, changes)

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        total = np.zeros(self.shape)
        for name, change in changes.items():
            total += _times(self.matrices[name], change).reshape(self.shape)
        return total

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return {
            name: _times(self.matrices[name].T, seed).reshape(self.inputs[name].shape)
            for name in wanted
        }

    def forward_all(self, values: Arrays, changes: NamedColumns) -> Columns:
        total: Columns = sparse.csc_matrix((self.baseline.size, width(changes)))
        for name, change in changes.items():
            total = summed(total, _times_all(self.matrices[name], change))
        return total

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        return {name: _times_all(self.matrices[name].T, seeds) for name in wanted}


def _times(matrix: sparse.spmatrix, values: Floats) -> Floats:
    """The product with the rows of `values`, or with their flat list, whichever fits."""
    return np.asarray(matrix @ values.reshape(matrix.shape[1], -1))


def _times_all(matrix: sparse.spmatrix, columns: Columns) -> Columns:
    """The same for each of some columns."""
    if matrix.shape[1] == columns.shape[0]:
        return product(matrix, columns)
    return _times(matrix, dense(columns)).reshape(-1, columns.shape[1])
