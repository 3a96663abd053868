"""The eigenproblem ``K φ = λ B φ`` of one design: B is a geometric stiffness, or a mass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from goldfish.analysis.model import Model
from goldfish.analysis.relief import Relief
from goldfish.analysis.statics.diagnosis import weakness
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ConvergenceError, ModelError
from goldfish.linalg.blocks import symmetric_part
from goldfish.linalg.eigen import Pair
from goldfish.linalg.factorization import Factorization, Operator, SingularError
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Field, Fields
from goldfish.mechanics.forms import Form
from goldfish.runtime.ranks import world
from goldfish.values import Floats

_SPARE = 2
"""More modes than are wanted, so that no twin of the last one is missed."""
_ACCURATE = 1e-5
"""The relative error that an eigenvalue may have, as a displacement may."""
_MOST_CORRECTIONS = 30
"""Each removes about one soft direction that round-off has spoiled. More mean a hopeless matrix."""
_KEPT_VECTORS = 4
"""Davidson's space is cut to so many times the modes, which bounds its memory."""
_ROUND_OFF = 1e-12
"""An eigenvalue of a small dense matrix below this share of its largest is zero."""
_SYMMETRIC = 1e-13
"""The skew part that assembly leaves in a symmetric matrix is below this share of its entries."""
_NEGLIGIBLE_WEIGHT = 1e-9
"""A mode with less than this share of the largest weight changes no gradient's checked digits."""


