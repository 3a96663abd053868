"""Differentiable steps from named arrays to one array, free of any framework.

`Problem` chains these, and so do the OpenMDAO and CSDL wrappers.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from goldfish.values import Floats

Arrays: TypeAlias = Mapping[str, Floats]


class Operation(ABC):
    """One step of a computation.

    Attributes:
        inputs: The name of each input, with its value in the baseline design.
        output: The name of the result.
        shape: The shape of the result.
    """

    inputs: dict[str, Floats]
    output: str
    shape: tuple[int, ...]

    @abstractmethod
    def compute(self, inputs: Arrays) -> Floats:
        """The result."""


class Explicit(Operation):
    """An operation whose result is a formula of its inputs."""

    @abstractmethod
    def forward(self, inputs: Arrays, changes: Arrays) -> Floats:
        """The change of the result, to first order, for changes of some inputs."""

    @abstractmethod
    def reverse(self, inputs: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        """The derivatives of ``sum(seed * result)`` by the wanted inputs."""


class Implicit(Operation):
    """An operation whose result makes a residual of the same shape vanish.

    Its methods take `values`: the inputs, and the result under the name `output`.
    """

    @abstractmethod
    def residual(self, values: Arrays) -> Floats:
        """The residual."""

    @abstractmethod
    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        """The change of the residual, to first order, for changes of some values."""

    @abstractmethod
    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        """The derivatives of ``sum(seed * residual)`` by the wanted values."""

    @abstractmethod
    def inverse(self, values: Arrays, rights: Sequence[Floats], transposed: bool) -> list[Floats]:
        """Solve with the derivative of the residual by the result, or with its transpose.

        Each right-hand side in `rights`, and each solution, has the shape of the result.
        """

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

    def forward(self, inputs: Arrays, changes: Arrays) -> Floats:
        total = np.zeros(self.shape)
        for name, change in changes.items():
            total += _times(self.matrices[name], change).reshape(self.shape)
        return total

    def reverse(self, inputs: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return {
            name: _times(self.matrices[name].T, seed).reshape(self.inputs[name].shape)
            for name in wanted
        }


def _times(matrix: sparse.spmatrix, values: Floats) -> Floats:
    """The product with the rows of `values`, or with their flat list, whichever fits."""
    return np.asarray(matrix @ values.reshape(matrix.shape[1], -1))
