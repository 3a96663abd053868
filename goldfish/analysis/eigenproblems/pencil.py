"""The eigenproblem ``K φ = λ B φ`` of one design: B is a geometric stiffness, or a mass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from goldfish.analysis.model import Model
from goldfish.analysis.statics.diagnosis import weakness
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ConvergenceError, ModelError
from goldfish.linalg.blocks import symmetric_part
from goldfish.linalg.factorization import Factorization, SingularError
from goldfish.linalg.lean import LeanMatrix
from goldfish.linalg.updated import LowRank, UpdatedFactors
from goldfish.mechanics.fields import Fields
from goldfish.mechanics.forms import Form
from goldfish.values import Floats

_SYMMETRIC = 1e-13
"""The skew part that assembly leaves in a symmetric matrix is below this share of its entries."""


@dataclass(frozen=True)
class Shifted:
    """The `factors` of ``K - shift B``."""

    shift: float
    factors: Factorization


class Pencil:
    """The matrices K and B. Vectors are columns of the `size` free unknowns.

    Under inertia relief, B acts on displacements in the mean axes. That adds a term of low rank.

    Args:
        model: Gives the engine, the solver and the unknowns.
        k_forms: Those of K, which must be symmetric.
        b_forms: Those of B, of which the symmetric part is taken.
        fields: What they read.
        prestress: More forms of K, of which the symmetric part is taken.
        assembled: The matrix of `k_forms`, if it is at hand.

    Attributes:
        k_forms: All those of K, with `prestress`.
    """

    def __init__(
        self,
        model: Model,
        k_forms: Sequence[Form],
        b_forms: Sequence[Form],
        fields: Fields,
        prestress: Sequence[Form] = (),
        assembled: sparse.spmatrix | None = None,
    ) -> None:
        self.model = model
        self.k_forms = [*k_forms, *prestress]
        self.b_forms = b_forms
        self.fields = fields
        self.size = len(model.free)
        k = model.engine.matrix(k_forms, fields) if assembled is None else assembled
        if not all(form.symmetric for form in k_forms):
            _require_symmetric(k)
        b = _symmetric_matrix(model, b_forms, fields)
        self._b = LeanMatrix(b, model.free)
        self._of_axes = None if model.relief is None else self._term_of_axes(b)
        # B's storage now serves for K, and then for each shifted matrix in turn.
        self._matrix = b
        self._matrix.data[...] = k.data
        if prestress:
            self._matrix.data += _symmetric_matrix(model, prestress, fields).data
        self._k_beside_b = np.take(self._matrix.data, self._b.places)

    def _term_of_axes(self, b: sparse.spmatrix) -> LowRank:
        """``Qᵀ B Q - B``, where ``Q = I - R Dᵀ`` takes the rigid motions R from a displacement."""
        model = self.model
        assert model.relief is not None
        axes = model.relief.mean_axes(self.fields)
        shapes = axes.shapes.reshape(model.fixed.size, -1)
        duals = axes.amplitudes(axes.forces.reshape(shapes.shape).T).T
        forces = self._summed(b @ shapes)
        identity = np.eye(shapes.shape[1])
        core = np.block([[shapes.T @ forces, -identity], [-identity, 0 * identity]])
        return LowRank(np.hstack([duals, forces])[model.free], core)

    def _summed(self, product: Floats) -> Floats:
        """Each rank has a part of a matrix, and so of its products."""
        return (
            np.sum(self.model.ranks.allgather(product), axis=0) if self.model.parallel else product
        )

    def times_b(self, columns: Floats) -> Floats:
        """B times some columns."""
        forces = self._summed(self._b @ columns)
        return forces if self._of_axes is None else forces + self._of_axes @ columns

    def times_k(self, columns: Floats) -> Floats:
        """K times some columns, integrated from the strains: far more accurate than the matrix."""
        model = self.model
        forces = symmetric_products(model, self.k_forms, self.fields, model.spread(columns))
        return forces.reshape(model.fixed.size, -1)[model.free]

    def displacements(self, columns: Floats) -> Floats:
        """Those ``(nodes, 3, columns)`` that some columns stand for."""
        spread = self.model.spread(columns)
        if self.model.relief is None:
            return spread
        axes = self.model.relief.mean_axes(self.fields)
        motions = axes.amplitudes(np.tensordot(axes.forces, spread, ((0, 1), (0, 1))))
        return spread - axes.shapes @ motions

    def shifted(self, shift: float) -> Shifted:
        """At any shift. Its inertia counts the eigenvalues between zero and that."""
        try:
            factors = self.model.solver.factorize(self._shifted_matrix(shift), symmetric=True)
        except SingularError:
            raise ConvergenceError(f"The stiffness matrix is singular. {self.weakness}") from None
        if self._of_axes is not None and shift:
            factors = UpdatedFactors(factors, self._of_axes.scaled(-shift))
        return Shifted(shift, factors)

    def shifted_below_all(self, shift: float) -> Shifted | None:
        """The same, unless an eigenvalue lies between zero and the shift."""
        if self._of_axes is not None:
            found = self.shifted(shift)
            return found if found.factors.is_stable() else None
        factors = self.model.solver.cholesky(self._shifted_matrix(shift))
        return None if factors is None else Shifted(shift, factors)

    def _shifted_matrix(self, shift: float) -> sparse.spmatrix:
        np.put(self._matrix.data, self._b.places, self._k_beside_b - shift * self._b.values)
        return self._matrix

    @cached_property
    def weakness(self) -> str:
        """Where K is weak, for a message."""
        return weakness(self.model, self.k_forms, self.fields)


def _symmetric_matrix(model: Model, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
    matrix = model.engine.matrix(forms, fields)
    return matrix if all(form.symmetric for form in forms) else symmetric_part(matrix)


def symmetric_products(
    model: Model, forms: Sequence[Form], fields: Fields, stack: Floats
) -> Floats:
    """The symmetric part of some forms' matrix, times a stack ``(nodes, 3, members)``."""
    tangent = Tangent(model, forms, fields)
    forces = tangent.product(stack)
    if tangent.symmetric:
        return forces
    return (forces + tangent.product(stack, transposed=True)) / 2


def _require_symmetric(stiffness: sparse.spmatrix) -> None:
    symmetric = symmetric_part(stiffness)
    skew = stiffness - symmetric
    if np.abs(skew.data).max(initial=0) > _SYMMETRIC * abs(symmetric.data).max():
        raise ModelError(
            "A load that depends on the displacement makes the stiffness unsymmetric, so "
            "buckling and vibration are not defined here. Leave that load out."
        )


def stiffness_forms(model: Model, followers: Sequence[Form]) -> list[Form]:
    """The forms of K, with what some loads that depend on the displacement add to it."""
    return model.internal + [form.homogeneous() for form in followers]