@dataclass(frozen=True)
class Spectrum:
    """Rising eigenvalues λ, and modes ``(count, nodes, 3)`` with ``φᵀ K φ = λ``.

    Attributes:
        k_forms: The forms of K; each is bilinear in the displacement and the test function.
        b_forms: Those of B.
        fields: What the forms read besides.
    """

    values: Floats
    modes: Floats
    k_forms: Sequence[Form]
    b_forms: Sequence[Form]
    fields: Fields

    def shifted_forms(self, value: float) -> list[Form]:
        """Those of ``K - value B``."""
        return [*self.k_forms, *(form.scaled(-value) for form in self.b_forms)]

    def gradient(self, model: Model, weights: Floats, by: Sequence[Field]) -> dict[Field, Floats]:
        """The derivatives of a weighted sum of the eigenvalues by some of `fields`.

        Each is ``φᵀ (dK - λ dB) φ`` (Fox and Kapoor, AIAA Journal 6, 1968). Under inertia
        relief, the mean axes to which the modes are referred change with the design too.
        """
        total = {field: np.zeros_like(self.fields[field]) for field in by}
        for value, mode, weight in zip(self.values, self.modes, weights, strict=True):
            if abs(weight) > _NEGLIGIBLE_WEIGHT * abs(weights).max():
                fields = {**self.fields, DISPLACEMENT: mode, TEST: mode}
                parts = model.engine.gradient(self.shifted_forms(value), fields, by)
                for field, part in parts.items():
                    total[field] += weight * part
                if model.relief is not None:
                    for field, part in self._of_axes(
                        model, model.relief, value, fields, by
                    ).items():
                        total[field] -= 2 * weight * part
        return total

    def _of_axes(
        self, model: Model, relief: Relief, value: float, fields: Fields, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """``φᵀ d(M R) μ``, where the mean axes' multipliers μ solve ``(K - λ B) φ = M R μ``."""
        axes = relief.mean_axes(self.fields)
        forces = _symmetric_product(model, self.shifted_forms(value), self.fields, fields[TEST])
        multipliers = axes.amplitudes(np.tensordot(forces, axes.shapes, 2))
        return relief.momentum_gradient(self.fields, fields[TEST], multipliers, by)


class Pencil:
    """The matrices K and B. Vectors are those of the `size` free unknowns.

    Under inertia relief, B acts on displacements in the mean axes, and so cannot be shifted by.

    Args:
        model: Gives the engine, the solver and the unknowns.
        k_forms: Those of K, which must be symmetric.
        b_forms: Those of B, of which the symmetric part is taken.
        fields: What they read.
        prestress: More forms of K, of which the symmetric part is taken.
    """

    def __init__(
        self,
        model: Model,
        k_forms: Sequence[Form],
        b_forms: Sequence[Form],
        fields: Fields,
        prestress: Sequence[Form] = (),
    ) -> None:
        self._model = model
        self._k_forms = [*k_forms, *prestress]
        self._b_forms = b_forms
        self._fields = fields
        self._axes = None if model.relief is None else model.relief.mean_axes(fields)
        self.size = len(model.free)
        self._k = model.engine.matrix(k_forms, fields)
        if not all(form.symmetric for form in k_forms):
            _require_symmetric(self._k)
        if prestress:
            self._k.data += _symmetric_matrix(model, prestress, fields).data
        self._b = _symmetric_matrix(model, b_forms, fields)
        self._lean_b = self._b.tocsr()  # B couples neither across junctions nor most components
        self._lean_b.eliminate_zeros()

    def _coefficients(self, values: Floats) -> Floats:
        """The displacement ``(nodes, 3)`` that a vector stands for."""
        displacement = self._model.spread(values)
        return displacement if self._axes is None else self._axes.without_motion(displacement)

    def times_b(self, values: Floats) -> Floats:
        """B times a vector."""
        forces = _product(self._model, self._lean_b, self._coefficients(values))
        if self._axes is not None:
            forces = self._axes.without_resultants(forces)
        return forces.ravel()[self._model.free]

    def unshifted(self, factors: Factorization) -> Pair:
        """The pair of B and K, given the factors of K."""
        return Pair(self.times_b, _operator(self._model, self._k), factors, self.size)

    def shifted(self, shift: float) -> Pair:
        """The pair of B and ``K - shift B``."""
        matrix = self._shifted_matrix(shift)
        try:
            factors = self._model.solver.factorize(matrix, symmetric=True)
        except SingularError:
            cause = weakness(self._model, self._k_forms, self._fields)
            raise ConvergenceError(f"The stiffness matrix is singular. {cause}") from None
        return Pair(self.times_b, _operator(self._model, matrix), factors, self.size)

    def shifted_below_all(self, shift: float) -> Pair | None:
        """The same, unless an eigenvalue lies between zero and the shift."""
        matrix = self._shifted_matrix(shift)
        factors = self._model.solver.cholesky(matrix)
        if factors is None:
            return None
        return Pair(self.times_b, _operator(self._model, matrix), factors, self.size)

    def _shifted_matrix(self, shift: float) -> sparse.spmatrix:
        matrix = self._k.copy()
        matrix.data -= shift * self._b.data
        return matrix

    def lowest(self, pair: Pair, count: int, project: Operator = lambda x: x) -> Spectrum:
        """The positive eigenvalues nearest above a pair's shift, within what `project` keeps."""
        projected = Pair(lambda x: self.times_b(project(x)), pair.right, pair.factors, self.size)
        values, vectors = projected.dominant(min(count + _SPARE, self.size))
        above_the_shift = vectors[:, values > _ROUND_OFF * values[0]]
        return self._refined(project(above_the_shift), count, pair.factors, project)

    def _refined(
        self, vectors: Floats, count: int, factors: Factorization, project: Operator
    ) -> Spectrum:
        """The modes in the span of some vectors, corrected until their residuals are small.

        The stored K has lost digits to the penalties, and many more to a very small element. Its
        integrated product has not. So this is Davidson's method (J. Comput. Phys. 17, 1975) on that
        product, with the factors of the stored matrix as the preconditioner.
        """
        model = self._model
        space = self._with_products(vectors)
        for _ in range(_MOST_CORRECTIONS):
            values, space = _ritz_pairs(space)
            wanted = min(count, int((values > 0).sum()))
            values = values[:wanted]
            shapes, k_shapes, b_shapes = space[..., :wanted]
            residuals = k_shapes - b_shapes * values
            corrections = project(factors.solve(residuals))
            # Each vector has unit energy, so this is about the relative error of its eigenvalue.
            errors = abs((corrections * residuals).sum(axis=0))
            if errors.max() <= _ACCURATE:
                modes = np.array([*map(self._coefficients, (shapes * np.sqrt(values)).T)])
                return Spectrum(values, modes, self._k_forms, self._b_forms, self._fields)
            added = self._with_products(corrections[:, errors > _ACCURATE / 10])
            space = np.concatenate([space[..., : _KEPT_VECTORS * vectors.shape[1]], added], axis=2)
        raise ConvergenceError(
            f"The equations are too ill-conditioned: their eigenvalues are uncertain by "
            f"{errors.max():.1g} of their size. {weakness(model, self._k_forms, self._fields)}"
        )

    def _with_products(self, columns: Floats) -> Floats:
        """Some columns, and K and B times them: ``(3, unknowns, columns)``."""
        model = self._model
        by_k = [
            _symmetric_product(model, self._k_forms, self._fields, model.spread(column))
            for column in columns.T
        ]
        by_k = [forces.ravel()[model.free] for forces in by_k]
        by_b = [self.times_b(column) for column in columns.T]
        return np.array([columns, np.transpose(by_k), np.transpose(by_b)])


def _product(model: Model, matrix: sparse.spmatrix, displacement: Floats) -> Floats:
    """The forces ``(nodes, 3)`` of a matrix. Each rank has a part of its sum."""
    forces = (matrix @ displacement.ravel()).reshape(-1, 3)
    return np.sum(world().allgather(forces), axis=0) if model.parallel else forces


def _operator(model: Model, matrix: sparse.spmatrix) -> Operator:
    """That product on the free unknowns."""
    return lambda values: _product(model, matrix, model.spread(values)).ravel()[model.free]


def _symmetric_matrix(model: Model, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
    matrix = model.engine.matrix(forms, fields)
    return matrix if all(form.symmetric for form in forms) else symmetric_part(matrix)


def _symmetric_product(
    model: Model, forms: Sequence[Form], fields: Fields, displacement: Floats
) -> Floats:
    """That matrix times a displacement, integrated from the strains."""
    tangent = Tangent(model, forms, fields)
    forces = tangent.product(displacement)
    if tangent.symmetric:
        return forces
    return (forces + tangent.product(displacement, transposed=True)) / 2


def _require_symmetric(stiffness: sparse.spmatrix) -> None:
    symmetric = symmetric_part(stiffness)
    skew = stiffness - symmetric
    if np.abs(skew.data).max(initial=0) > _SYMMETRIC * abs(symmetric.data).max():
        raise ModelError(
            "A load that depends on the displacement makes the stiffness unsymmetric, so "
            "buckling and vibration are not defined here. Leave that load out."
        )


def _ritz_pairs(space: Floats) -> tuple[Floats, Floats]:
    """The Rayleigh-Ritz values of a space with its products, the positive ones first and rising;
    and their vectors with their products. Each vector has unit energy.
    """
    vectors, k_vectors, b_vectors = space
    stiffness = vectors.T @ k_vectors
    scales = 1 / np.sqrt(abs(stiffness.diagonal()))
    energies, directions = eigh((stiffness + stiffness.T) / 2 * np.outer(scales, scales))
    independent = energies > _ROUND_OFF * energies.max()
    basis = scales[:, None] * directions[:, independent] / np.sqrt(energies[independent])
    inverses, mixtures = eigh(basis.T @ vectors.T @ b_vectors @ basis)
    kept = np.flatnonzero(abs(inverses) > _ROUND_OFF * inverses.max())[::-1]
    return 1 / inverses[kept], space @ (basis @ mixtures[:, kept])


def stiffness_forms(model: Model, followers: Sequence[Form]) -> list[Form]:
    """The forms of K, with what some loads that depend on the displacement add to it."""
    return model.internal + [form.homogeneous() for form in followers]
